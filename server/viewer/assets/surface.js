// A canvas that is drawn on in the map's metres. Points are projected here and not by the canvas,
// whose single precision would put UTM coordinates half a metre off.

/**
 * The middle of the screen in metres, its size in CSS pixels, and pixels to the metre.
 * @typedef {{x: number, y: number, width: number, height: number, scale: number}} View
 */

const MIN_STEP_PIXELS = 2;

export class Surface {
  /** @type {View} */
  view = { x: 0, y: 0, width: 0, height: 0, scale: 1 };

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  }

  /**
   * Clears it for a new picture.
   * @param {View} view
   */
  begin(view) {
    this.view = view;
    const { canvas } = this.context;
    const width = Math.round(view.width * devicePixelRatio);
    const height = Math.round(view.height * devicePixelRatio);
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
    }
    this.context.reset();
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.lineJoin = "round";
  }

  /** @param {number} x */
  left(x) {
    return this.view.width / 2 + (x - this.view.x) * this.view.scale;
  }

  /** @param {number} y */
  top(y) {
    return this.view.height / 2 - (y - this.view.y) * this.view.scale;
  }

  /**
   * The sides of the screen that a pixel lies beyond by more than `margin`, as bits.
   * @param {number} left
   * @param {number} top
   * @param {number} margin
   */
  beyond(left, top, margin) {
    const { width, height } = this.view;
    const across = left < -margin ? 1 : left > width + margin ? 2 : 0;
    return across | (top < -margin ? 4 : top > height + margin ? 8 : 0);
  }

  /**
   * Adds a line to the current path, less what is off the screen or too small to see.
   * @param {number[]} points
   */
  trace(points) {
    const margin = this.context.lineWidth;
    let [lastLeft, lastTop] = [this.left(points[0]), this.top(points[1])];
    let penDown = false;
    for (let i = 2; i < points.length; i += 2) {
      const left = this.left(points[i]);
      const top = this.top(points[i + 1]);
      const step = Math.abs(left - lastLeft) + Math.abs(top - lastTop);
      if (step < MIN_STEP_PIXELS && i + 2 < points.length) continue;
      const seen = !(this.beyond(left, top, margin) & this.beyond(lastLeft, lastTop, margin));
      if (seen && !penDown) this.context.moveTo(lastLeft, lastTop);
      if (seen) this.context.lineTo(left, top);
      penDown = seen;
      lastLeft = left;
      lastTop = top;
    }
  }

  /**
   * @param {Iterable<number[]>} lines
   * @param {{colour: string, width: number, alpha?: number, dash?: number[]}} style
   */
  stroke(lines, { colour, width, alpha = 1, dash = [] }) {
    const { context } = this;
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.globalAlpha = alpha;
    context.setLineDash(dash);
    context.beginPath();
    for (const points of lines) this.trace(points);
    context.stroke();
    context.globalAlpha = 1;
    context.setLineDash([]);
  }
}
