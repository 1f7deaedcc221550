// A sparse table from page numbers to positive integers; 0 stands for no entry.
//
// Entries come in leaves of 64, and the leaves of all tables lie in one array, so a page costs four
// bytes and nothing for the garbage collector to trace. Work on a range is bounded by what the table
// holds as well as by the length of the range.

import { doubled } from "./page.ts";

const LEAF_ENTRIES = 64;
/** 256 MiB of entries. */
const MAX_LEAVES = 1 << 20;
const NO_LEAF = 0;

/** The storage of a pager's tables. */
export class Leaves {
  /** Leaf 0 is never handed out, so it reads as empty. */
  entries: Int32Array = new Int32Array(64 * LEAF_ENTRIES);
  counts: Uint8Array = new Uint8Array(64);
  readonly #free: number[] = [];
  #top = 1;

  get used(): number {
    return this.#top - 1 - this.#free.length;
  }

  /** `take` never fails, so whoever is about to add many entries asks first. */
  hasRoomFor(leaves: number): boolean {
    return this.used + leaves < MAX_LEAVES;
  }

  take(): number {
    if (this.#free.length > 0) return this.#free.pop()!;
    if (this.#top === this.counts.length) {
      this.entries = doubled(this.entries);
      this.counts = doubled(this.counts);
    }
    return this.#top++;
  }

  give(leaf: number): void {
    this.#free.push(leaf);
  }
}

export class PageMap {
  size = 0;
  readonly #index = new Map<number, number>();
  #recentKey = -1;
  #recentLeaf = NO_LEAF;

  constructor(private readonly leaves: Leaves) {}

  get leafCount(): number {
    return this.#index.size;
  }

  get(page: number): number {
    const key = Math.floor(page / LEAF_ENTRIES);
    const leaf = key === this.#recentKey ? this.#recentLeaf : this.#find(key);
    return this.leaves.entries[leaf * LEAF_ENTRIES + (page - key * LEAF_ENTRIES)]!;
  }

  set(page: number, value: number): void {
    const key = Math.floor(page / LEAF_ENTRIES);
    let leaf = key === this.#recentKey ? this.#recentLeaf : this.#find(key);
    if (leaf === NO_LEAF) this.#index.set(key, this.#recentLeaf = leaf = this.leaves.take());
    const { entries, counts } = this.leaves;
    const at = leaf * LEAF_ENTRIES + (page - key * LEAF_ENTRIES);
    if (entries[at] === 0) {
      counts[leaf]!++;
      this.size++;
    }
    entries[at] = value;
  }

  delete(page: number): void {
    const key = Math.floor(page / LEAF_ENTRIES);
    const leaf = key === this.#recentKey ? this.#recentLeaf : this.#find(key);
    const at = leaf * LEAF_ENTRIES + (page - key * LEAF_ENTRIES);
    if (this.leaves.entries[at] === 0) return;
    this.leaves.entries[at] = 0;
    this.size--;
    if (--this.leaves.counts[leaf]! > 0) return;
    this.#index.delete(key);
    this.leaves.give(leaf);
    this.#recentLeaf = NO_LEAF;
  }

  /**
   * Visits the entries of a range, in no set order. `visit` may delete the one that it is given, and
   * set any outside the range.
   */
  forEach(from: number, to: number, visit: (value: number, page: number) => void): void {
    if (this.size === 0 || from >= to) return;
    const firstKey = Math.floor(from / LEAF_ENTRIES);
    const lastKey = Math.floor((to - 1) / LEAF_ENTRIES);
    if (lastKey - firstKey < this.#index.size) {
      for (let key = firstKey; key <= lastKey; key++) this.#visitLeaf(key, from, to, visit);
    } else {
      for (const key of this.#index.keys()) {
        if (key >= firstKey && key <= lastKey) this.#visitLeaf(key, from, to, visit);
      }
    }
  }

  /** Deletes the entries of a range, handing each to `visit`. */
  drain(from: number, to: number, visit: (value: number, page: number) => void): void {
    this.forEach(from, to, (value, page) => {
      this.delete(page);
      visit(value, page);
    });
  }

  #find(key: number): number {
    this.#recentKey = key;
    return this.#recentLeaf = this.#index.get(key) ?? NO_LEAF;
  }

  #visitLeaf(key: number, from: number, to: number, visit: (value: number, page: number) => void) {
    const leaf = this.#index.get(key);
    if (leaf === undefined) return;
    const first = key * LEAF_ENTRIES;
    const end = Math.min(to - first, LEAF_ENTRIES);
    for (let entry = Math.max(from - first, 0); entry < end; entry++) {
      const value = this.leaves.entries[leaf * LEAF_ENTRIES + entry]!;
      if (value === 0) continue;
      // Once its last entry is deleted, the leaf may be handed out again.
      const isLast = this.leaves.counts[leaf] === 1;
      visit(value, first + entry);
      if (isLast) return;
    }
  }
}
