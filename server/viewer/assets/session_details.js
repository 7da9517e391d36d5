// The selected session: where it is, why it is in its state, and how its uncertainty has gone.

import { find, setTerms, setText } from "./dom.js";
import { formatCount, formatDate, formatMetres, formatSpan } from "./format.js";
import { SIGMA_HISTORY_MS } from "./track.js";

// The box of the trend's picture, as index.html has it.
const TREND_WIDTH = 100;
const TREND_HEIGHT = 24;

/**
 * @param {import("./track.js").Track | undefined} track
 * @param {number | undefined} fit The share of its scan that lies on the map's walls.
 */
export function showDetails(track, fit) {
  find("#selection", HTMLElement).hidden = !track;
  if (!track) return setTerms(find("#details", HTMLElement), {});
  const { session } = track;
  const { pose, unconfirmed, age, open } = session;
  setTerms(find("#details", HTMLElement), {
    [session.station ? "Sensor" : "Vehicle"]: session.vehicle,
    Session: String(session.id),
    Position: pose ? `${pose.x.toFixed(2)}, ${pose.y.toFixed(2)}` : "not in the map yet",
    Height: session.height === undefined ? "" : `${session.height.toFixed(2)} m`,
    Level: session.level ? String(session.level) : "",
    Yaw: pose && `${((pose.yaw * 180) / Math.PI).toFixed(1)}°`,
    "Lat, lon": session.latLon?.map((degrees) => degrees.toFixed(6)).join(", "),
    State: session.state,
    Reason: session.reason,
    Findings: session.findings.join(", "),
    Warning: session.warning,
    "Scan on walls": fit === undefined ? "" : `${(100 * fit).toFixed(0)}%`,
    Confirmed:
      unconfirmed &&
      `${formatSpan(unconfirmed.seconds)}, ${formatMetres(unconfirmed.metres)} ago`,
    "Last heard": open && age !== undefined ? `${formatSpan(age)} ago` : formatDate(session.heard),
    Began: formatDate(session.opened),
    Measurements: formatCount(session.accepted),
    Refused: formatCount(session.refused),
  });
  showTrend(open ? track.sigmas : []);
}

/** @param {{time: number, sigma: number}[]} sigmas */
function showTrend(sigmas) {
  const figure = find("#trend", HTMLElement);
  figure.hidden = sigmas.length < 2;
  if (figure.hidden) return;
  const { time: now, sigma: latest } = sigmas[sigmas.length - 1];
  const most = Math.max(...sigmas.map(({ sigma }) => sigma));
  const points = sigmas.map(({ time, sigma }) => {
    const x = TREND_WIDTH * (1 - (now - time) / SIGMA_HISTORY_MS);
    return `${x.toFixed(2)},${(1 + (TREND_HEIGHT - 1) * (1 - sigma / most)).toFixed(2)}`;
  });
  find("polyline", SVGElement, figure).setAttribute("points", points.join(" "));
  const caption = `Sigma ${formatMetres(latest)}, peak ${formatMetres(most)}`;
  setText(find("figcaption", HTMLElement, figure), caption);
}
