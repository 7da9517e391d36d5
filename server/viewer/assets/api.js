// The server's feeds. Positions are metres in the map's frame, and a list of points is flat:
// x, y, x, y...

/**
 * @typedef {object} MapInfo
 * @property {string} name
 * @property {string} coordinateSystem
 * @property {boolean} frozen
 * @property {number} revision
 * @property {string} fault
 * @property {number} sessions
 * @property {number} openSessions
 * @property {number} anchors
 * @property {number} submaps
 * @property {number} landmarks
 * @property {number} surveyedLandmarks
 * @property {number} constraints
 * @property {number} closures
 * @property {number} roadLength
 */

/**
 * A pose has the covariance of its position.
 * @typedef {{x: number, y: number, yaw: number}} Transform
 * @typedef {Transform & {xx: number, xy: number, yy: number}} Pose
 */

/**
 * @typedef {object} Session
 * @property {number} id
 * @property {string} vehicle
 * @property {boolean} open
 * @property {string} state
 * @property {boolean} station
 * @property {number} accepted
 * @property {number} refused
 * @property {string} warning
 * @property {number} epoch Poses of different epochs are in different frames.
 * @property {Pose} [pose] Absent until the session is tied to the map.
 * @property {{mapFromOdom: Transform, odomFromBody: Transform}} [odometry]
 * @property {[number, number]} [latLon]
 */

/**
 * Closures and sightings are pairs of points. A layer that is not `complete` was cut short.
 * @typedef {{session: number, corrected: number[], raw: number[], rawFromMap: Transform}} Path
 * @typedef {{paths: Path[], closures: number[], sightings: number[], complete: boolean}} Graph
 * @typedef {{roads: {width: number, points: number[]}[], complete: boolean}} Roads
 * @typedef {{points: number[], labels: string[], complete: boolean}} Landmarks
 */

/**
 * @typedef {object} Feeds
 * @property {MapInfo[]} maps
 * @property {Session[]} sessions The newest, open or ended.
 * @property {Session[]} poses All that are open.
 * @property {Graph} graph
 * @property {Roads} roads
 * @property {Landmarks} landmarks
 * @property {{x: number, y: number, cellSize: number, png: string} | null} occupancy
 */

/**
 * (x, y) is the image's lower left corner.
 * @typedef {{x: number, y: number, cellSize: number, image: ImageBitmap}} Occupancy
 */

// Longer than the server's own deadline.
const TIMEOUT_MS = 30_000;

/**
 * @template {keyof Feeds} Name
 * @param {Name} feed
 * @param {string} map
 * @returns {Promise<Feeds[Name]>}
 */
export async function read(feed, map = "") {
  // The page's own address may hold a password, which fetch refuses.
  const url = new URL(`api/${feed}`, location.origin + location.pathname);
  url.searchParams.set("map", map);
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("the server does not answer");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

/**
 * @param {string} map
 * @returns {Promise<Occupancy | null>}
 */
export async function readOccupancy(map) {
  const grid = await read("occupancy", map);
  if (!grid) return null;
  const text = atob(grid.png);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const image = await createImageBitmap(new Blob([bytes], { type: "image/png" }));
  return { x: grid.x, y: grid.y, cellSize: grid.cellSize, image };
}
