/**
 * Decides what to translate, compiles it, and keeps the number of regions bounded.
 *
 * A module costs more to make than a small region, so when a place becomes hot, the places that
 * are already warm are translated with it.
 */

import type { Ram } from "../../ram.ts";
import type { CodeCache, CodePage, RegionEntry } from "../code_cache.ts";
import { HAS_REGION } from "../interpreter/forms.ts";
import type { Runtime } from "../interpreter/runtime.ts";
import type { KeptCode } from "../kept_code.ts";
import {
  Cell,
  cellOf,
  CodeRecord,
  HEAT_MASK,
  INSTRUCTION_SIZE,
  MAX_REGIONS,
  PAGE_MASK,
  Register,
  State,
  WARMTH_SHIFT,
  WORDS_PER_PAGE,
} from "../layout.ts";
import type { MemoryPort } from "../memory_port.ts";
import { floatIsPlain } from "../plain_float.ts";
import type { RegisterFile } from "../registers.ts";
import type { TlbBank } from "../tlb_bank.ts";
import { assemble, type FunctionDefinition, IMPORT_MODULE, Signature } from "../wasm/module.ts";
import { arrange } from "./blocks.ts";
import { REGION_IMPORTS } from "./guest_state.ts";
import { Profile, type Records } from "./profile.ts";
import { writeRegion } from "./region_writer.ts";
import { type Relocatable, relocate } from "./relocation.ts";
import { search } from "./search.ts";

/** When either is reached, every region is dropped, and what is still hot is translated again. */
const MAX_INSTRUCTIONS = 1 << 20;
const MAX_MODULES = 4096;
const MAX_WARM = 256;
const MAX_DECODED = 4096;
/** How often a kept region that does not fit is tried. One of its pages may have yet to run. */
const MAX_TRIES = 4;

/** An instruction's slot in its code record, and the address and exception level at which it ran. */
interface Place {
  readonly slot: number;
  readonly address: number;
  readonly level: number;
  /** Whether its region needs windows that slide. */
  readonly slides: boolean;
}

export interface Surroundings {
  readonly ram: Ram;
  readonly words: Int32Array;
  readonly registers: RegisterFile;
  readonly code: CodeCache;
  readonly port: MemoryPort;
  readonly banks: readonly TlbBank[];
  readonly runtime: Runtime;
  readonly kept: KeptCode | undefined;
  helper(id: number): void;
  /** Gives an instruction that has not run its head. False if there is no room. */
  prepare(slot: number): boolean;
}

export const NO_TRANSLATIONS = {
  translationMilliseconds: 0,
  translatedRegions: 0,
  keptRegions: 0,
  translatedInstructions: 0,
  translatedModules: 0,
  translationFlushes: 0,
};

export class Translator {
  readonly counts = { ...NO_TRANSLATIONS };
  readonly #imports: WebAssembly.Imports;
  readonly #records: Records;
  readonly #warm: Place[] = [];
  /** By table index: how often the region has been left by an access outside its window. */
  readonly #straddles = new Uint16Array(MAX_REGIONS);
  readonly #tries = new WeakMap<Relocatable, number>();
  /** Table indices: those given back, and the first never used. */
  #free: number[] = [];
  #unused = 1;
  /** What has been made since the last flush. */
  #instructions = 0;
  #modules = 0;

