// The side panel's parts about the map: the choice of it, its counts, its changes and revisions.

import { find, newButton, newSpan, setTerms, setText } from "./dom.js";
import { formatCount, formatDate } from "./format.js";
import { boxAround } from "./live_map.js";

/** @typedef {import("./api.js").MapInfo} MapInfo */
/** @typedef {import("./api.js").Place} Place */
/** @typedef {import("./api.js").Revision} Revision */

/** @param {MapInfo} map */
function describeMode({ frozen, learningVehicle, learningArea, revision }) {
  const from = learningVehicle && ` only from ${learningVehicle}`;
  const within = learningArea.length ? " in the outlined area" : "";
  const published = revision ? `revision ${revision}` : "not published yet";
  return `${frozen ? "Frozen" : `Learning${from}${within}`}, ${published}`;
}

/** @param {Place} place */
function describePlace({ area, appeared, vanished }) {
  const [left, bottom, right, top] = boxAround([area]) ?? [0, 0, 0, 0];
  const what = appeared.length && vanished.length ? "Moved" : appeared.length ? "New" : "Gone";
  return `${what} at ${((left + right) / 2).toFixed(1)}, ${((bottom + top) / 2).toFixed(1)}`;
}

export class Panel {
  #maps = find("#maps", HTMLSelectElement);
  #levels = find("#levels", HTMLSelectElement);
  /** What each list was last made from, so that a row is not replaced under the pointer. */
  #listed = new Map();
  #handlers;

  /**
   * @param {object} handlers
   * @param {(name: string) => void} handlers.onMap
   * @param {(level: number) => void} handlers.onLevel
   * @param {(place: Place) => void} handlers.onPlace
   * @param {(revision: Revision) => void} handlers.onRollBack
   */
  constructor(handlers) {
    this.#handlers = handlers;
    this.#maps.addEventListener("change", () => handlers.onMap(this.#maps.value));
    this.#levels.addEventListener("change", () => handlers.onLevel(Number(this.#levels.value)));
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
    setText(find("#summary", HTMLElement), shown ? describeMode(shown) : "");
    setTerms(find("#counts", HTMLElement), {
      Coordinates: shown?.coordinateSystem,
      "Lost past": shown && `a sigma of ${shown.lostSigma} m`,
      Anchors: formatCount(shown?.anchors),
      Submaps: formatCount(shown?.submaps),
      Landmarks: formatCount(shown?.landmarks),
      Surveyed: formatCount(shown?.surveyedLandmarks),
      Closures: formatCount(shown?.closures),
      Roads: shown?.roadLength ? `${(shown.roadLength / 1000).toFixed(1)} km` : "",
    });
  }

  /** @param {import("./live_map.js").LiveMap | null} map */
  showLevels(map) {
    const levels = (map?.info.levels ?? []).map(String);
    if (levels.join() !== [...this.#levels.options].map(({ value }) => value).join()) {
      this.#levels.replaceChildren(...levels.map((level) => new Option(`Level ${level}`, level)));
    }
    if (this.#levels.value !== String(map?.level)) this.#levels.value = String(map?.level);
    this.#levels.hidden = levels.length < 2;
  }

  /** @param {import("./live_map.js").LiveMap | null} map */
  showUpkeep(map) {
    const places = map?.changes ?? [];
    find("#changes-fold", HTMLElement).hidden = places.length === 0;
    setText(find("#change-count", HTMLElement), String(places.length));
    const rows = places.map((place) => [describePlace(place), formatDate(place.seen)]);
    this.#fill("#changes", [map?.info.name, rows], () =>
      rows.map(([what, when], i) => {
        const button = newButton("", () => map && this.#handlers.onPlace(map.changes[i]));
        button.append(newSpan(what, "label"), newSpan(when, "aside"));
        return [button];
      }),
    );

    const revisions = [...(map?.revisions ?? [])].reverse();
    const mayChange = map?.info.mayChange;
    this.#fill("#revisions", [map?.info.name, revisions, mayChange], () =>
      revisions.map((revision, i) => {
        const { number, cause, restored, time, empty } = revision;
        const why = restored ? `back to ${restored}` : empty && i > 0 ? "empty" : cause;
        const parts = [newSpan(`${number} ${why}`, "label"), newSpan(formatDate(time), "aside")];
        const back = newButton("Roll back", () => this.#handlers.onRollBack(revision));
        back.disabled = i === 0;
        return mayChange ? [...parts, back] : parts;
      }),
    );
  }

  /**
   * @param {string} selector
   * @param {unknown} source
   * @param {() => HTMLElement[][]} makeRows
   */
  #fill(selector, source, makeRows) {
    const key = JSON.stringify(source);
    if (this.#listed.get(selector) === key) return;
    this.#listed.set(selector, key);
    const rows = makeRows().map((parts) => {
      const row = document.createElement("li");
      row.append(...parts);
      return row;
    });
    find(selector, HTMLElement).replaceChildren(...rows);
  }
}
