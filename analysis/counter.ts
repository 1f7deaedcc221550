// What the counting build of the kernel calls. It counts the operations of each step, and notes
// wherever a run breaks a bound that the analysis relied on. counting.ts puts the calls in.

import type { Linear } from "./builtins.ts";

/** A place in the source, with what the analysis took to be true of it. */
export interface Site {
  place: string;
  limit?: number;
  /** For a built-in. */
  linear?: Linear;
  /** For a function. */
  role?: "step" | "summary" | "outside" | "recursive" | "unreached";
  entry?: string;
}

type Sized = { length: number };

export class Counter {
  /** In all steps so far. */
  operations = 0;
  /** The most operations in one step, and in one that went through each entry. */
  longest = 0;
  readonly through: Map<string, number> = new Map();
  /** The most that the kernel charged in one step. */
  nanoseconds = 0;
  readonly violations: Set<string> = new Set();
  sites: Site[] = [];

  /** Only the kernel's own code is counted, and only within a step. */
  #counts = false;
  /** Within a function with a declared cost, only that cost is asserted. */
  #asserts = false;
  #charged = 0;
  readonly #entries = new Set<string>();
  readonly #depths = new Map<Site, number>();

  /** Forgets the figures so far, such as those of setting a scene up. */
  reset(): void {
    this.operations = this.longest = this.nanoseconds = 0;
    this.through.clear();
  }

  count(): void {
    if (this.#counts) this.operations++;
  }

  enter(index: number): void {
    if (!this.#counts) return;
    const { entry, role, place } = this.sites[index]!;
    this.operations++;
    if (entry) this.#entries.add(entry);
    if (role === "unreached" && this.#asserts) this.violations.add(`${place}: thought unreachable`);
  }

  /** Enters a function that has a role. The result is to be called when it is left. */
  open(index: number): () => void {
    const site = this.sites[index]!;
    const [counted, asserted, before] = [this.#counts, this.#asserts, this.operations];
    const depth = this.#depths.get(site) ?? 0;
    this.#depths.set(site, depth + 1);
    if (site.role === "step") this.#counts = this.#asserts = true;
    if (site.role === "outside") this.#counts = false;
    if (site.role === "recursive") this.#assert(index, depth + 1);
    else if (site.role !== "step") this.#asserts = false;
    this.enter(index);
    return () => {
      this.#depths.set(site, depth);
      [this.#counts, this.#asserts] = [counted, asserted];
      if (site.role === "summary") this.#assert(index, this.operations - before);
      if (site.role === "step") this.#endStep(this.operations - before);
    };
  }

  /** A loop begins its turn number `turn`. */
  turn(index: number, turn: number): void {
    this.count();
    this.#assert(index, turn);
  }

  charge(index: number, nanoseconds: number): number {
    if (this.#counts) this.#charged += nanoseconds;
    this.#assert(index, nanoseconds);
    return nanoseconds;
  }

  spread<Spread extends object>(index: number, value: Spread): Spread | unknown[] {
    const all = Symbol.iterator in Object(value) ? [...value as Iterable<unknown>] : value;
    this.#work(index, Object.keys(all ?? {}).length, 1);
    return all;
  }

  builtIn(index: number, receiver: Sized | undefined, name: string, given: unknown[]): unknown {
    // The call was part of an optional chain.
    if (receiver === undefined) return undefined;
    const { length } = receiver;
    const result = Reflect.apply(Reflect.get(Object(receiver), name), receiver, given);
    if (!this.#counts) return result;
    const { over, perOperation } = this.sites[index]!.linear!;
    const first = given[0] as Sized;
    let size = over === "argument" ? first.length : length;
    if (receiver as unknown === Object) size = Object.keys(first).length;
    const [start, end] = given.slice(-2) as number[];
    if (over === "range" && end !== undefined) size = Math.max(0, Math.min(size, end) - start!);
    // A search stops at what it finds.
    if (name === "indexOf" && result !== -1) size = result as number - Number(given[1] ?? 0);
    this.#work(index, size, perOperation);
    return result;
  }

  /** Runs code of the host's. */
  foreign<Result>(call: () => Result): Result {
    const [counted, asserted] = [this.#counts, this.#asserts];
    this.#counts = this.#asserts = false;
    try {
      return call();
    } finally {
      [this.#counts, this.#asserts] = [counted, asserted];
    }
  }

  #work(index: number, size: number, perOperation: number): void {
    if (this.#counts) this.operations += Math.ceil(size / perOperation);
    this.#assert(index, size);
  }

  #assert(index: number, observed: number): void {
    if (!this.#asserts) return;
    const { place, limit = 0 } = this.sites[index]!;
    if (observed > limit) this.violations.add(`${place}: more than ${limit}`);
  }

  #endStep(operations: number): void {
    this.longest = Math.max(this.longest, operations);
    this.nanoseconds = Math.max(this.nanoseconds, this.#charged);
    for (const entry of this.#entries) {
      this.through.set(entry, Math.max(operations, this.through.get(entry) ?? 0));
    }
    this.#entries.clear();
    this.#charged = 0;
  }
}

export const counter: Counter = new Counter();
