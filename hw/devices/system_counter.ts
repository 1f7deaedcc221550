// The 1 GHz count that every timer compares against: the host's clock, or counted work.

import { WIDE_ZERO } from "./wide_zero.ts";

export class SystemCounter {
  #count = WIDE_ZERO;
  #origin = performance.now();
  /** The host's time at which a debugger stopped the count. */
  #stoppedAt: number | undefined;
  #stood = 0;

  constructor(readonly virtual: boolean) {}

  /** Nanoseconds since power-on. */
  now(): number {
    if (this.virtual) return this.#count;
    return Math.floor(((this.#stoppedAt ?? performance.now()) - this.#origin) * 1e6) + WIDE_ZERO;
  }

  /** Halts the count for a debugger, as CNTCR.HDBG does. */
  stop(): void {
    this.#stoppedAt = performance.now();
  }

  /** Gives the nanoseconds since `stop`. */
  start(): number {
    const milliseconds = performance.now() - this.#stoppedAt!;
    this.#stoppedAt = undefined;
    this.#origin += milliseconds;
    this.#stood += milliseconds;
    return milliseconds * 1e6;
  }

  /** The host's milliseconds for which the count has been halted in all. */
  get millisecondsStood(): number {
    return this.#stood + (this.#stoppedAt === undefined ? 0 : performance.now() - this.#stoppedAt);
  }

  /** Accounts for modelled work. The host's clock needs no telling. */
  spend(nanoseconds: number): void {
    this.#count += nanoseconds;
  }

  /** Cores take turns, so the virtual count is set to the time of the one whose turn it is. */
  set(nanoseconds: number): void {
    this.#count = nanoseconds;
  }
}
