// The deadlines of the sleeps in progress, kept across a crash.
//
// A restarted server receives its calls again. Without these records it would count each sleep
// from the restart. A deadline is its call's progress, so it goes once the call is answered.

import { Calls } from "../../../libsos/recovery/calls.ts";
import { Journal } from "../../../libsos/recovery/journal.ts";

/** Stands in for retained memory in a system that gives this server none. */
const EMPTY_JOURNAL_BYTES = 64;

export class Deadlines {
  readonly #journal: Journal;
  readonly #calls: Calls;

  constructor(memory: Uint8Array) {
    if (memory.length < EMPTY_JOURNAL_BYTES) memory = new Uint8Array(EMPTY_JOURNAL_BYTES);
    this.#journal = new Journal(memory);
    this.#calls = new Calls(this.#journal);
  }

  /** The deadline that the call `serial` was first given; `deadline` if this is the first time. */
  remember(serial: number, deadline: number): number {
    const earlier = this.#calls.progressOf<number>(serial);
    if (earlier !== undefined) return earlier;
    // With no room the sleep still works, and a crash would only lengthen it.
    if (this.#calls.size < this.#calls.limit) this.#calls.recordProgress(serial, deadline);
    return deadline;
  }

  /** The call is being answered. */
  finish(serial: number): void {
    this.#calls.finish(serial);
  }

  endTurn(): void {
    this.#journal.commit();
    this.#calls.endTurn();
  }
}
