// When a server counts as hung, and how long a crashed one waits before it starts again.
// Times are in nanoseconds.

/** A server that uses this much time without once receiving has hung. */
export const HANG_LIMIT = 3e9;
/** A server that spins runs out once in each period. One long stretch is a stalled host. */
const LONGEST_REPORT = 100e6;
/** A crash this soon after the last one belongs to a loop. */
const LOOP_WINDOW = 1e9;
/** So many crashes in a row are restarted at once; later ones wait, doubling. */
const FREE_RESTARTS = 3;
const FIRST_DELAY = 10e6;
const LONGEST_DELAY = 500e6;
/** A server that crashes this often in a row before its first receive will never start. */
const MAX_FALSE_STARTS = 5;

export class Health {
  #receives = 0;
  #usedSinceReceive = 0;
  #receivesAtCrash = 0;
  #lastCrash = -Infinity;
  #loop = 0;
  #falseStarts = 0;

  /** Notes that its budget ran out. True if it has hung. */
  exhausted(receives: number, consumed: number): boolean {
    const used = this.#usedSinceReceive + Math.min(consumed, LONGEST_REPORT);
    this.#usedSinceReceive = receives === this.#receives ? used : 0;
    this.#receives = receives;
    return this.#usedSinceReceive >= HANG_LIMIT;
  }

  /** Notes a crash. Returns the wait before its restart, or undefined if that is hopeless. */
  crashed(receives: number, now: number): number | undefined {
    this.#falseStarts = receives === this.#receivesAtCrash ? this.#falseStarts + 1 : 0;
    this.#loop = now - this.#lastCrash < LOOP_WINDOW ? this.#loop + 1 : 1;
    this.#receivesAtCrash = receives;
    this.#lastCrash = now;
    this.#usedSinceReceive = 0;
    if (this.#falseStarts >= MAX_FALSE_STARTS) return undefined;
    if (this.#loop <= FREE_RESTARTS) return 0;
    return Math.min(LONGEST_DELAY, FIRST_DELAY * 2 ** (this.#loop - FREE_RESTARTS - 1));
  }
}
