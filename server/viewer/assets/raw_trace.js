// A vehicle's own odometry, as the page has seen it. A map keeps a scanning vehicle's path only
// after scan matching, so the stored raw path is carried on with this from the first live pose.

/** @typedef {import("./api.js").Transform} Transform */

const MIN_STEP_METRES = 0.2;
// Past this, every other point is dropped.
const MAX_POINTS = 1000;

/**
 * @param {Transform} a
 * @param {Transform} b
 * @returns {Transform}
 */
function compose(a, b) {
  const [cos, sin] = [Math.cos(a.yaw), Math.sin(a.yaw)];
  return { x: a.x + cos * b.x - sin * b.y, y: a.y + sin * b.x + cos * b.y, yaw: a.yaw + b.yaw };
}

export class RawTrace {
  /** @type {number[]} */
  points = [];
  #rawFromOdom;
  #step = MIN_STEP_METRES;

  /**
   * @param {import("./api.js").Path[]} paths The session's stored paths, if it has any.
   * @param {Transform} mapFromOdom
   */
  constructor(paths, mapFromOdom) {
    const last = paths.at(-1);
    this.stored = paths.map((path) => path.raw);
    this.#rawFromOdom = last ? compose(last.rawFromMap, mapFromOdom) : mapFromOdom;
    this.points = last?.raw.slice(-2) ?? [];
  }

  /** @param {Transform} odomFromBody */
  add(odomFromBody) {
    const { x, y } = compose(this.#rawFromOdom, odomFromBody);
    const [lastX = Infinity, lastY = Infinity] = this.points.slice(-2);
    if (Math.hypot(x - lastX, y - lastY) < this.#step) return;
    this.points.push(x, y);
    if (this.points.length <= 2 * MAX_POINTS) return;
    this.points = this.points.filter((_, i) => i % 4 < 2);
    this.#step *= 2;
  }
}