  constructor(private readonly around: Surroundings) {
    const { ram, runtime: { table, settleFlags, drive }, helper, code, kept } = around;
    this.#imports = { [IMPORT_MODULE]: { memory: ram.memory, table, settleFlags, helper, drive } };
    this.#records = {
      ...around,
      regionSizes: new Uint16Array(MAX_REGIONS),
      instructions: new Map(),
    };
    code.onCreate = (page) => kept?.load(page);
    code.onDrop = (page) => {
      kept?.drop(page);
      this.#release(page, page.regions);
    };
  }

  /** The instruction at the pc, in a slot, has become warm or hot. True if it now has a region. */
  heated(slot: number): boolean {
    const { words, port } = this.around;
    const place = { slot, address: this.#pc, level: port.level, slides: false };
    const heat = cellOf(slot) + Cell.heat >> 2;
    if ((words[heat]! & HEAT_MASK) < this.#hotness) {
      this.#addWarm(place);
      return false;
    }
    words[heat]! &= ~HEAT_MASK;
    if (!this.#useKept(place)) {
      this.#addWarm(place);
      this.#translateWarm();
    }
    return words[slot + CodeRecord.entries >> 2] !== 0;
  }

  /** Replaces the region at the pc before what the interpreter does in its place becomes warm. */
  straddled(): void {
    const { words, port, port: { level } } = this.around;
    const address = this.#pc;
    const page = port.pageAt(address, level);
    if (!page) return;
    const slot = page.record + (address & PAGE_MASK);
    const index = words[slot + CodeRecord.entries >> 2]!;
    if (index === 0 || ++this.#straddles[index]! < this.#hotness >> WARMTH_SHIFT + 1) return;
    this.#release(
      page,
      page.regions.splice(page.regions.findIndex((each) => each.index === index), 1),
    );
    this.#warm.unshift({ slot, address, level, slides: true });
    this.#translateWarm();
  }

  /** Sign-extended, so that an address in the upper half is exact too. */
  get #pc(): number {
    const { words } = this.around;
    return words[Register.pc / 4 + 1]! * 2 ** 32 + (words[Register.pc / 4]! >>> 0);
  }

  get #hotness(): number {
    return this.around.words[State.hotness / 4]!;
  }

  #addWarm(place: Place): void {
    if (this.#warm.push(place) >= MAX_WARM) this.#warm.shift();
  }

  /** Makes one module of the regions that `write` gives. */
  #compile(write: () => FunctionDefinition[]): void {
    const start = performance.now();
    // No page has more regions than words.
    const isFull = this.#instructions >= MAX_INSTRUCTIONS || this.#modules >= MAX_MODULES ||
      MAX_REGIONS - this.#unused + this.#free.length <= Math.max(MAX_WARM, WORDS_PER_PAGE);
    if (isFull) this.#flush();
    const functions = write();
    if (functions.length > 0) {
      const { memoryPages } = this.around.ram;
      const bytes = assemble({ memoryPages, imports: REGION_IMPORTS, functions, ownsTable: false });
      new WebAssembly.Instance(new WebAssembly.Module(bytes), this.#imports);
      for (const { shortcuts } of this.around.banks) shortcuts.empty();
      this.#modules++;
      this.counts.translatedModules++;
    }
    this.counts.translationMilliseconds += performance.now() - start;
  }

  #translateWarm(): void {
    if (this.#records.instructions.size > MAX_DECODED) this.#records.instructions.clear();
    const covered = new Set<number>();
    this.#compile(() =>
      this.#warm.splice(0).flatMap((warm) =>
        covered.has(warm.slot) ? [] : this.#translate(warm, this.#hotness === 0, covered) ?? []
      )
    );
    // What lies inside a region needs one of its own only if control goes on arriving there.
    for (const inside of covered) this.around.words[cellOf(inside) + Cell.heat >> 2]! &= ~HEAT_MASK;
  }

  #translate(place: Place, eager: boolean, covered: Set<number>): FunctionDefinition | undefined {
    const { words, registers, banks, kept } = this.around;
    const { slot, address, level, slides } = place;
    const profile = new Profile(this.#records, address, level, eager);
    // A place that became warm earlier may belong to another address space, or be gone.
    if (profile.slotAt(0) !== slot || words[slot + CodeRecord.entries >> 2]) return undefined;
    const entry = search(profile);
    if (!entry) return undefined;

    const arranged = arrange(entry);
    for (const block of arranged.blocks) covered.add(profile.slotAt(block.start));
    const style = { expectsPlain: floatIsPlain(registers), slides };
    const region = writeRegion(arranged, profile, style, banks[level]!.shortcuts.available);
    kept?.add(entry.page.page, region);
    return this.#install(region, address, this.#pagesOf(region, address, level) as CodePage[]);
  }

  /**
   * Installs the kept regions of a hot place's page that fit. True if the place needs no
   * translation now: it has its region, or that is to be tried again.
   */
  #useKept({ slot, address, level }: Place): boolean {
    const { words, port, kept } = this.around;
    const offset = address & PAGE_MASK;
    const page = kept && port.pageAt(address, level);
    const regions = page && page.record + offset === slot ? kept.regionsOf(page) : undefined;
    const own = regions?.get(offset);
    if (!own) return false;
    this.#compile(() =>
      [...regions!.values()].flatMap((region) => {
        if (words[page!.record + region.offset + CodeRecord.entries >> 2]) return [];
        const entry = address - offset + region.offset;
        const pages = this.#pagesOf(region, entry, level);
        if (!this.#fits(region, pages, level)) return [];
        this.counts.keptRegions++;
        return this.#install(region, entry, pages);
      })
    );
    if (words[slot + CodeRecord.entries >> 2]) return true;
    const tries = (this.#tries.get(own) ?? 0) + 1;
    this.#tries.set(own, tries);
    if (tries < MAX_TRIES) kept!.heat(slot);
    return tries < MAX_TRIES;
  }

  #pagesOf(region: Relocatable, entry: number, level: number): (CodePage | undefined)[] {
    return region.pages.map((distance) => this.around.port.pageAt(entry + distance, level));
  }

  /** Whether a kept region is what these pages hold. Its instructions then get their heads. */
  #fits(region: Relocatable, pages: (CodePage | undefined)[], level: number): pages is CodePage[] {
    const { words, registers, banks, prepare } = this.around;
    const { blocks, cells, assumesPlain } = region;
    if (pages.includes(undefined) || cells > banks[level]!.shortcuts.available) return false;
    if (assumesPlain && !floatIsPlain(registers)) return false;
    for (let at = 0; at < blocks.length;) {
      let slot = pages[blocks[at++]!]!.record + blocks[at++]!;
      for (let left = blocks[at++]!; left > 0; left--, slot += INSTRUCTION_SIZE) {
        if (words[slot + CodeRecord.words >> 2] !== blocks[at++]) return false;
        // Only an instruction that has a head is guarded from stores.
        if (!words[cellOf(slot) + Cell.head >> 2] && !prepare(slot)) return false;
      }
    }
    return true;
  }

  /** Gives a region its place in the table and its cells. The first page is that of its entry. */
  #install(region: Relocatable, address: number, pages: CodePage[]): FunctionDefinition {
    const { size, assumesPlain } = region;
    const page = pages[0]!;
    const { shortcuts } = this.around.banks[page.level]!;
    const cells = Array.from({ length: region.cells }, () => shortcuts.take());
    const slot = page.record + region.offset;
    const index = this.#free.pop() ?? this.#unused++;
    page.regions.push({ slot, index, assumesPlain, cells });
    this.around.words[slot + CodeRecord.entries >> 2] = index;
    this.around.words[cellOf(slot) + Cell.head >> 2]! |= HAS_REGION;
    this.#records.regionSizes[index] = size;
    this.#straddles[index] = 0;
    this.#instructions += size;
    this.counts.translatedInstructions += size;
    this.counts.translatedRegions++;
    const name = `region_${BigInt.asUintN(64, BigInt(address)).toString(16)}`;
    return { signature: Signature.region, body: relocate(region, pages, cells), name, slot: index };
  }

  /** Drops the regions that expect plain floating point, for a program that does not have it. */
  forgetPlain(): void {
    for (const page of this.around.code.pages()) {
      this.#release(page, page.regions.filter((region) => region.assumesPlain));
      page.regions = page.regions.filter((region) => !region.assumesPlain);
    }
  }

  #release({ level }: CodePage, regions: RegionEntry[]): void {
    const { words, banks, runtime: { table, interpret } } = this.around;
    const { shortcuts } = banks[level]!;
    if (regions.length === 0) return;
    // Some may be on the host's stack, and their cells are about to be another's.
    words[State.codeChanged / 4] = 1;
    shortcuts.empty();
    for (const { slot, index, cells } of regions) {
      shortcuts.release(cells);
      words[slot + CodeRecord.entries >> 2] = 0;
      table.set(index, interpret);
      this.#free.push(index);
    }
  }

  #flush(): void {
    for (const page of this.around.code.pages()) this.#release(page, page.regions.splice(0));
    this.#instructions = this.#modules = 0;
    this.counts.translationFlushes++;
  }
}
