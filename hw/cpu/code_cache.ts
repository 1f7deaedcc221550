/**
 * The pages of code that the processor knows, with their cells and regions.
 *
 * A page is known by its contents. A frame is attached to a page when it is first executed, and
 * detached when it changes; the page stays, so code that is loaded again, anywhere, is still
 * translated. While a frame is attached the TLB never lets a store reach it unseen.
 *
 * A page belongs to one exception level, because its regions look into that level's bank of the TLB.
 */

import type { Ram } from "../ram.ts";
import {
  Cell,
  cellOf,
  CodeRecord,
  CodeRecords,
  INSTRUCTION_SIZE,
  PAGE_MASK,
  PAGE_SIZE,
  RAM_START,
  State,
  Tlb,
  WORDS_PER_PAGE,
} from "./layout.ts";
import type { TlbBank } from "./tlb_bank.ts";

/** After this many stores beside its code, a frame may well hold only data, and is detached. */
const MAX_DATA_STORES = 4096;

/** A serial must not reach the bits of a tag that tell pages with the same entry apart. */
const SERIAL_LIMIT = Tlb.entries * PAGE_SIZE;

export interface RegionEntry {
  /** The slot of its first instruction, and its index in the function table. */
  readonly slot: number;
  readonly index: number;
  readonly assumesPlain: boolean;
  /** The cells of its shortcuts. */
  readonly cells: readonly number[];
}

export class CodePage {
  readonly frames = new Set<number>();
  /** The regions that start in it. */
  regions: RegionEntry[] = [];
  /** Stores since it was read. A page that has any is private to its one frame. */
  stores = 0;
  recentlyUsed = true;

  constructor(
    readonly record: number,
    readonly hash: number,
    readonly level: number,
    /** An odd number that no other page has had since all regions were last dropped. */
    readonly serial: number,
  ) {}
}

export class CodeCache {
  /** Called with a page that is new, and with one that is dropped. */
  onCreate: (page: CodePage) => void = () => {};
  onDrop: (page: CodePage) => void = () => {};
  /** For each frame, a bit for each bank of the TLB that may let stores reach it. */
  readonly writable: Uint8Array;
  readonly #byFrame = new Map<number, CodePage>();
  readonly #byHash = new Map<number, CodePage>();
  readonly #byRecord: (CodePage | undefined)[] = [];
  readonly #freeRecords: number[] = [];
  #hand = 0;
  #serial = 1;

  constructor(
    private readonly ram: Ram,
    private readonly words: Int32Array,
    /** By exception level. */
    private readonly banks: readonly TlbBank[],
  ) {
    this.writable = new Uint8Array(ram.holdsCode.length);
    ram.onCodeChanged = (frame) => this.#detach(frame);
  }

  /** The page that a frame holds now. */
  pageIn(frame: number, level: number): CodePage {
    const page = this.attachedTo(frame, level) ?? this.#attach(frame, level);
    page.recentlyUsed = true;
    return page;
  }

  /** The same, but only if it has been executed at that level. */
  attachedTo(frame: number, level: number): CodePage | undefined {
    const page = this.#byFrame.get(frame);
    return page?.level === level ? page : undefined;
  }

  pages(): CodePage[] {
    return this.#byRecord.filter((page) => page !== undefined);
  }

  /** The guest has stored `length` bytes inside one frame. */
  stored(physical: number, length: number): void {
    const frame = Math.floor(physical / PAGE_SIZE);
    const page = this.#byFrame.get(frame);
    if (!page) return;
    if (page.frames.size > 1 || page.stores >= MAX_DATA_STORES) return this.#detach(frame);
    const first = (physical & PAGE_MASK) >> 2;
    const end = (physical & PAGE_MASK) + length + INSTRUCTION_SIZE - 1 >> 2;
    for (let index = first; index < end; index++) {
      if (this.words[cellOf(page.record + index * INSTRUCTION_SIZE) + Cell.head >> 2]) {
        return this.#detach(frame);
      }
    }
    // No instruction that has run has changed: this is data beside the code, or new code.
    const source = firstWordOf(frame);
    this.words.copyWithin(
      (page.record + CodeRecord.words >> 2) + first,
      source + first,
      source + end,
    );
    if (page.stores++ === 0) this.#unlist(page);
  }

