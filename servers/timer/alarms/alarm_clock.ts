// Sleeping without a tick: the timer is set for the earliest sleeper, and is off when there is none.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import { Comparator, type TimerRegisters } from "./comparator.ts";
import { DeadlineTable } from "../recovery/deadline_table.ts";
import { Sleepers } from "./sleepers.ts";

export interface AlarmClockParts {
  /** Nanoseconds since boot. */
  now(): number;
  registers: TimerRegisters;
  /** Memory that outlives a crash. */
  retained: Uint8Array;
}

export class AlarmClock {
  readonly now: () => number;
  #sleepers = new Sleepers();
  #comparator: Comparator;
  #deadlines: DeadlineTable;
  /** Calls whose answers are about to leave, and those whose answers have left. */
  #answering: number[] = [];
  #answered: number[] = [];

  constructor({ now, registers, retained }: AlarmClockParts) {
    this.now = () => Math.floor(now());
    this.#comparator = new Comparator(registers);
    this.#deadlines = new DeadlineTable(retained, this.now());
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
        this.#answering.push(caller.serial);
        resolve(Math.max(0, deadline - this.now()));
      };
      // Serial numbers rise, so they keep the order of arrival across a restart too.
      const sleeper = this.#sleepers.add(deadline, caller.serial, finish);
      caller.onCancel(() => {
        this.#sleepers.remove(sleeper);
        finish();
      });
      this.wakeDue();
    });
  }

  wakeDue(): void {
    this.#sleepers.wakeDue(this.now());
  }

  /** Sets the timer for the next sleeper. */
  rearm(): void {
    this.#comparator.set(this.#sleepers.next);
  }

  /** Call it once before each batch of answers: a deadline must outlive its answer's sending. */
  tidy(): void {
    for (const serial of this.#answered) this.#deadlines.forget(serial);
    this.#answered = this.#answering;
    this.#answering = [];
  }
}
