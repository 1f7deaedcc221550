// Makes each change take effect once, whether this server crashes or the file server does.
//
// The kernel repeats a call with the same serial number if its server crashes. But if the file
// server crashes, it is the program's call that is repeated, and the file server makes a new call to
// this one. So a change is known by the serial number of the program's call, and its result is kept
// for a while after it was answered.

import { asFailure } from "../../../libsos/recovery/calls.ts";
import type { Journal, Pair } from "../../../libsos/recovery/journal.ts";
import { Table } from "./tables.ts";

/** Well above the number of changes that the file server makes between two commits. */
const MAX_RESULTS = 8192;

type Name = number | string;

/** Most calls have only step 0, which needs no string. */
function nameOf(serial: number, step: number): Name {
  return step === 0 ? serial : `${serial} ${step}`;
}

export class Results {
  /** Oldest first. `key` is the journal's. */
  readonly #results = new Map<Name, { key: number; result: number }>();
  /** A Map's iterator also visits what is added later. */
  readonly #oldest = this.#results.entries();

  constructor(private readonly journal: Journal) {
    const steps = journal.restore<Pair>(Table.step);
    for (const [key, [serial, result]] of journal.restore<Pair>(Table.result)) {
      this.#results.set(nameOf(serial, steps.get(key)?.[0] ?? 0), { key, result });
    }
  }

  has(serial: number, step: number): boolean {
    return this.#results.has(nameOf(serial, step));
  }

  /** The result of `work`, or its error number negated. */
  once(serial: number, step: number, work: () => number | void): number {
    const { journal } = this;
    const name = nameOf(serial, step);
    const earlier = this.#results.get(name);
    if (earlier) return earlier.result;
    const { changes } = journal;
    let result: number;
    try {
      result = work() ?? 0;
    } catch (error) {
      result = -asFailure(error).code;
    }
    if (journal.changes === changes) return result;
    const key = journal.newId();
    this.#results.set(name, { key, result });
    journal.put(Table.result, key, serial, result);
    if (step !== 0) journal.put(Table.step, key, step);
    if (this.#results.size > MAX_RESULTS) this.#forgetOldest();
    return result;
  }

  #forgetOldest(): void {
    const [name, { key }] = this.#oldest.next().value!;
    this.#results.delete(name);
    this.journal.remove(Table.result, key);
    if (typeof name === "string") this.journal.remove(Table.step, key);
  }
}
