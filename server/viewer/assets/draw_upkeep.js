// What an operator judges the map by: a live scan, changed places, and what is being dragged out.

import { COLOURS } from "./palette.js";
import { layScan } from "./scan_fit.js";

/** @typedef {import("./surface.js").Surface} Surface */
/** @typedef {import("./live_map.js").LiveMap} LiveMap */

// The side of a changed square, as the server has it.
const SQUARE_METRES = 0.5;
const SKETCH_ARROW_PIXELS = 40;

/**
 * @param {Surface} surface
 * @param {number[]} points
 * @param {string} colour
 * @param {number} side In pixels.
 */
function drawSquares(surface, points, colour, side) {
  surface.context.fillStyle = colour;
  for (let i = 0; i < points.length; i += 2) {
    const [left, top] = [surface.left(points[i]), surface.top(points[i + 1])];
    surface.context.fillRect(left - side / 2, top - side / 2, side, side);
  }
}

/**
 * @param {Surface} surface
 * @param {number[]} corners
 * @param {string} colour
 */
function drawOutline(surface, corners, colour) {
  surface.stroke([[...corners, ...corners.slice(0, 2)]], { colour, width: 1.5, dash: [6, 4] });
}

/**
 * Points that do not fit are larger, so that the colours are not all that tells them apart.
 * @param {Surface} surface
 * @param {import("./scan_fit.js").LaidScan} scan
 */
export function drawScan(surface, { fits, misfits }) {
  drawSquares(surface, fits, COLOURS.fits, 2.5);
  drawSquares(surface, misfits, COLOURS.misfits, 4);
}

/**
 * @param {Surface} surface
 * @param {LiveMap} map
 */
export function drawChanges(surface, { changes, info }) {
  const side = Math.max(3, SQUARE_METRES * surface.view.scale);
  for (const { area, appeared, vanished } of changes) {
    drawSquares(surface, appeared, `${COLOURS.appeared}90`, side);
    drawSquares(surface, vanished, `${COLOURS.vanished}90`, side);
    drawOutline(surface, area, COLOURS.appeared);
  }
  if (info.learningArea.length) drawOutline(surface, info.learningArea, COLOURS.closure);
}

/**
 * A pose has the scan laid at it, which shows whether it is right.
 * @param {Surface} surface
 * @param {LiveMap} map
 * @param {import("./drag_tool.js").Sketch} sketch
 */
export function drawSketch(surface, map, { area, pose }) {
  if (area) drawOutline(surface, area, COLOURS.tool);
  if (!pose) return;
  if (map.scan) drawScan(surface, layScan(map.scan.points, pose, map.occupancy));
  /** @type {(turn: number, share: number) => number[]} */
  const along = (turn, share) => {
    const length = (share * SKETCH_ARROW_PIXELS) / surface.view.scale;
    const yaw = pose.yaw + turn;
    return [pose.x + length * Math.cos(yaw), pose.y + length * Math.sin(yaw)];
  };
  const shaft = [pose.x, pose.y, ...along(0, 1)];
  const head = [...along(0.25, 0.75), ...along(0, 1), ...along(-0.25, 0.75)];
  surface.stroke([shaft, head], { colour: COLOURS.tool, width: 2.5 });
}
