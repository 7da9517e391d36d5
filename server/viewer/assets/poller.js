// Repeats requests, one at a time for each job, while the page can be seen.

const RETRY_MS = 1000;

/** @param {number} milliseconds */
function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

export class Poller {
  #stopped = false;
  /** @type {Map<unknown, string>} */
  #failures = new Map();
  #onChange;

  /** @param {() => void} onChange Called when `failure` may have changed. */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** Why a job's latest run failed, or empty. */
  get failure() {
    return [...this.#failures.values()][0] ?? "";
  }

  /**
   * @param {() => Promise<void>} job
   * @param {number} periodMs The least time from one start to the next.
   * @param {number} share The most of the time that the job may take up. A large map is read less
   *     often, so that looking at it does not starve its vehicles.
   */
  async repeat(job, periodMs, share = 1) {
    while (!this.#stopped) {
      // A hidden page gets no frames.
      if (document.hidden) await new Promise(requestAnimationFrame);
      const start = performance.now();
      try {
        await job();
        if (this.#failures.delete(job)) this.#onChange();
      } catch (error) {
        this.#failures.set(job, error instanceof Error ? error.message : String(error));
        this.#onChange();
        await sleep(RETRY_MS);
        continue;
      }
      const taken = performance.now() - start;
      await sleep(Math.max(periodMs, taken / share) - taken);
    }
  }

  stop() {
    this.#stopped = true;
  }
}
