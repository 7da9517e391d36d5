// All that is known of one map, kept up to date.

import { read, readOccupancy } from "./api.js";
import { Poller } from "./poller.js";
import { RawTrace } from "./raw_trace.js";
import { layScan } from "./scan_fit.js";
import { Track } from "./track.js";

/** @typedef {"sessions" | "layers" | "failure"} Change */

const POSES_MS = 200;
const SCAN_MS = 250;
const SESSIONS_MS = 2000;
// A connected vehicle that has sent nothing for this long is silent.
const SILENT_SECONDS = 5;
const LAYER_MS = 1000;
// A learning map's layers are read when its counts change. An optimisation changes none of them.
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
  /** @type {import("./api.js").Revision[]} */
  revisions = [];
  /** @type {import("./api.js").Place[]} */
  changes = [];
  /**
   * The watched session's latest, and that laid on the map if it has a pose.
   * @type {import("./api.js").Scan | null}
   */
  scan = null;
  /** @type {import("./scan_fit.js").LaidScan | null} */
  laidScan = null;
  /** @type {number | null} */
  #watched = null;
  /** @type {number | undefined} The sequence number of a scan from before the watch began. */
  #staleScan;
  #chosenLevel = 0;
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
    this.#poller.repeat(() => this.#readScan(), SCAN_MS);
    this.#poller.repeat(() => this.#readChanges(), SESSIONS_MS);

    const everything = () => {
      const { frozen, revision, submaps, landmarks } = this.info;
      return JSON.stringify([this.level, frozen ? [revision, submaps, landmarks] : this.info]);
    };
    this.#keepLayer(
      () => JSON.stringify(this.info),
      () => this.#readGraph(),
    );
    this.#keepLayer(everything, async () => {
      this.landmarks = await read("landmarks", info.name, { level: this.level });
    });
    this.#keepLayer(everything, async () => {
      const occupancy = await readOccupancy(info.name, this.level);
      this.occupancy?.image.close();
      this.occupancy = occupancy;
    });
    const roads = async () => {
      this.roads = await read("roads", info.name);
    };
    this.#keepLayer(() => String(this.info.roadLength), roads);
    const revisions = async () => {
      this.revisions = await read("revisions", info.name);
    };
    this.#keepLayer(() => String(this.info.revision), revisions);
  }

  /** The level that is shown: the one chosen, or the lowest if the map has no such level. */
  get level() {
    const { levels } = this.info;
    return levels.includes(this.#chosenLevel) ? this.#chosenLevel : (levels[0] ?? 0);
  }

  set level(level) {
    this.#chosenLevel = level;
  }

  /** @param {import("./api.js").Session} session */
  isOnAnotherLevel({ level, station }) {
    return !station && level !== this.level && this.info.levels.includes(level);
  }

  /** What the user should know is wrong, or empty. */
  get problem() {
    const complete = this.graph.complete && this.roads.complete && this.landmarks.complete;
    return this.#poller.failure || this.info.fault || (complete ? "" : "only part of it is shown");
  }

  /** @param {number | null} id The session whose scans are read. */
  watch(id) {
    if (id === this.#watched) return;
    this.#watched = id;
    this.scan = this.laidScan = null;
    this.#staleScan = undefined;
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
      const mayHaveMoved = !this.info.frozen && now.time - loaded.time > UNCHANGED_LAYER_MS;
      if (now.version === loaded.version && !mayHaveMoved) return;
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

  async #readScan() {
    const session = this.#watched;
    if (session === null) return;
    const isOpen = this.tracks.get(session)?.session.open;
    const scan = isOpen ? await read("scan", this.info.name, { session }) : null;
    if (session !== this.#watched) return;
    this.#staleScan ??= scan?.sequence ?? 0;
    this.scan = scan?.sequence === this.#staleScan ? null : scan;
    const pose = this.scan?.pose;
    this.laidScan = scan && pose ? layScan(scan.points, pose, this.occupancy) : null;
    this.#onChange("sessions");
  }

  async #readChanges() {
    const changes = await read("changes", this.info.name, { level: this.level });
    if (changes.length + this.changes.length === 0) return;
    this.changes = changes;
    this.#onChange("layers");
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
    const drives = ["tracking", "local", "lost"].includes(session.state);
    if (drives && (session.age ?? 0) > SILENT_SECONDS) session.state = "silent";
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
export function boxAround(lists) {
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
