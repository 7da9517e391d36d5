// One session as it is shown: its marker glides from each polled pose to the next.

/** @typedef {import("./api.js").Pose} Pose */
/** @typedef {import("./api.js").Session} Session */

export const SIGMA_HISTORY_MS = 60_000;
const MAX_GLIDE_MS = 1000;
const MAX_TRAIL_POINTS = 600;
// The radius, in sigmas, of the ellipse that holds 95% of a planar Gaussian.
const SIGMAS_95 = Math.sqrt(-2 * Math.log(0.05));

/**
 * The 95% ellipse: its half axes in metres, and the direction of the longer.
 * @param {Pose} pose
 */
export function ellipseOf({ xx, xy, yy }) {
  const mean = (xx + yy) / 2;
  const spread = Math.hypot((xx - yy) / 2, xy);
  return {
    major: SIGMAS_95 * Math.sqrt(mean + spread),
    minor: SIGMAS_95 * Math.sqrt(Math.max(0, mean - spread)),
    angle: Math.atan2(2 * xy, xx - yy) / 2,
  };
}

export class Track {
  /**
   * Where it has been since the paths were last read.
   * @type {{x: number, y: number, time: number}[]}
   */
  trail = [];
  /**
   * Of its position along the longer axis, for the last SIGMA_HISTORY_MS.
   * @type {{time: number, sigma: number}[]}
   */
  sigmas = [];
  /** @type {import("./raw_trace.js").RawTrace | undefined} */
  raw;
  /** @type {Pose | undefined} */
  #from;
  #since = 0;
  #duration = 0;

  /** @param {Session} session */
  constructor(session) {
    this.session = session;
  }

  /**
   * @param {Session} session
   * @param {number} now
   */
  update(session, now) {
    const last = this.session;
    if (session.epoch !== last.epoch) this.raw = undefined;
    if (!session.open || !session.pose || session.epoch !== last.epoch) {
      this.#from = undefined;
      this.trail = [];
    } else if (session.accepted !== last.accepted && !session.station) {
      this.#from = this.poseAt(now);
      this.#duration = Math.min(now - this.#since, MAX_GLIDE_MS);
      this.#since = now;
      if (this.#from) this.trail.push({ x: this.#from.x, y: this.#from.y, time: now });
      if (this.trail.length > MAX_TRAIL_POINTS) this.trail.shift();
    }
    this.session = session;
    if (session.open && session.pose) {
      this.sigmas.push({ time: now, sigma: ellipseOf(session.pose).major / SIGMAS_95 });
      while (this.sigmas[0].time < now - SIGMA_HISTORY_MS) this.sigmas.shift();
    }
  }

  /** @param {number} now */
  isGliding(now) {
    return this.#from !== undefined && now < this.#since + this.#duration;
  }

  /**
   * @param {number} now
   * @returns {Pose | undefined}
   */
  poseAt(now) {
    const from = this.#from;
    const to = this.session.pose;
    if (!from || !to || !this.isGliding(now)) return to;
    const share = Math.max(0, now - this.#since) / this.#duration;
    const turn = Math.atan2(Math.sin(to.yaw - from.yaw), Math.cos(to.yaw - from.yaw));
    return {
      ...to,
      x: from.x + share * (to.x - from.x),
      y: from.y + share * (to.y - from.y),
      yaw: from.yaw + share * turn,
    };
  }
}
