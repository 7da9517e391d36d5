// Lays a scan on the map, and tells which of its points lie on the walls that are drawn.

/** @typedef {import("./api.js").Occupancy} Occupancy */
/** @typedef {import("./api.js").Transform} Transform */
/** @typedef {{fits: number[], misfits: number[], share: number}} LaidScan */

// A point this near to a wall is on it. The scan is not corrected for the vehicle's motion.
const TOLERANCE_METRES = 0.15;
// Halfway between the reds of free ground and of walls in grid_image.cc.
const WALL_RED = 90;

/** @type {WeakMap<Occupancy, Uint8ClampedArray>} */
const pixelsOfMaps = new WeakMap();

/** @param {Occupancy} occupancy */
function pixelsOf(occupancy) {
  let pixels = pixelsOfMaps.get(occupancy);
  if (pixels) return pixels;
  const { width, height } = occupancy.image;
  const context = /** @type {OffscreenCanvasRenderingContext2D} */ (
    new OffscreenCanvas(width, height).getContext("2d")
  );
  context.drawImage(occupancy.image, 0, 0);
  pixels = context.getImageData(0, 0, width, height).data;
  pixelsOfMaps.set(occupancy, pixels);
  return pixels;
}

/**
 * @param {Occupancy} occupancy
 * @param {number} x
 * @param {number} y
 */
function isOnWall(occupancy, x, y) {
  const { cellSize, image } = occupancy;
  const pixels = pixelsOf(occupancy);
  const reach = Math.max(TOLERANCE_METRES / cellSize, 0.5);
  const column = (x - occupancy.x) / cellSize;
  const row = image.height - (y - occupancy.y) / cellSize;
  for (let j = Math.max(0, Math.floor(row - reach)); j < row + reach && j < image.height; j++) {
    const end = Math.min(column + reach, image.width);
    for (let i = Math.max(0, Math.floor(column - reach)); i < end; i++) {
      if (pixels[4 * (j * image.width + i)] >= WALL_RED) return true;
    }
  }
  return false;
}

/**
 * @param {number[]} points In the body's frame.
 * @param {Transform} pose
 * @param {Occupancy | null} occupancy
 * @returns {LaidScan}
 */
export function layScan(points, pose, occupancy) {
  const [cos, sin] = [Math.cos(pose.yaw), Math.sin(pose.yaw)];
  /** @type {LaidScan} */
  const laid = { fits: [], misfits: [], share: 0 };
  for (let i = 0; i < points.length; i += 2) {
    const x = pose.x + cos * points[i] - sin * points[i + 1];
    const y = pose.y + sin * points[i] + cos * points[i + 1];
    (occupancy && isOnWall(occupancy, x, y) ? laid.fits : laid.misfits).push(x, y);
  }
  laid.share = laid.fits.length / Math.max(1, points.length);
  return laid;
}
