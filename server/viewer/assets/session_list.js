// The lists of sessions: the open ones with those that need help first, and the ended ones apart.

import { find, setText } from "./dom.js";
import { formatDate, formatReach } from "./format.js";
import { colourOf } from "./palette.js";

/** @typedef {import("./api.js").Session} Session */

// Any other state comes after these.
const STATES_BY_URGENCY = ["lost", "silent", "disconnected", "local", "waiting"];

/** @param {Session} session */
function rankOf({ state }) {
  const rank = STATES_BY_URGENCY.indexOf(state);
  return rank < 0 ? STATES_BY_URGENCY.length : rank;
}

export class SessionList {
  #search = find("#search", HTMLInputElement);
  #template = find("#session-row", HTMLTemplateElement);
  /** @type {Map<number, HTMLLIElement>} */
  #rows = new Map();
  #onSession;

  /**
   * @param {(id: number) => void} onSession
   * @param {() => void} onSearch
   */
  constructor(onSession, onSearch) {
    this.#onSession = onSession;
    this.#search.addEventListener("input", onSearch);
  }

  /**
   * @param {Session[]} sessions
   * @param {number | null} selected
   */
  show(sessions, selected) {
    const wanted = this.#search.value.trim().toLowerCase();
    const found = sessions.filter(
      ({ vehicle, state }) => vehicle.toLowerCase().includes(wanted) || state.startsWith(wanted),
    );
    const ids = new Set(found.map((session) => session.id));
    for (const [id, row] of this.#rows) {
      if (ids.has(id)) continue;
      row.remove();
      this.#rows.delete(id);
    }
    const open = found.filter((session) => session.open);
    const ended = found.filter((session) => !session.open);
    open.sort((a, b) => rankOf(a) - rankOf(b) || a.id - b.id);
    ended.sort((a, b) => b.id - a.id);
    this.#fill("#ended", ended, selected);
    this.#fill("#sessions", open, selected);

    const all = sessions.filter((session) => session.open);
    const counts = ["lost", "silent"].flatMap((state) => {
      const count = all.filter((session) => session.state === state).length;
      return count ? [`${count} ${state}`] : [];
    });
    setText(find("#session-count", HTMLElement), [...counts, `${all.length} open`].join(", "));
    setText(find("#ended-count", HTMLElement), String(ended.length));
  }

  /**
   * Moves only the rows that are out of place.
   * @param {string} selector
   * @param {Session[]} sessions
   * @param {number | null} selected
   */
  #fill(selector, sessions, selected) {
    const list = find(selector, HTMLUListElement);
    let next = list.firstElementChild;
    for (const session of sessions) {
      const row = this.#rows.get(session.id) ?? this.#addRow(session.id);
      if (row === next) next = row.nextElementSibling;
      else list.insertBefore(row, next);
      fillRow(row, session, session.id === selected);
    }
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
function fillRow(row, { vehicle, open, state, pose, heard, opened }, selected) {
  setText(find(".name", HTMLElement, row), vehicle);
  setText(find(".sigma", HTMLElement, row), open && pose ? formatReach(pose) : "");
  setText(find("time", HTMLElement, row), open ? "" : formatDate(heard ?? opened));
  const label = find(".state", HTMLElement, row);
  setText(label, state);
  if (label.dataset.state !== state) label.dataset.state = state;
  const button = find("button", HTMLElement, row);
  if (button.ariaPressed !== String(selected)) button.ariaPressed = String(selected);
}
