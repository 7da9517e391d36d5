// Lets the user drag out a pose or a rectangle on the map, with a mouse or a finger.

import { find, setText } from "./dom.js";

/** @typedef {{x: number, y: number}} Point */
/** @typedef {{pose?: import("./api.js").Transform, area?: number[]}} Sketch */

// A shorter drag gives no direction and no area.
const LEAST_DRAG_PIXELS = 10;

/**
 * @param {Point} from
 * @param {Point} to
 * @returns {Sketch}
 */
export function sketchPose(from, to) {
  return { pose: { ...from, yaw: Math.atan2(to.y - from.y, to.x - from.x) } };
}

/**
 * @param {Point} from
 * @param {Point} to
 * @returns {Sketch}
 */
export function sketchArea(from, to) {
  return { area: [from.x, from.y, to.x, from.y, to.x, to.y, from.x, to.y] };
}

/**
 * The sketch stays on the stage for the caller to clear.
 * @param {import("./stage.js").Stage} stage
 * @param {string} instruction
 * @param {(from: Point, to: Point) => Sketch} sketchOf
 * @returns {Promise<Sketch | null>} Null if the user gives up.
 */
export function dragOut(stage, instruction, sketchOf) {
  const map = find("#map", HTMLElement);
  const prompt = find("#prompt", HTMLElement);
  const cancel = find("button", HTMLElement, prompt);
  // That of an earlier call.
  cancel.click();
  setText(find("span", HTMLElement, prompt), instruction);
  prompt.hidden = false;
  stage.hold(true);

  return new Promise((resolve) => {
    const listening = new AbortController();
    const { signal } = listening;
    /** @param {Sketch | null} sketch */
    const finish = (sketch) => {
      listening.abort();
      prompt.hidden = true;
      stage.showSketch(sketch);
      stage.hold(false);
      resolve(sketch);
    };
    /** @type {{point: Point, event: PointerEvent} | null} */
    let start = null;
    /** @param {PointerEvent} event */
    const onDown = (event) => {
      const onControl = event.target instanceof Element && event.target.closest(".leaflet-control");
      // A second finger begins a pinch.
      const begins = event.isPrimary && event.button === 0 && !onControl;
      start = begins ? { point: stage.pointAt(event), event } : null;
      if (begins) map.setPointerCapture(event.pointerId);
      stage.showSketch(null);
    };
    /** @param {PointerEvent} event */
    const onMove = (event) => {
      if (start) stage.showSketch(sketchOf(start.point, stage.pointAt(event)));
    };
    /** @param {PointerEvent} event */
    const onUp = (event) => {
      if (!start) return;
      const pixels = Math.hypot(event.x - start.event.x, event.y - start.event.y);
      if (pixels >= LEAST_DRAG_PIXELS) return finish(sketchOf(start.point, stage.pointAt(event)));
      start = null;
      stage.showSketch(null);
    };
    map.addEventListener("pointerdown", onDown, { signal });
    map.addEventListener("pointermove", onMove, { signal });
    map.addEventListener("pointerup", onUp, { signal });
    cancel.addEventListener("click", () => finish(null), { signal });
    window.addEventListener("keydown", ({ key }) => key === "Escape" && finish(null), { signal });
    window.addEventListener("hashchange", () => finish(null), { signal });
  });
}
