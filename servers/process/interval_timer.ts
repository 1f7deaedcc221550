// A timer that expires once or periodically, by the machine's clock or by one of CPU time.

import type { Alarm, Alarms } from "./alarms.ts";
import { MICROSECOND, MILLISECOND } from "./bytes.ts";

/** Expiries that come faster than this are reported together, so that they cannot flood us. */
const SHORTEST_GAP = 200 * MICROSECOND;
const LONGEST_CPU_POLL = 100 * MILLISECOND;

export interface Setting {
  /** The time until the next expiry; 0 if it is disarmed. */
  value: number;
  interval: number;
}

export class IntervalTimer {
  #deadline: number | undefined;
  #interval = 0;
  #alarm: Alarm | undefined;

  /**
   * `expire` is told how many expiries have passed. CPU time passes no faster than `speed` times
   * the machine's, so such a timer looks again at the earliest moment at which it could be due.
   */
  constructor(
    private readonly alarms: Alarms,
    private readonly now: () => number,
    private readonly expire: (count: number) => void,
    readonly clock: () => number = now,
    private readonly speed: number = 1,
  ) {}

  get(): Setting {
    const value = this.#deadline === undefined ? 0 : Math.max(this.#deadline - this.clock(), 1);
    return { value, interval: this.#interval };
  }

  /** `deadline` is a time of the timer's clock; undefined disarms it. */
  set(deadline: number | undefined, interval: number = 0): void {
    this.alarms.cancel(this.#alarm);
    this.#deadline = deadline;
    this.#interval = deadline === undefined ? 0 : interval;
    if (deadline !== undefined) this.#wait(this.clock(), 0);
  }

  #wait(time: number, atLeast: number): void {
    const delay = Math.max((this.#deadline! - time) / this.speed, atLeast);
    this.#alarm = this.alarms.at(this.now() + delay, () => this.#look(time, delay));
  }

  #look(before: number, delay: number): void {
    const time = this.clock();
    const late = time - this.#deadline!;
    if (late < 0) {
      // A blocked thread uses no time, and should not be looked at ever more often.
      const idle = time === before ? Math.min(delay * 2, LONGEST_CPU_POLL) : 0;
      return this.#wait(time, Math.max(idle, SHORTEST_GAP));
    }
    const count = this.#interval > 0 ? Math.floor(late / this.#interval) + 1 : 1;
    this.#deadline = this.#interval > 0 ? this.#deadline! + count * this.#interval : undefined;
    if (this.#deadline !== undefined) this.#wait(time, SHORTEST_GAP);
    this.expire(count);
  }
}
