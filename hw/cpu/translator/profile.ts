/** What the interpreter has learnt about the code around one address of the running program. */

import type { CodePage } from "../code_cache.ts";
import { decode } from "../decoder.ts";
import { Cell, cellOf, CodeRecord, PAGE_BITS, PAGE_MASK, PAGE_SIZE } from "../layout.ts";
import type { MemoryPort } from "../memory_port.ts";
import { REACH } from "../wasm/linkage.ts";
import { Instruction } from "./pointers.ts";

/** What a profile is read from. */
export interface Records {
  readonly words: Int32Array;
  readonly port: Pick<MemoryPort, "pageAt">;
  /** How many instructions the region at each index of the table has. */
  readonly regionSizes: Uint16Array;
  /** Instructions that have been decoded lately, by word. */
  readonly instructions: Map<number, Instruction>;
  /** Gives an instruction that has not run its head. False if there is no room. */
  prepare(slot: number): boolean;
}

/** A page that a region may use. Its `bit` stands for it in a set of the region's pages. */
export interface NearPage {
  readonly page: CodePage;
  /** How many bytes it lies from the entry's page. */
  readonly distance: number;
  readonly bit: number;
}

const MAX_PAGES = 31;
/** A jump or an access is steady once it has gone to one place this many times in a row. */
const MIN_STREAK = 64;

/** Instructions are named by their distance, in bytes, from the entry. */
export class Profile {
  /** The entry's offset in its page. */
  readonly offset: number;
  readonly #pages = new Map<number, NearPage | undefined>();

  constructor(
    private readonly records: Records,
    private readonly entry: number,
    /** The exception level that the code runs at. */
    readonly level: number,
    /** Whether to include code that has never run. */
    readonly eager: boolean,
  ) {
    this.offset = entry & PAGE_MASK;
    this.pageAt(0);
  }

  /** How many pages an instruction is from the entry's page. */
  pageNumber(at: number): number {
    return this.offset + at >> PAGE_BITS;
  }

  pageAt(at: number): NearPage | undefined {
    const number = this.pageNumber(at);
    const known = this.#pages.get(number);
    if (known || this.#pages.has(number)) return known;
    const count = this.#pages.size;
    if (Math.abs(at) >= REACH - PAGE_SIZE || count === MAX_PAGES) return undefined;
    const page = this.records.port.pageAt(this.entry + at, this.level);
    const near = page && { page, distance: number * PAGE_SIZE, bit: 1 << count };
    this.#pages.set(number, near);
    return near;
  }

  /** An instruction's place in its code record, or 0. */
  slotAt(at: number): number {
    const near = this.pageAt(at);
    return near ? near.page.record + (this.offset + at & PAGE_MASK) : 0;
  }

  wordAt(at: number): number {
    return this.records.words[this.slotAt(at) + CodeRecord.words >> 2]!;
  }

  /** An instruction that a region may hold. Its head guards it from stores. */
  instructionAt(at: number): Instruction | undefined {
    const { words, instructions, prepare } = this.records;
    const slot = this.slotAt(at);
    if (!slot || !words[cellOf(slot) + Cell.head >> 2] && !(this.eager && prepare(slot))) return;
    const word = words[slot + CodeRecord.words >> 2]!;
    let instruction = instructions.get(word);
    if (!instruction) instructions.set(word, instruction = new Instruction(decode(word)));
    return instruction.meaning.interpreted ? undefined : instruction;
  }

  /** One of an instruction's 16-bit counts in its `Cell`. */
  count(at: number, field: number): number {
    const slot = this.slotAt(at);
    return slot && this.records.words[cellOf(slot) + field >> 2]! >>> 8 * (field & 2) & 0xffff;
  }

  /** Whether a jump keeps to one target, or an access to one page. */
  isSteady(at: number): boolean {
    return this.eager || this.count(at, Cell.taken) >= MIN_STREAK;
  }

  /** How far a jump went last time, or 0. */
  lastDistance(at: number): number {
    return this.records.words[cellOf(this.slotAt(at)) + Cell.distance >> 2]!;
  }

  /** The size of the region that starts at an instruction, or 0. */
  regionSizeAt(at: number): number {
    const slot = this.slotAt(at);
    return slot && this.records.regionSizes[this.records.words[slot + CodeRecord.entries >> 2]!]!;
  }
}
