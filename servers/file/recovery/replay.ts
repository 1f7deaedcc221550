// After a restart the kernel delivers every unanswered call again, with the same serial number.
// Three kinds of record make each take effect exactly once:
//
// - an *outcome*, committed with the call's effects, is given again in place of running the call;
// - *progress* is how far a long call had got at the last commit;
// - an *intent* is stored at once, just before a change that a restart does not roll back, such as
//   one to a host folder. A call that finds its own intent and the change made knows that it made it.

import { Failure } from "../../../libsos/abi/errno.ts";
import { type Journal, type Pair, Table } from "./journal.ts";

export type Outcome = number | Failure | Record<string, unknown>;

export const INTENT_BYTES = 1 << 16;
const Slot = { serial: 0, first: 1, second: 2, step: 3, words: 4 } as const;
/** The word before the slots counts them out, in a circle. */
const FIRST_SLOT = 1;
const FAILED = 1;
/** Records of calls that never come back, being answered or dead, are dropped beyond this many. */
const MOST_RESTORED = 4096;

export class Replay {
  readonly #journal: Journal;
  readonly #slots: Float64Array;
  readonly #outcomes: Map<number, Pair | Record<string, unknown>>;
  readonly #progress: Map<number, Pair>;
  /** Where the intents from before the restart are, by serial, oldest first. */
  readonly #intents: Map<number, number[]>;
  /** The same, by their first number. */
  readonly #intentsAbout: Map<number, number[]>;

  constructor(journal: Journal, memory: Uint8Array) {
    this.#journal = journal;
    this.#outcomes = this.#restore(Table.outcome);
    this.#progress = this.#restore(Table.progress);
    const slots = this.#slots = new Float64Array(
      memory.buffer,
      memory.byteOffset,
      INTENT_BYTES / 8,
    );
    const count = Math.min(slots[0]!, this.#slotCount);
    const places = Array.from(
      { length: count },
      (_, index) => this.#slotAt(slots[0]! - count + index),
    );
    this.#intents = Map.groupBy(places, (at) => slots[at + Slot.serial]!);
    this.#intentsAbout = Map.groupBy(places, (at) => slots[at + Slot.first]!);
  }

  /** The outcome of a call that had finished before the restart. */
  outcomeOf(serial: number): Outcome | undefined {
    const record = this.#outcomes.size > 0 ? this.#outcomes.get(serial) : undefined;
    if (record === undefined) return undefined;
    this.#outcomes.delete(serial);
    this.#dropOnceAnswered(serial);
    if (!Array.isArray(record)) return record;
    return record[1] === FAILED ? new Failure(record[0]) : record[0];
  }

  finish(serial: number, outcome: Outcome): void {
    if (typeof outcome === "number") this.#journal.put(Table.outcome, serial, outcome);
    else if (outcome instanceof Failure) {
      this.#journal.put(Table.outcome, serial, outcome.code, FAILED);
    } else this.#journal.putValue(Table.outcome, serial, outcome);
    this.#dropOnceAnswered(serial);
  }

  progressOf(serial: number): number {
    return this.#progress.size > 0 ? this.#progress.get(serial)?.[0] ?? 0 : 0;
  }

  intend(serial: number, first: number, second: number, step: number): void {
    const slots = this.#slots;
    const at = this.#slotAt(slots[0]!++);
    slots[at + Slot.serial] = serial;
    slots[at + Slot.first] = first;
    slots[at + Slot.second] = second;
    slots[at + Slot.step] = step;
  }

  /** What this call last intended, for one of its steps, before the restart. */
  intentOf(serial: number, step: number): Pair | undefined {
    const slots = this.#slots;
    const at = this.#intents.get(serial)
      ?.findLast((at) => slots[at + Slot.serial] === serial && slots[at + Slot.step] === step);
    return at === undefined ? undefined : [slots[at + Slot.first]!, slots[at + Slot.second]!];
  }

  /** Voids the old intents about `subject` whose second number is at least `from`. */
  withdraw(subject: number, from: number): void {
    const places = this.#intentsAbout.get(subject);
    if (!places) return;
    this.#intentsAbout.delete(subject);
    const slots = this.#slots;
    for (const at of places) {
      if (slots[at + Slot.first] === subject && slots[at + Slot.second]! >= from) {
        slots[at + Slot.serial] = -1;
      }
    }
  }

  get #slotCount(): number {
    return Math.floor((this.#slots.length - FIRST_SLOT) / Slot.words);
  }

  #slotAt(count: number): number {
    return FIRST_SLOT + count % this.#slotCount * Slot.words;
  }

  /** Answers leave right after a commit, so the removal is published once this one has. */
  #dropOnceAnswered(serial: number): void {
    this.#journal.afterCommit(() => this.#journal.remove(Table.outcome, serial));
  }

  #restore<Value>(table: Table): Map<number, Value> {
    const records = this.#journal.restore<Value>(table);
    for (const serial of records.keys()) {
      if (records.size <= MOST_RESTORED) break;
      records.delete(serial);
      this.#journal.remove(table, serial);
    }
    return records;
  }
}
