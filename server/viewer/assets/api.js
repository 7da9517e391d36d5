// The server's feeds. Positions are metres in the map's frame, and a list of points is flat:
// x, y, x, y...

/**
 * @typedef {object} MapInfo
 * @property {string} name
 * @property {string} coordinateSystem
 * @property {boolean} frozen
 * @property {number} revision
 * @property {boolean} fixed Its coordinates are.
 * @property {number} lostSigma
 * @property {string} learningVehicle The only one that it learns from, or empty.
 * @property {number[]} learningArea The corners of the only area in which it learns, or none.
 * @property {boolean} mayChange The token is an admin's.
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
 * @property {number[]} levels From the lowest.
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
 * @property {number} level
 * @property {number} [height]
 * @property {Pose} [pose] Absent until the session is tied to the map.
 * @property {{mapFromOdom: Transform, odomFromBody: Transform}} [odometry]
 * @property {[number, number]} [latLon]
 * @property {string} [reason] For its state.
 * @property {string[]} findings
 * @property {{seconds: number, metres: number}} [unconfirmed] Since the map last confirmed the pose.
 * @property {number} [opened] Seconds since 1970, as are all times.
 * @property {number} [heard] When it last sent a measurement.
 * @property {number} [age] Seconds since then.
 */

/**
 * A scan's points are in the body's frame, and it has a pose unless the vehicle is local.
 * @typedef {{points: number[], sequence: number, pose?: Transform}} Scan
 * @typedef {{number: number, time: number, cause: string, restored: number, empty: boolean}} Revision
 * @typedef {{area: number[], appeared: number[], vanished: number[], seen: number}} Place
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
 * @property {Scan | null} scan Of the session that is named.
 * @property {Revision[]} revisions
 * @property {Place[]} changes
 * @property {Graph} graph
 * @property {Roads} roads
 * @property {Landmarks} landmarks
 * @property {{x: number, y: number, cellSize: number, png: string} | null} occupancy
 */

/**
 * The changes that an admin can make, with their parameters.
 * @typedef {object} Actions
 * @property {{session: number, pose: number[], sigmas: number[], level?: number}} hint
 * @property {Record<string, never>} publish
 * @property {Record<string, never>} freeze
 * @property {{revision: number}} rollback
 * @property {{area?: number[], session?: number}} learn
 * @property {{area: number[], level: number}} erase
 */

/**
 * (x, y) is the image's lower left corner.
 * @typedef {{x: number, y: number, cellSize: number, image: ImageBitmap}} Occupancy
 */

// Longer than the server's own deadline.
const TIMEOUT_MS = 30_000;

/**
 * @param {string} path
 * @param {object} parameters
 * @param {RequestInit} options
 */
async function request(path, parameters, options = {}) {
  // The page's own address may hold a password, which fetch refuses.
  const url = new URL(path, location.origin + location.pathname);
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, String(value));
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { ...options, signal }).catch(() => {
    throw new Error("the server does not answer");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

/**
 * @template {keyof Feeds} Name
 * @param {Name} feed
 * @param {string} map
 * @param {{session?: number, level?: number}} parameters
 * @returns {Promise<Feeds[Name]>}
 */
export async function read(feed, map = "", parameters = {}) {
  return (await request(`api/${feed}`, { map, ...parameters })).json();
}

/**
 * @template {keyof Actions} Name
 * @param {Name} action
 * @param {string} map
 * @param {Actions[Name]} parameters
 */
export async function act(action, map, parameters) {
  // No other site's page can send this header, so none can act with the browser's token.
  const options = { method: "POST", headers: { "X-Driftless-Action": action } };
  await request(`actions/${action}`, { map, ...parameters }, options);
}

/**
 * @param {string} map
 * @param {number} level
 * @returns {Promise<Occupancy | null>}
 */
export async function readOccupancy(map, level) {
  const grid = await read("occupancy", map, { level });
  if (!grid) return null;
  const text = atob(grid.png);
  const bytes = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const image = await createImageBitmap(new Blob([bytes], { type: "image/png" }));
  return { x: grid.x, y: grid.y, cellSize: grid.cellSize, image };
}
