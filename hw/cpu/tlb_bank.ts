/**
 * The TLB that running code looks into: for each kind of access, a direct-mapped table from virtual
 * pages to places in the WebAssembly memory.
 *
 * Each exception level has a bank of such tables, so a look-up needs no check of privilege, and an
 * exception drops nothing. A log of the entries in use makes emptying a bank cost no more than they
 * number.
 */

import { Access } from "../mmu.ts";
import { IDENTITY_TLB, PAGE_BITS, PAGE_MASK, PAGE_SIZE, Tlb } from "./layout.ts";
import { Shortcuts } from "./shortcuts.ts";

const ENTRY_WORDS = 1 << Tlb.entryBits - 2;
export const [TAG_LOW, TAG_HIGH, BASE] = [Tlb.tag / 4, Tlb.tag / 4 + 1, Tlb.base / 4];
const ADDEND = Tlb.addend / 4;
const ALL_ENTRIES = (IDENTITY_TLB + 1) * Tlb.entries;

/** An entry is named by its index in the memory's words. */
export class TlbBank {
  /** The copies that this level's regions keep of its entries. */
  readonly shortcuts: Shortcuts;
  /** The log. An entry is in it once at most, however often it is dropped and filled again. */
  protected readonly filled: Int32Array = new Int32Array(ALL_ENTRIES);
  protected count = 0;
  readonly #isLogged = new Uint8Array(ALL_ENTRIES);
  readonly #start: number;

  constructor(protected readonly words: Int32Array, level: number) {
    this.#start = Tlb.start + level * Tlb.bankSize >> 2;
    this.shortcuts = new Shortcuts(words, level);
    for (let table = 0; table <= IDENTITY_TLB; table++) this.clear(this.entryOf(table, 0));
  }

  /** The place of the page that holds an address, or 0. */
  find(access: Access, high: number, low: number): number {
    const { words } = this;
    const entry = this.entryOf(access, low);
    const hit = words[entry + TAG_LOW] === (low & ~PAGE_MASK) && words[entry + TAG_HIGH] === high;
    return hit ? words[entry + BASE]! >>> 0 : 0;
  }

  /** Adds a page of code, whose place is its record. */
  fillCode(high: number, low: number, record: number, serial: number): void {
    this.set(this.entryOf(IDENTITY_TLB, low), high, low & ~PAGE_MASK ^ serial, record);
    this.fill(Access.execute, high, low, record);
  }

  fill(access: Access, high: number, low: number, place: number): void {
    this.set(this.entryOf(access, low), high, low & ~PAGE_MASK, place);
  }

  /** Drops every page whose address could end in these 32 bits. */
  dropPage(low: number): void {
    let dropped = false;
    for (let table = 0; table <= IDENTITY_TLB; table++) {
      const entry = this.entryOf(table, low);
      if (this.words[entry + BASE] === 0) continue;
      this.clear(entry);
      dropped = true;
    }
    if (dropped) this.shortcuts.empty();
  }

  /** Drops the entries that let a place be written or executed. */
  invalidatePlace(place: number): void {
    this.shortcuts.empty();
    const { words, filled } = this;
    const first = this.entryOf(Access.write, 0);
    for (let index = 0; index < this.count; index++) {
      const entry = filled[index]!;
      if (entry >= first && words[entry + BASE] === (place | 0)) this.clear(entry);
    }
  }

  empty(): void {
    this.shortcuts.empty();
    for (let index = 0; index < this.count; index++) {
      this.clear(this.filled[index]!);
      this.#isLogged[this.#numberOf(this.filled[index]!)] = 0;
    }
    this.count = 0;
  }

  protected entryOf(table: number, low: number): number {
    return this.#start +
      (table * Tlb.entries + (low >>> PAGE_BITS & Tlb.entries - 1)) * ENTRY_WORDS;
  }

  protected set(entry: number, tagHigh: number, tagLow: number, place: number): void {
    const { words } = this;
    if (!this.#isLogged[this.#numberOf(entry)]) {
      this.#isLogged[this.#numberOf(entry)] = 1;
      this.filled[this.count++] = entry;
    }
    words[entry + TAG_LOW] = tagLow;
    words[entry + TAG_HIGH] = tagHigh;
    words[entry + BASE] = place;
    words[entry + ADDEND] = place - tagLow;
  }

  /** An empty entry has the tag of a page that another entry serves: 0, for all but the first. */
  protected clear(entry: number): void {
    const { words } = this;
    const isFirst = (this.#numberOf(entry) & Tlb.entries - 1) === 0;
    words[entry + TAG_LOW] = isFirst ? PAGE_SIZE : 0;
    words[entry + TAG_HIGH] = 0;
    words[entry + BASE] = 0;
  }

  /** An entry's position among those of all the tables. */
  #numberOf(entry: number): number {
    return entry - this.#start >> Tlb.entryBits - 2;
  }
}
