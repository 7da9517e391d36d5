// Numbers and times as the page writes them.

import { ellipseOf } from "./track.js";

/** @param {number | undefined} count */
export function formatCount(count) {
  return count ? count.toLocaleString("en") : "";
}

/** @param {number} metres */
export function formatMetres(metres) {
  return `${metres.toFixed(metres < 10 ? 2 : 0)} m`;
}

/** @param {import("./api.js").Pose} pose */
export function formatReach(pose) {
  return `±${formatMetres(ellipseOf(pose).major)}`;
}

/** @param {number} seconds */
export function formatSpan(seconds) {
  if (seconds < 10) return `${Math.max(0, seconds).toFixed(1)} s`;
  if (seconds < 120) return `${seconds.toFixed(0)} s`;
  return seconds < 7200 ? `${(seconds / 60).toFixed(0)} min` : `${(seconds / 3600).toFixed(0)} h`;
}

/**
 * In the browser's time zone, as 2026-03-15 14:05.
 * @param {number | undefined} time Seconds since 1970.
 */
export function formatDate(time) {
  if (time === undefined) return "";
  const offset = new Date(time * 1000).getTimezoneOffset() * 60;
  return new Date((time - offset) * 1000).toISOString().slice(0, 16).replace("T", " ");
}
