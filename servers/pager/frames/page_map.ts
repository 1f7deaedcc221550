// A sparse table from page numbers to positive integers; 0 stands for no entry.
//
// Entries come in leaves of 64, and the leaves of all tables lie in one array, so a page costs four
// bytes and nothing for the garbage collector to trace. Work on a range is bounded by what the table
// holds as well as by the length of the range.

import { Count, LEAF_ENTRIES, MAX_LEAVES, type Retained } from "../recovery/retained.ts";

const NO_LEAF = 0;
/** The owner of a table that need not survive a crash. */
const NOBODY = 0;

type Storage = Pick<Retained, "counts" | "leafOwner" | "leafKey" | "leafEntries">;

/** Kept for the tables of mapped pages and of files, which do not ask first. */
const SPARE_LEAVES = MAX_LEAVES / 2;

/** The storage of a pager's tables. */
export class Leaves {
  /** Leaf 0 is never handed out, so it reads as empty. */
  readonly entries: Int32Array;
  readonly counts: Uint8Array = new Uint8Array(MAX_LEAVES);
  readonly #free: number[] = [];

  constructor(private readonly storage: Storage) {
    this.entries = storage.leafEntries;
  }

  get used(): number {
    return this.storage.counts[Count.leaves]! - this.#free.length;
  }

  /** `take` never fails, so whoever is about to add many entries asks first. */
  hasRoomFor(leaves: number): boolean {
    return this.used + leaves < MAX_LEAVES - SPARE_LEAVES;
  }

  take(owner: number, key: number): number {
    const { counts, leafOwner, leafKey } = this.storage;
    if (this.used === MAX_LEAVES - 1) throw new Error("the pager's tables are full");
    const leaf = this.#free.pop() ?? ++counts[Count.leaves]!;
    leafOwner[leaf] = owner;
    leafKey[leaf] = key;
    return leaf;
  }

  give(leaf: number): void {
    this.#free.push(leaf);
  }

  /** After a crash: hands each leaf to its owner's table, or else empties it. */
  restore(tables: ReadonlyMap<number, PageMap>): void {
    const { counts, leafOwner, leafKey } = this.storage;
    for (let leaf = counts[Count.leaves]!; leaf > NO_LEAF; leaf--) {
      const entries = this.entries.subarray(leaf * LEAF_ENTRIES, (leaf + 1) * LEAF_ENTRIES);
      const table = tables.get(leafOwner[leaf]!);
      if (table) { for (const entry of entries) if (entry !== 0) this.counts[leaf]!++; }
      else entries.fill(0);
      if (this.counts[leaf] === 0) this.give(leaf);
      else table!.adopt(leafKey[leaf]!, leaf);
    }
  }
}

export class PageMap {
  size = 0;
  readonly #index = new Map<number, number>();
  #recentKey = -1;
  #recentLeaf = NO_LEAF;

  constructor(private readonly leaves: Leaves, private readonly owner: number = NOBODY) {}

  adopt(key: number, leaf: number): void {
    this.#index.set(key, leaf);
    this.size += this.leaves.counts[leaf]!;
    this.#recentKey = -1;
  }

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
    if (leaf === NO_LEAF) {
      this.#index.set(key, this.#recentLeaf = leaf = this.leaves.take(this.owner, key));
    }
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
