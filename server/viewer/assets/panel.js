// The side panel: the choice of map, its counts, and its sessions.

import { find, setTerms, setText } from "./dom.js";
import { colourOf } from "./palette.js";
import { ellipseOf } from "./track.js";

/** @typedef {import("./api.js").MapInfo} MapInfo */
/** @typedef {import("./api.js").Session} Session */

/** @param {number | undefined} count */
function formatCount(count) {
  return count ? count.toLocaleString("en") : "";
}

/** @param {import("./api.js").Pose} pose */
function formatReach(pose) {
  const { major } = ellipseOf(pose);
  return `±${major.toFixed(major < 10 ? 2 : 0)} m`;
}

export class Panel {
  #maps = find("#maps", HTMLSelectElement);
  #list = find("#sessions", HTMLUListElement);
  #template = find("#session-row", HTMLTemplateElement);
  /** @type {Map<number, HTMLLIElement>} */
  #rows = new Map();
  #onSession;

  /**
   * @param {(name: string) => void} onMap
   * @param {(id: number) => void} onSession
   */
  constructor(onMap, onSession) {
    this.#onSession = onSession;
    this.#maps.addEventListener("change", () => onMap(this.#maps.value));
  }

  /**
   * @param {MapInfo[]} maps
   * @param {MapInfo | undefined} shown
   */
  showMaps(maps, shown) {
    const { options } = this.#maps;
    if (maps.length !== options.length || maps.some(({ name }, i) => name !== options[i].value)) {
      this.#maps.replaceChildren(...maps.map(({ name }) => new Option(name, name)));
    }
    if (this.#maps.value !== shown?.name) this.#maps.value = shown?.name ?? "";
    this.#maps.hidden = maps.length === 0;
    setTerms(find("#counts", HTMLElement), {
      Map: shown && (shown.frozen ? "frozen" : "learning"),
      Coordinates: shown?.coordinateSystem,
      Anchors: formatCount(shown?.anchors),
      Submaps: formatCount(shown?.submaps),
      Landmarks: formatCount(shown?.landmarks),
      Surveyed: formatCount(shown?.surveyedLandmarks),
      Closures: formatCount(shown?.closures),
      Roads: shown?.roadLength ? `${(shown.roadLength / 1000).toFixed(1)} km` : "",
    });
  }

  /**
   * @param {Session[]} sessions
   * @param {number | null} selected
   */
  showSessions(sessions, selected) {
    const ids = new Set(sessions.map((session) => session.id));
    for (const [id, row] of this.#rows) {
      if (ids.has(id)) continue;
      row.remove();
      this.#rows.delete(id);
    }
    sessions.sort((a, b) => Number(b.open) - Number(a.open) || a.id - b.id);
    let next = this.#list.firstElementChild;
    for (const session of sessions) {
      const row = this.#rows.get(session.id) ?? this.#addRow(session.id);
      if (row === next) next = row.nextElementSibling;
      else this.#list.insertBefore(row, next);
      fillRow(row, session, session.id === selected);
    }
    const open = sessions.filter((session) => session.open).length;
    setText(find("#session-count", HTMLElement), `${open} open`);
    showDetails(sessions.find((session) => session.id === selected));
  }

  /** @param {number} id */
  #addRow(id) {
    const row = find("li", HTMLLIElement, document.importNode(this.#template.content, true));
    find("i", HTMLElement, row).style.background = colourOf(id);
    row.addEventListener("click", () => this.#onSession(id));
    this.#rows.set(id, row);
    return row;
  }
}

/**
 * @param {HTMLLIElement} row
 * @param {Session} session
 * @param {boolean} selected
 */
function fillRow(row, { vehicle, state, pose }, selected) {
  setText(find(".name", HTMLElement, row), vehicle);
  setText(find(".sigma", HTMLElement, row), pose ? formatReach(pose) : "");
  const label = find(".state", HTMLElement, row);
  setText(label, state);
  if (label.dataset.state !== state) label.dataset.state = state;
  const button = find("button", HTMLElement, row);
  if (button.ariaPressed !== String(selected)) button.ariaPressed = String(selected);
}

/** @param {Session | undefined} session */
function showDetails(session) {
  const pose = session?.pose;
  setTerms(find("#details", HTMLElement), {
    [session?.station ? "Sensor" : "Vehicle"]: session?.vehicle,
    Session: session && String(session.id),
    Position: pose ? `${pose.x.toFixed(2)}, ${pose.y.toFixed(2)}` : session && "not in the map yet",
    Yaw: pose && `${((pose.yaw * 180) / Math.PI).toFixed(1)}°`,
    "Lat, lon": session?.latLon?.map((degrees) => degrees.toFixed(6)).join(", "),
    Measurements: formatCount(session?.accepted),
    Refused: formatCount(session?.refused),
    Warning: session?.warning,
  });
}
