// All that is known of one map, kept up to date.

import { read, readOccupancy } from "./api.js";
import { Poller } from "./poller.js";
import { RawTrace } from "./raw_trace.js";
import { Track } from "./track.js";

/** @typedef {"sessions" | "layers" | "failure"} Change */

const POSES_MS = 200;
const SESSIONS_MS = 2000;
const LAYER_MS = 1000;
// A layer is read when the map's counts have changed. An optimisation moves it and changes none.
const UNCHANGED_LAYER_MS = 30_000;
// Of the time, for each layer.
const LAYER_SHARE = 0.05;

export class LiveMap {
  /** @type {Map<number, Track>} */
  tracks = new Map();
  /** @type {import("./api.js").Graph} */
  graph = { paths: [], closures: [], sightings: [], complete: true };
  /** @type {import("./api.js").Roads} */
  roads = { roads: [], complete: true };
  /** @type {import("./api.js").Landmarks} */
  landmarks = { points: [], labels: [], complete: true };
  /** @type {import("./api.js").Occupancy | null} */
  occupancy = null;
  #hasGraph = false;
  #poller;
  #onChange;

  /**
   * @param {import("./api.js").MapInfo} info The owner keeps it up to date.
   * @param {(change: Change) => void} onChange
   */
  constructor(info, onChange) {
    this.info = info;
    this.#onChange = onChange;
    this.#poller = new Poller(() => this.#onChange("failure"));
    this.#poller.repeat(() => this.#readPoses(), POSES_MS);
    this.#poller.repeat(() => this.#readSessions(), SESSIONS_MS);

    const everything = () => JSON.stringify(this.info);
    this.#keepLayer(everything, () => this.#readGraph());
    this.#keepLayer(everything, async () => {
      this.landmarks = await read("landmarks", info.name);
    });
    this.#keepLayer(everything, async () => {
      const occupancy = await readOccupancy(info.name);
      this.occupancy?.image.close();
      this.occupancy = occupancy;
    });
    const roads = async () => {
      this.roads = await read("roads", info.name);
    };
    this.#keepLayer(() => String(this.info.roadLength), roads);
  }

  /** What the user should know is wrong, or empty. */
  get problem() {
    const complete = this.graph.complete && this.roads.complete && this.landmarks.complete;
    return this.#poller.failure || this.info.fault || (complete ? "" : "only part of it is shown");
  }

  close() {
    this.#poller.stop();
    this.#onChange = () => {};
  }

  /**
   * The corners of a box round all that is drawn, but for the raw paths. Roads may cover a whole
   * city, and count only if there is nothing else.
   * @returns {[number, number, number, number] | null}
   */
  extent() {
    const lists = [this.landmarks.points, ...this.graph.paths.map((path) => path.corrected)];
    for (const { session } of this.tracks.values()) {
      if (session.pose && (session.open || session.station)) {
        lists.push([session.pose.x, session.pose.y]);
      }
    }
    if (this.occupancy) {
      const { x, y, cellSize, image } = this.occupancy;
      lists.push([x, y, x + image.width * cellSize, y + image.height * cellSize]);
    }
    return boxAround(lists) ?? boxAround(this.roads.roads.map((road) => road.points));
  }

  /**
   * @param {() => string} version
   * @param {() => Promise<void>} load
   */
  #keepLayer(version, load) {
    let loaded = { version: "", time: -Infinity };
    const job = async () => {
      const now = { version: version(), time: performance.now() };
      if (now.version === loaded.version && now.time - loaded.time < UNCHANGED_LAYER_MS) return;
      await load();
      loaded = now;
      this.#onChange("layers");
    };
    this.#poller.repeat(job, LAYER_MS, LAYER_SHARE);
  }

  async #readGraph() {
    const asked = performance.now();
    this.graph = await read("graph", this.info.name);
    this.#hasGraph = true;
    for (const track of this.tracks.values()) {
      track.trail = track.trail.filter(({ time }) => time > asked + POSES_MS);
    }
  }

  async #readPoses() {
    const open = await read("poses", this.info.name);
    const ids = new Set(open.map((session) => session.id));
    for (const [id, { session }] of this.tracks) {
      if (session.open && !ids.has(id)) open.push({ ...session, open: false, state: "ended" });
    }
    for (const session of open) this.#note(session);
    this.#onChange("sessions");
  }

  async #readSessions() {
    const sessions = await read("sessions", this.info.name);
    const ids = new Set(sessions.map((session) => session.id));
    for (const [id, { session }] of this.tracks) {
      if (!session.open && !ids.has(id)) this.tracks.delete(id);
    }
    for (const session of sessions) if (!session.open) this.#note(session);
    this.#onChange("sessions");
  }

  /** @param {import("./api.js").Session} session */
  #note(session) {
    const known = this.tracks.get(session.id);
    // The map's extent may grow.
    if (session.pose && !known?.session.pose) this.#onChange("layers");
    const track = known ?? new Track(session);
    this.tracks.set(session.id, track);
    track.update(session, performance.now());

    if (!session.open || !session.odometry || !this.#hasGraph) return;
    track.raw ??= new RawTrace(
      this.graph.paths.filter((path) => path.session === session.id),
      session.odometry.mapFromOdom,
    );
    track.raw.add(session.odometry.odomFromBody);
  }
}

/**
 * @param {number[][]} lists
 * @returns {[number, number, number, number] | null}
 */
function boxAround(lists) {
  let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const points of lists) {
    for (let i = 0; i < points.length; i += 2) {
      left = Math.min(left, points[i]);
      right = Math.max(right, points[i]);
      bottom = Math.min(bottom, points[i + 1]);
      top = Math.max(top, points[i + 1]);
    }
  }
  return left <= right ? [left, bottom, right, top] : null;
}
