// The layers that change only when the map does.

import { drawChanges } from "./draw_upkeep.js";
import { COLOURS, FONT, colourOf } from "./palette.js";

/** @typedef {import("./surface.js").Surface} Surface */
/** @typedef {import("./live_map.js").LiveMap} LiveMap */

// Pixels to the metre from which landmarks are named.
const LANDMARK_LABEL_SCALE = 16;
// Past this many paths, thin lines are clearer, and much faster to draw.
const MANY_PATHS = 20;

/**
 * @param {Surface} surface
 * @param {LiveMap} map
 * @param {Set<string>} layers
 * @param {number | null} selected A session, whose path stands out.
 */
export function drawSite(surface, map, layers, selected) {
  if (layers.has("occupancy") && map.occupancy) drawOccupancy(surface, map.occupancy);
  if (layers.has("roads")) drawRoads(surface, map.roads);
  const { paths, closures, sightings } = map.graph;
  if (layers.has("closures")) {
    surface.stroke(pairsOf(closures), { colour: COLOURS.closure, width: 1, alpha: 0.4 });
  }
  if (layers.has("sightings")) {
    surface.stroke(pairsOf(sightings), { colour: COLOURS.sighting, width: 1, alpha: 0.6 });
  }
  /** @param {number} session */
  const styleOf = (session) => ({
    colour: colourOf(session),
    width: pathWidth(map, session, selected),
    alpha: selected === null || selected === session ? 1 : 0.5,
  });
  if (layers.has("raw")) {
    const dashed = { width: 1, dash: [5, 4] };
    /** @type {(session: number, lines: number[][]) => void} */
    const drawRaw = (session, lines) => {
      // On a site in service, a whole fleet's drift would hide the map.
      if (map.info.fixed && session !== selected) return;
      surface.stroke(lines, { ...styleOf(session), ...dashed });
    };
    for (const { session, raw } of paths) {
      if (!map.tracks.get(session)?.raw) drawRaw(session, [raw]);
    }
    for (const [session, { raw }] of map.tracks) {
      if (raw) drawRaw(session, [...raw.stored, raw.points]);
    }
  }
  if (layers.has("corrected")) {
    for (const { session, corrected } of paths) surface.stroke([corrected], styleOf(session));
  }
  if (layers.has("landmarks")) drawLandmarks(surface, map.landmarks);
  if (layers.has("changes")) drawChanges(surface, map);
}

/**
 * @param {LiveMap} map
 * @param {number} session
 * @param {number | null} selected
 */
export function pathWidth(map, session, selected) {
  return map.graph.paths.length > MANY_PATHS && session !== selected ? 1 : 2.25;
}

/** @param {number[]} points */
function* pairsOf(points) {
  for (let i = 0; i < points.length; i += 4) yield points.slice(i, i + 4);
}

/**
 * @param {Surface} surface
 * @param {import("./api.js").Occupancy} occupancy
 */
function drawOccupancy(surface, { x, y, cellSize, image }) {
  const { context } = surface;
  const cell = cellSize * surface.view.scale;
  const height = image.height * cell;
  context.imageSmoothingEnabled = cell < 3;
  context.imageSmoothingQuality = cell < 0.5 ? "medium" : "low";
  context.drawImage(image, surface.left(x), surface.top(y) - height, image.width * cell, height);
}

/**
 * @param {Surface} surface
 * @param {import("./api.js").Roads} layer
 */
function drawRoads(surface, { roads }) {
  // Roads of one width are one stroke, so that their crossings are no brighter than the rest.
  /** @type {Map<number, number[][]>} */
  const byWidth = new Map();
  for (const road of roads) {
    const width = Math.max(1, Math.round(road.width * surface.view.scale));
    const lines = byWidth.get(width) ?? [];
    byWidth.set(width, lines);
    lines.push(road.points);
  }
  surface.context.lineCap = "round";
  for (const [width, lines] of byWidth) {
    surface.stroke(lines, { colour: COLOURS.road, width, alpha: width > 2 ? 0.2 : 0.6 });
  }
  surface.context.lineCap = "butt";
}

/**
 * @param {Surface} surface
 * @param {import("./api.js").Landmarks} landmarks
 */
function drawLandmarks(surface, { points, labels }) {
  const { context, view } = surface;
  const radius = Math.min(4, Math.max(1, Math.sqrt(view.scale)));
  context.fillStyle = COLOURS.landmark;
  context.font = FONT;
  labels.forEach((label, i) => {
    const left = surface.left(points[2 * i]);
    const top = surface.top(points[2 * i + 1]);
    if (surface.beyond(left, top, radius)) return;
    context.beginPath();
    context.arc(left, top, radius, 0, 2 * Math.PI);
    context.fill();
    if (view.scale >= LANDMARK_LABEL_SCALE) context.fillText(label, left + 8, top + 4);
  });
}
