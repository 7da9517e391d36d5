// What an admin can change. Each change but a pose is confirmed first; the server checks the role.

import { act } from "./api.js";
import { find, newButton, setText } from "./dom.js";
import { dragOut, sketchArea, sketchPose } from "./drag_tool.js";
import { formatDate } from "./format.js";

/** @typedef {import("./api.js").MapInfo} MapInfo */
/** @typedef {import("./api.js").Session} Session */

// How well a hand places a pose: its position in pixels and at best in metres, and its yaw.
const HINT_SIGMA_PIXELS = 10;
const LEAST_HINT_SIGMA = 0.3;
const HINT_SIGMA_YAW = 0.25;

/**
 * Asks a question, and runs the choice that the user makes. If that fails, it says why.
 * @param {string} question
 * @param {Record<string, () => Promise<void>>} choices
 * @returns {Promise<void>} Once the dialog has closed.
 */
function ask(question, choices) {
  const dialog = find("dialog", HTMLDialogElement);
  const buttons = Object.entries(choices).map(([label, choice]) =>
    newButton(label, () => {
      for (const button of buttons) button.disabled = true;
      choice().then(() => dialog.close(), tell);
    }),
  );
  const close = newButton(buttons.length ? "Cancel" : "Close", () => dialog.close());
  setText(find("#question", HTMLElement), question);
  find(".actions", HTMLElement, dialog).replaceChildren(close, ...buttons);
  if (!dialog.open) dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(), { once: true }));
}

/** @param {Error} failure */
function tell(failure) {
  return ask(`That has failed: ${failure.message}.`, {});
}

export class Admin {
  /** @type {MapInfo | undefined} */
  #map;
  /** @type {Session | undefined} */
  #session;
  #level = 0;
  #stage;

  /** @param {import("./stage.js").Stage} stage */
  constructor(stage) {
    this.#stage = stage;
    /** @type {Record<string, (map: MapInfo) => unknown>} */
    const clicks = {
      "#publish": ({ name, fixed }) =>
        ask(`Publish what ${name} has learnt?${fixed ? "" : " That fixes its coordinates."}`, {
          Publish: () => act("publish", name, {}),
        }),
      "#freeze": ({ name }) =>
        ask(`Publish ${name}, and stop it from learning?`, {
          Freeze: () => act("freeze", name, {}),
        }),
      "#unfreeze": ({ name }) =>
        ask(`Let all of ${name} learn, from every vehicle?`, {
          Unfreeze: () => act("learn", name, {}),
        }),
      "#pick-area": async () => {
        const sketch = await dragOut(stage, "Drag out a rectangle.", sketchArea);
        if (sketch?.area) this.offerArea(sketch.area);
      },
      "#give-pose": (map) => this.#session && this.#givePose(map, this.#session),
      "#learn-vehicle": (map) => this.#session && learnFrom(map, this.#session),
    };
    for (const [selector, click] of Object.entries(clicks)) {
      find(selector, HTMLElement).addEventListener("click", () => this.#map && click(this.#map));
    }
  }

  /**
   * @param {MapInfo | undefined} map
   * @param {Session | undefined} session The selected one.
   * @param {number} level The one that is shown.
   */
  show(map, session, level) {
    this.#level = level;
    this.#map = map;
    this.#session = session;
    const drives = session?.open && !session.station && session.state !== "disconnected";
    const visible = {
      "#map-actions": map?.mayChange,
      "#publish": !map?.frozen,
      "#freeze": !map?.frozen,
      "#unfreeze": map?.frozen,
      "#pick-area": map?.fixed,
      "#session-actions": map?.mayChange && drives,
      "#learn-vehicle": map?.frozen && map.fixed,
    };
    for (const [selector, shown] of Object.entries(visible)) {
      find(selector, HTMLElement).hidden = !shown;
    }
  }

  /** @param {number[]} area */
  async offerArea(area) {
    if (!this.#map?.mayChange) return;
    const { name } = this.#map;
    this.#stage.showSketch({ area });
    await ask(`Should ${name} learn this area again from its vehicles, or erase what it has here?`, {
      Erase: () => act("erase", name, { area, level: this.#level }),
      Learn: () => act("learn", name, { area }),
    });
    this.#stage.showSketch(null);
  }

  /** @param {import("./api.js").Revision} revision */
  offerRollBack({ number, time, empty }) {
    if (!this.#map) return;
    const { name } = this.#map;
    const warning = empty ? " It has no scans or landmarks." : "";
    ask(`Go back to revision ${number} of ${name}, from ${formatDate(time)}?${warning}`, {
      "Roll back": () => act("rollback", name, { revision: number }),
    });
  }

  /**
   * @param {MapInfo} map
   * @param {Session} session
   */
  async #givePose({ name, levels }, { id, vehicle }) {
    const instruction = `Press where ${vehicle} is, and drag the way that it faces.`;
    const pose = (await dragOut(this.#stage, instruction, sketchPose))?.pose;
    if (!pose) return;
    const sigma = Math.max(LEAST_HINT_SIGMA, HINT_SIGMA_PIXELS / this.#stage.scale);
    const hint = { session: id, pose: [pose.x, pose.y, pose.yaw], sigmas: [sigma, HINT_SIGMA_YAW] };
    await act("hint", name, levels.length > 1 ? { ...hint, level: this.#level } : hint).catch(tell);
    this.#stage.showSketch(null);
  }
}

/**
 * @param {MapInfo} map
 * @param {Session} session
 */
function learnFrom({ name }, { id, vehicle }) {
  return ask(`Let ${name} learn from ${vehicle} alone? The others go on as in a frozen map.`, {
    Learn: () => act("learn", name, { session: id }),
  });
}
