/**
 * The TLB that running code looks into: for each kind of access, a direct-mapped table from virtual
 * pages to places in the WebAssembly memory.
 *
 * It holds one address space at a time, so that a look-up needs no ASID. A log of the entries in use
 * makes a switch cost no more than they number, and lets the entries of a small working set be put
 * aside under their ASID and brought back. Each core tags its ASIDs, so its entries are its own.
 */

import { Access, type TlbMaintenance } from "../mmu.ts";
import { IDENTITY_TLB, PAGE_BITS, PAGE_MASK, PAGE_SIZE, Tlb } from "./layout.ts";
import type { Shortcuts } from "./shortcuts.ts";

const ENTRY_WORDS = 1 << Tlb.entryBits - 2;
const [TAG_LOW, TAG_HIGH, BASE] = [Tlb.tag / 4, Tlb.tag / 4 + 1, Tlb.base / 4];
const ADDEND = Tlb.addend / 4;
const ALL_ENTRIES = (IDENTITY_TLB + 1) * Tlb.entries;
/** The most entries that are put aside at a switch, and the most spaces that have some. */
const MAX_SAVED = 512;
const MAX_SAVED_SPACES = 64;

/** Entries put aside: for each, its index in the memory's words, then its three words. */
interface Saved {
  root: number;
  count: number;
  readonly entries: Int32Array;
}

export class TranslationBuffer implements TlbMaintenance {
  /** The address space that it holds. */
  root = -1;
  asid = -1;
  /** The log. An entry is in it once at most, however often it is dropped and filled again. */
  readonly #filled = new Int32Array(ALL_ENTRIES);
  readonly #isLogged = new Uint8Array(ALL_ENTRIES);
  #count = 0;
  readonly #saved = new Map<number, Saved>();

  constructor(private readonly words: Int32Array, private readonly shortcuts: Shortcuts) {
    for (let table = 0; table <= IDENTITY_TLB; table++) this.#clear(entryOf(table, 0));
  }

  /** The place of the page that holds an address, or 0. */
  find(access: Access, high: number, low: number): number {
    const { words } = this;
    const entry = entryOf(access, low);
    const hit = words[entry + TAG_LOW] === (low & ~PAGE_MASK) && words[entry + TAG_HIGH] === high;
    return hit ? words[entry + BASE]! >>> 0 : 0;
  }

  /** Adds a page of code, whose place is its record. */
  fillCode(high: number, low: number, record: number, serial: number): void {
    this.fill(IDENTITY_TLB, high, low, record);
    this.words[entryOf(IDENTITY_TLB, low) + TAG_LOW]! ^= serial;
    this.fill(Access.execute, high, low, record);
  }

  fill(table: number, high: number, low: number, place: number): void {
    const { words } = this;
    const entry = entryOf(table, low);
    this.#log(entry);
    words[entry + TAG_LOW] = low & ~PAGE_MASK;
    words[entry + TAG_HIGH] = high;
    words[entry + BASE] = place;
    words[entry + ADDEND] = place - (low & ~PAGE_MASK);
  }

  switchTo(root: number, asid: number): void {
    this.#save();
    this.#empty();
    this.root = root;
    this.asid = asid;
    const saved = this.#saved.get(asid);
    if (saved?.root !== root) return;
    const { words } = this;
    const { entries, count } = saved;
    for (let index = 0; index < count; index++) {
      const entry = entries[4 * index]!;
      this.#log(entry);
      words[entry + TAG_LOW] = entries[4 * index + 1]!;
      words[entry + TAG_HIGH] = entries[4 * index + 2]!;
      words[entry + BASE] = entries[4 * index + 3]!;
      words[entry + ADDEND] = entries[4 * index + 3]! - entries[4 * index + 1]!;
    }
  }

  invalidatePage(asid: number, address: number): void {
    if (asid !== this.asid) return this.invalidateAsid(asid);
    this.shortcuts.empty();
    for (let table = 0; table <= IDENTITY_TLB; table++) {
      const entry = entryOf(table, address | 0);
      if (this.words[entry + BASE] !== 0) this.#clear(entry);
    }
  }

  invalidateAsid(asid: number): void {
    if (asid === this.asid) this.#empty();
    const saved = this.#saved.get(asid);
    if (saved) saved.count = 0;
  }

  invalidateAll(): void {
    this.#empty();
    for (const saved of this.#saved.values()) saved.count = 0;
  }

  /** Drops the entries that let a place be written or executed, in every address space. */
  invalidatePlace(place: number): void {
    this.shortcuts.empty();
    const { words } = this;
    const first = entryOf(Access.write, 0);
    const matches = (entry: number, base: number) => base === (place | 0) && entry >= first;
    for (let index = 0; index < this.#count; index++) {
      const entry = this.#filled[index]!;
      if (matches(entry, words[entry + BASE]!)) this.#clear(entry);
    }
    for (const saved of this.#saved.values()) {
      for (let index = 0; index < saved.count; index++) {
        if (matches(saved.entries[4 * index]!, saved.entries[4 * index + 3]!)) saved.count = 0;
      }
    }
  }

  #log(entry: number): void {
    if (this.#isLogged[numberOf(entry)]) return;
    this.#isLogged[numberOf(entry)] = 1;
    this.#filled[this.#count++] = entry;
  }

  #save(): void {
    let saved = this.#saved.get(this.asid);
    if (!saved) {
      saved = this.#spare();
      this.#saved.set(this.asid, saved);
    }
    const { words } = this;
    const { entries } = saved;
    let count = 0;
    for (let index = this.#count > MAX_SAVED ? -1 : this.#count - 1; index >= 0; index--) {
      const entry = this.#filled[index]!;
      if (words[entry + BASE] === 0) continue;
      entries[4 * count] = entry;
      entries[4 * count + 1] = words[entry + TAG_LOW]!;
      entries[4 * count + 2] = words[entry + TAG_HIGH]!;
      entries[4 * count++ + 3] = words[entry + BASE]!;
    }
    saved.root = this.root;
    saved.count = count;
  }

  /** Room for one more space's entries: new, or that of the space that came first. */
  #spare(): Saved {
    if (this.#saved.size < MAX_SAVED_SPACES) {
      return { root: -1, count: 0, entries: new Int32Array(4 * MAX_SAVED) };
    }
    const [asid, oldest] = this.#saved.entries().next().value!;
    this.#saved.delete(asid);
    return oldest;
  }

  #empty(): void {
    this.shortcuts.empty();
    for (let index = 0; index < this.#count; index++) {
      this.#clear(this.#filled[index]!);
      this.#isLogged[numberOf(this.#filled[index]!)] = 0;
    }
    this.#count = 0;
  }

  /** An empty entry has the tag of a page that another entry serves: 0, for all but the first. */
  #clear(entry: number): void {
    const { words } = this;
    const isFirst = (entry - Tlb.start / 4) % (Tlb.size / 4) === 0;
    words[entry + TAG_LOW] = isFirst ? PAGE_SIZE : 0;
    words[entry + TAG_HIGH] = 0;
    words[entry + BASE] = 0;
  }
}

/** An entry's position among those of all the tables. */
function numberOf(entry: number): number {
  return entry - Tlb.start / 4 >> Tlb.entryBits - 2;
}

/** The index, in the memory's words, of the entry for an address. */
function entryOf(table: number, low: number): number {
  return (Tlb.start + table * Tlb.size >> 2) + (low >>> PAGE_BITS & Tlb.entries - 1) * ENTRY_WORDS;
}
