/**
 * Decides what to translate, compiles it, and keeps the number of regions bounded.
 *
 * A module costs more to make than a small region, so when a place becomes hot, the places that
 * are already warm are translated with it.
 */

import type { Ram } from "../../ram.ts";
import type { CodeCache, CodePage, RegionEntry } from "../code_cache.ts";
import type { Runtime } from "../interpreter/runtime.ts";
import {
  CodeRecord,
  HEAT_MASK,
  MAX_REGIONS,
  PAGE_MASK,
  Register,
  State,
  WARMTH_SHIFT,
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
import { search } from "./search.ts";

/** When either is reached, every region is dropped, and what is still hot is translated again. */
const MAX_INSTRUCTIONS = 1 << 20;
const MAX_MODULES = 4096;
const MAX_WARM = 256;
const MAX_DECODED = 4096;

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
  helper(id: number): void;
  /** Gives an instruction that has not run its routine. False if there is no room. */
  prepare(slot: number): boolean;
}

export const NO_TRANSLATIONS = {
  translationMilliseconds: 0,
  translatedRegions: 0,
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
  /** Table indices: those given back, and the first never used. */
  #free: number[] = [];
  #unused = 1;
  /** What has been made since the last flush. */
  #instructions = 0;
  #modules = 0;

  constructor(private readonly around: Surroundings) {
    const { ram, runtime: { table, settleFlags, drive }, helper, code } = around;
    this.#imports = { [IMPORT_MODULE]: { memory: ram.memory, table, settleFlags, helper, drive } };
    this.#records = {
      ...around,
      regionSizes: new Uint16Array(MAX_REGIONS),
      instructions: new Map(),
    };
    code.onDrop = (page) => this.#release(page, page.regions);
  }

  /** The instruction at the pc, in a slot, has become warm or hot. True if it now has a region. */
  heated(slot: number): boolean {
    const { words, port } = this.around;
    this.#addWarm({ slot, address: this.#pc, level: port.level, slides: false });
    if ((words[slot + CodeRecord.heat >> 2]! & HEAT_MASK) < this.#hotness) return false;
    this.#translateWarm();
    words[slot + CodeRecord.heat >> 2]! &= ~HEAT_MASK;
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

  #translateWarm(): void {
    const { words, ram } = this.around;
    const start = performance.now();
    const isFull = this.#instructions >= MAX_INSTRUCTIONS || this.#modules >= MAX_MODULES ||
      MAX_REGIONS - this.#unused + this.#free.length <= MAX_WARM;
    if (isFull) this.#flush();
    if (this.#records.instructions.size > MAX_DECODED) this.#records.instructions.clear();
    const covered = new Set<number>();
    const functions = this.#warm.splice(0).flatMap((warm) =>
      covered.has(warm.slot) ? [] : this.#translate(warm, this.#hotness === 0, covered) ?? []
    );
    // What lies inside a region needs one of its own only if control goes on arriving there.
    for (const inside of covered) words[inside + CodeRecord.heat >> 2]! &= ~HEAT_MASK;
    if (functions.length > 0) {
      const { memoryPages } = ram;
      const bytes = assemble({ memoryPages, imports: REGION_IMPORTS, functions, ownsTable: false });
      new WebAssembly.Instance(new WebAssembly.Module(bytes), this.#imports);
      for (const { shortcuts } of this.around.banks) shortcuts.empty();
      this.#modules++;
      this.counts.translatedModules++;
    }
    this.counts.translationMilliseconds += performance.now() - start;
  }

  #translate(place: Place, eager: boolean, covered: Set<number>): FunctionDefinition | undefined {
    const { words, registers } = this.around;
    const { slot, address, level, slides } = place;
    const profile = new Profile(this.#records, address, level, eager);
    // A place that became warm earlier may belong to another address space, or be gone.
    if (profile.slotAt(0) !== slot || words[slot + CodeRecord.entries >> 2]) return undefined;
    const entry = search(profile);
    if (!entry) return undefined;

    const region = arrange(entry);
    for (const block of region.blocks) covered.add(profile.slotAt(block.start));
    const style = { expectsPlain: floatIsPlain(registers), slides };
    const { body, assumesPlain, cells } = writeRegion(
      region,
      profile,
      style,
      this.around.banks[level]!.shortcuts,
    );
    const index = this.#free.pop() ?? this.#unused++;
    entry.page.page.regions.push({ slot, index, assumesPlain, cells });
    words[slot + CodeRecord.entries >> 2] = index;
    this.#records.regionSizes[index] = region.size;
    this.#straddles[index] = 0;
    this.#instructions += region.size;
    this.counts.translatedInstructions += region.size;
    this.counts.translatedRegions++;
    const name = `region_${BigInt.asUintN(64, BigInt(address)).toString(16)}`;
    return { signature: Signature.region, body, name, slot: index };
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
