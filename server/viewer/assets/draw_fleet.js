// What moves: vehicles with their trails and ellipses, and the roadside sensors.

import { pathWidth } from "./draw_site.js";
import { COLOURS, FONT, colourOf } from "./palette.js";
import { ellipseOf } from "./track.js";

/** @typedef {import("./surface.js").Surface} Surface */
/** @typedef {import("./api.js").Session} Session */
/** @typedef {import("./api.js").Pose} Pose */
/** @typedef {{session: Session, pose: Pose, left: number, top: number}} Marker */

// With more markers than this on the screen, only the selected one and the lost are named.
const MAX_LABELS = 25;
const MAX_LABEL_LETTERS = 24;
const MARKER_PIXELS = 10;
// Outlines in pixels, facing right.
const ARROW = [11, 0, -8, 8, -4, 0, -8, -8];
const STATION = [9, 0, 3, 7, -7, 7, -7, -7, 3, -7];

/**
 * @param {Surface} surface
 * @param {import("./live_map.js").LiveMap} map
 * @param {Set<string>} layers
 * @param {number | null} selected
 * @param {number} now
 * @returns {Marker[]} Those on the screen.
 */
export function drawFleet(surface, map, layers, selected, now) {
  const ends = new Map(map.graph.paths.map((path) => [path.session, path.corrected.slice(-2)]));
  /** @type {Marker[]} */
  const markers = [];
  for (const track of map.tracks.values()) {
    const { session } = track;
    const pose = track.poseAt(now);
    if (!pose || !(session.open || session.station || session.id === selected)) continue;
    if (map.isOnAnotherLevel(session)) continue;
    if (layers.has("corrected") && session.state === "tracking") {
      const trail = track.trail.flatMap(({ x, y }) => [x, y]);
      surface.stroke([[...(ends.get(session.id) ?? []), ...trail, pose.x, pose.y]], {
        colour: colourOf(session.id),
        width: pathWidth(map, session.id, selected),
      });
    }
    const marker = { session, pose, left: surface.left(pose.x), top: surface.top(pose.y) };
    if (layers.has("ellipses")) drawEllipse(surface, marker);
    if (!surface.beyond(marker.left, marker.top, MARKER_PIXELS)) markers.push(marker);
  }
  for (const marker of markers) drawMarker(surface, marker, marker.session.id === selected);
  for (const marker of markers) {
    const { id, state } = marker.session;
    if (markers.length <= MAX_LABELS || id === selected || state === "lost") {
      drawLabel(surface, marker);
    }
  }
  return markers;
}

/** @param {Session} session */
function markerColour(session) {
  return session.state === "lost" ? COLOURS.lost : colourOf(session.id);
}

/**
 * @param {Surface} surface
 * @param {Marker} marker
 */
function drawEllipse(surface, { session, pose, left, top }) {
  const { context, view } = surface;
  const { major, minor, angle } = ellipseOf(pose);
  const reach = major * view.scale;
  if (reach < MARKER_PIXELS / 2 || surface.beyond(left, top, reach)) return;
  context.beginPath();
  context.ellipse(left, top, reach, minor * view.scale, -angle, 0, 2 * Math.PI);
  context.fillStyle = `${markerColour(session)}30`;
  context.strokeStyle = markerColour(session);
  context.lineWidth = 1;
  context.fill();
  context.stroke();
}

/**
 * A session that is not being heard from is hollow.
 * @param {Surface} surface
 * @param {Marker} marker
 * @param {boolean} selected
 */
function drawMarker({ context }, { session, pose, left, top }, selected) {
  const outline = session.station ? STATION : ARROW;
  const live = session.open && !["disconnected", "silent"].includes(session.state);
  context.save();
  context.translate(left, top);
  context.rotate(-pose.yaw);
  if (selected) context.scale(1.3, 1.3);
  context.beginPath();
  for (let i = 0; i < outline.length; i += 2) context.lineTo(outline[i], outline[i + 1]);
  context.closePath();
  context.fillStyle = live ? markerColour(session) : COLOURS.ground;
  context.strokeStyle = live ? COLOURS.ground : markerColour(session);
  context.lineWidth = 1.5;
  context.fill();
  context.stroke();
  context.restore();
}

/**
 * @param {Surface} surface
 * @param {Marker} marker
 */
function drawLabel({ context }, { session, left, top }) {
  const letters = [...session.vehicle];
  if (letters.length > MAX_LABEL_LETTERS) letters.splice(MAX_LABEL_LETTERS, Infinity, "…");
  const name = letters.join("");
  const text = session.state === "lost" ? `${name} (lost)` : name;
  context.font = FONT;
  context.beginPath();
  context.roundRect(left + 13, top - 28, context.measureText(text).width + 12, 20, 5);
  context.fillStyle = COLOURS.label;
  context.strokeStyle = markerColour(session);
  context.lineWidth = 1;
  context.fill();
  context.stroke();
  context.fillStyle = COLOURS.text;
  context.fillText(text, left + 19, top - 14);
}
