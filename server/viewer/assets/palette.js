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
  fits: "#35f08c",
  misfits: "#ff3d63",
  appeared: "#ffcc33",
  vanished: "#d05cff",
  tool: "#ffffff",
};

export const FONT = "12px system-ui, sans-serif";

// None is grey, as the walls are, or red, as a lost vehicle is.
const SESSION_COLOURS = ["#4cc2ff", "#ffa347", "#b79bff", "#3fe0d0", "#d3e85c", "#7f9cff"];

/** @param {number} id Sessions are numbered from one. */
export function colourOf(id) {
  return SESSION_COLOURS[(id - 1) % SESSION_COLOURS.length];
}
