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

/** What `work` gives, or its error number negated. */
export function resultOf(work: () => number | void): number {
  try {
    return work() ?? 0;
  } catch (error) {
    return -asFailure(error).code;
  }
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

  /** The result of a change that has been made. */
  find(serial: number, step: number): number | undefined {
    return this.#results.get(nameOf(serial, step))?.result;
  }

  keep(serial: number, step: number, result: number): void {
    const { journal } = this;
    const key = journal.newId();
    this.#results.set(nameOf(serial, step), { key, result });
    journal.put(Table.result, key, serial, result);
    if (step !== 0) journal.put(Table.step, key, step);
    if (this.#results.size > MAX_RESULTS) this.#forgetOldest();
  }

  /** The result of `work`, which is done unless it has been. */
  once(serial: number, step: number, work: () => number | void): number {
    const earlier = this.find(serial, step);
    if (earlier !== undefined) return earlier;
    const { changes } = this.journal;
    const result = resultOf(work);
    if (this.journal.changes !== changes) this.keep(serial, step, result);
    return result;
  }

  #forgetOldest(): void {
    const [name, { key }] = this.#oldest.next().value!;
    this.#results.delete(name);
    this.journal.remove(Table.result, key);
    if (typeof name === "string") this.journal.remove(Table.step, key);
  }
}