  clear(): void {
    for (const page of this.pages()) this.#drop(page);
  }

  #attach(frame: number, level: number): CodePage {
    if (this.#byFrame.has(frame)) this.#detach(frame);
    const source = firstWordOf(frame);
    const hash = this.#hash(source) & ~1 | level;
    let page = this.#byHash.get(hash);
    if (!page || !this.#matches(page, source)) page = this.#create(hash, source, level);
    page.frames.add(frame);
    this.#byFrame.set(frame, page);
    this.ram.holdsCode[frame] = 1;
    this.banks.forEach((bank, index) => {
      if (this.writable[frame]! >> index & 1) bank.invalidatePlace(RAM_START + frame * PAGE_SIZE);
    });
    this.writable[frame] = 0;
    return page;
  }

  #detach(frame: number): void {
    const page = this.#byFrame.get(frame)!;
    this.#byFrame.delete(frame);
    this.ram.holdsCode[frame] = 0;
    this.banks[page.level]!.invalidatePlace(page.record);
    this.words[State.codeChanged / 4] = 1;
    page.frames.delete(frame);
    if (page.stores > 0) this.#drop(page);
  }

  #create(hash: number, source: number, level: number): CodePage {
    if ((this.#serial += 2) >= SERIAL_LIMIT) {
      this.clear();
      this.#serial = 1;
    }
    if (this.#freeRecords.length === 0 && this.#byRecord.length === CodeRecords.count) {
      this.#evict();
    }
    const index = this.#freeRecords.pop() ?? this.#byRecord.length;
    const record = CodeRecords.start + index * CodeRecord.size;
    const page = new CodePage(record, hash, level, this.#serial);
    const contents = page.record + CodeRecord.words >> 2;
    if (index < this.#byRecord.length) {
      this.words.fill(0, record >> 2, record + CodeRecord.size >> 2);
    }
    this.words.copyWithin(contents, source, source + WORDS_PER_PAGE);
    this.#byRecord[index] = page;
    this.#byHash.set(hash, page);
    this.onCreate(page);
    return page;
  }

  /** Drops one page, by the second-chance rule. */
  #evict(): void {
    for (;;) {
      const page = this.#byRecord[this.#hand]!;
      this.#hand = (this.#hand + 1) % CodeRecords.count;
      if (!page.recentlyUsed) return this.#drop(page);
      page.recentlyUsed = false;
    }
  }

  #drop(page: CodePage): void {
    page.stores = 0;
    for (const frame of page.frames) this.#detach(frame);
    this.#unlist(page);
    const index = (page.record - CodeRecords.start) / CodeRecord.size;
    this.#byRecord[index] = undefined;
    this.#freeRecords.push(index);
    this.onDrop(page);
  }

  #unlist(page: CodePage): void {
    if (this.#byHash.get(page.hash) === page) this.#byHash.delete(page.hash);
  }

  #hash(source: number): number {
    const MIXER = 0x9e37_79b1;
    let hash = 0;
    for (let index = source; index < source + WORDS_PER_PAGE; index++) {
      hash = Math.imul(hash ^ this.words[index]!, MIXER);
      hash ^= hash >>> 15;
    }
    return hash;
  }

  #matches(page: CodePage, source: number): boolean {
    const contents = page.record + CodeRecord.words >> 2;
    for (let index = 0; index < WORDS_PER_PAGE; index++) {
      if (this.words[contents + index] !== this.words[source + index]) return false;
    }
    return true;
  }
}

/** The index of a frame's first word in the whole memory. */
function firstWordOf(frame: number): number {
  return RAM_START / 4 + frame * WORDS_PER_PAGE;
}
