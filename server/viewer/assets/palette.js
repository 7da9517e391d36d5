// The colours of the map. style.css repeats some in the key, and grid_image.cc has the occupancy's.

export const COLOURS = {
  ground: "#0b1017",
  text: "#e2eaf5",
  label: "#0b1017d9",
  road: "#5f7fae",
  landmark: "#f5e08a",
  closure: "#5fd99a",
  sighting: "#ff8ad8",
  lost: "#ff7070",
};

export const FONT = "12px system-ui, sans-serif";

const SESSION_COLOURS = [
  "#c9d4e3",
  "#4cc2ff",
  "#ffa347",
  "#b79bff",
  "#3fe0d0",
  "#d3e85c",
  "#ff9e9e",
  "#7f9cff",
];

/** @param {number} id Sessions are numbered from one. */
export function colourOf(id) {
  return SESSION_COLOURS[(id - 1) % SESSION_COLOURS.length];
}
