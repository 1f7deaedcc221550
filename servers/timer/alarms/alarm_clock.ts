// Sleeping without a tick: the timer is set for the earliest sleeper, and is off when there is none.

import { DeadlineQueue } from "../../../libsos/abi/support/deadline_queue.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { Deadlines } from "../recovery/deadlines.ts";
import { Comparator, type TimerRegisters } from "./comparator.ts";

export interface AlarmClockParts {
  /** Nanoseconds since boot. */
  now(): number;
  registers: TimerRegisters;
  /** Memory that outlives a crash. */
  retained: Uint8Array;
}

/** All that the handlers need. The timer lab gives them a student's driver in this form. */
export type SleepingClock = Pick<AlarmClock, "now" | "sleep" | "sleepUntil">;

export class AlarmClock {
  readonly now: () => number;
  /** For each sleeper, the function that answers it. */
  readonly #sleepers = new DeadlineQueue<() => void>();
  readonly #comparator: Comparator;
  readonly #deadlines: Deadlines;

  constructor({ now, registers, retained }: AlarmClockParts) {
    this.now = () => Math.floor(now());
    this.#comparator = new Comparator(registers);
    this.#deadlines = new Deadlines(retained);
  }

  /** Gives the nanoseconds still to sleep: 0 unless the caller was cancelled. */
  sleep(nanoseconds: number, caller: Caller): Promise<number> {
    return this.sleepUntil(this.now() + nanoseconds, caller);
  }

  sleepUntil(time: number, caller: Caller): Promise<number> {
    const deadline = this.#deadlines.remember(
      caller.serial,
      Math.min(time, Number.MAX_SAFE_INTEGER),
    );
    return new Promise((resolve) => {
      const finish = () => {
        caller.onCancel(undefined);
        this.#deadlines.finish(caller.serial);
        resolve(Math.max(0, deadline - this.now()));
      };
      // Serial numbers rise, so they keep the order of arrival across a restart too.
      const sleeper = this.#sleepers.add(finish, deadline, caller.serial);
      caller.onCancel(() => {
        this.#sleepers.remove(sleeper);
        finish();
      });
      this.wakeDue();
    });
  }

  wakeDue(): void {
    const now = this.now();
    for (let wake; (wake = this.#sleepers.takeDue(now));) wake();
  }

  /** Sets the timer for the next sleeper. */
  rearm(): void {
    this.#comparator.set(this.#sleepers.deadline);
  }

  /** Call it whenever no handler is running, and before any answer leaves. */
  endTurn(): void {
    this.#deadlines.endTurn();
    this.rearm();
  }
}
