/**
 * Decides what to translate, compiles it, and keeps the number of regions bounded.
 *
 * A module costs more to make than a small region, so when a place becomes hot, the places that
 * are already warm are translated with it.
 */

import type { Ram } from "../../ram.ts";
import type { CodeCache } from "../code_cache.ts";
import type { Runtime } from "../interpreter/runtime.ts";
import {
  CodeRecord,
  MAX_REGIONS,
  PAGE_MASK,
  State,
  WARMTH_SHIFT,
  WORDS_PER_PAGE,
} from "../layout.ts";
import { floatIsPlain } from "../plain_float.ts";
import type { RegisterFile } from "../registers.ts";
import { assemble, type FunctionDefinition, IMPORT_MODULE, Signature } from "../wasm/module.ts";
import { REGION_IMPORTS } from "./guest_state.ts";
import { findRegion } from "./region.ts";
import { writeRegion } from "./region_writer.ts";

/** When either is reached, every region is dropped, and what is still hot is translated again. */
const MAX_INSTRUCTIONS = 1 << 20;
const MAX_MODULES = 4096;
const MAX_BATCH = 64;
/** A branch is followed if it was taken once for this many arrivals at a hot place. */
const RARITY = 128;

export interface Surroundings {
  readonly ram: Ram;
  readonly words: Int32Array;
  readonly registers: RegisterFile;
  readonly code: CodeCache;
  readonly runtime: Runtime;
  helper(id: number): void;
  /** Gives an instruction that has not run its routine. False if there is no room. */
  prepare(slot: number): boolean;
}

export class Translator {
  readonly counts = {
    translationMilliseconds: 0,
    translatedRegions: 0,
    translatedInstructions: 0,
    translatedModules: 0,
    translationFlushes: 0,
  };
  readonly #imports: WebAssembly.Imports;
  #warm: number[] = [];
  /** Table indices: those given back, and the first never used. */
  #free: number[] = [];
  #unused = 1;
  /** What has been made since the last flush. */
  #instructions = 0;
  #modules = 0;

  constructor(private readonly around: Surroundings) {
    const { ram, runtime: { table, settleFlags }, helper, code } = around;
    this.#imports = { [IMPORT_MODULE]: { memory: ram.memory, table, settleFlags, helper } };
    code.onDrop = (regions) => this.#release(regions);
  }

  /** The place at a slot has become warm or hot. True if it now has a region. */
  heated(slot: number): boolean {
    const { words, ram } = this.around;
    const hotness = words[State.hotness / 4]!;
    if (this.#heatAt(slot) < hotness) {
      if (this.#warm.length < MAX_REGIONS) this.#warm.push(slot);
      return false;
    }
    const start = performance.now();
    const isFull = this.#instructions >= MAX_INSTRUCTIONS || this.#modules >= MAX_MODULES ||
      MAX_REGIONS - this.#unused + this.#free.length <= MAX_BATCH;
    if (isFull) this.#flush();

    const functions: FunctionDefinition[] = [];
    const covered = new Set<number>();
    for (const candidate of [slot, ...this.#warm.splice(-MAX_BATCH)]) {
      const isDue = this.#heatAt(candidate) >= hotness >> WARMTH_SHIFT && !covered.has(candidate) &&
        !words[candidate + CodeRecord.entries >> 2];
      const definition = isDue ? this.#translate(candidate, hotness, covered) : undefined;
      if (definition) functions.push(definition);
    }
    if (functions.length > 0) {
      const { memoryPages } = ram;
      const bytes = assemble({ memoryPages, imports: REGION_IMPORTS, functions, ownsTable: false });
      new WebAssembly.Instance(new WebAssembly.Module(bytes), this.#imports);
      this.#modules++;
      this.counts.translatedModules++;
    }
    this.counts.translationMilliseconds += performance.now() - start;
    if (words[slot + CodeRecord.entries >> 2]) return true;
    words[slot + CodeRecord.heat >> 2]! -= this.#heatAt(slot);
    return false;
  }

  #translate(slot: number, hotness: number, covered: Set<number>): FunctionDefinition | undefined {
    const { words, code, registers, prepare } = this.around;
    const page = code.pageAt(slot);
    if (!page) return undefined;
    const { record } = page;
    const region = findRegion({
      words,
      record,
      minimumWeight: Math.ceil(hotness / RARITY),
      admits: (offset) =>
        words[record + CodeRecord.routines + offset >> 2] !== 0 ||
        hotness === 0 && prepare(record + offset),
    }, slot & PAGE_MASK);
    if (!region) return undefined;

    for (const block of region.blocks) covered.add(record + block.start);
    const body = writeRegion(region, floatIsPlain(registers));
    const index = this.#free.pop() ?? this.#unused++;
    page.regions.push(index);
    words[slot + CodeRecord.entries >> 2] = index;
    this.#instructions += region.size;
    this.counts.translatedInstructions += region.size;
    this.counts.translatedRegions++;
    const name = `region_${(page.hash >>> 0).toString(16)}_${region.entry.toString(16)}`;
    return { signature: Signature.region, body, name, slot: index };
  }

  #heatAt(slot: number): number {
    return this.around.words[slot + CodeRecord.heat >> 2]! & 0xffff;
  }

  #release(regions: number[]): void {
    const { table, interpret } = this.around.runtime;
    for (const index of regions) {
      table.set(index, interpret);
      this.#free.push(index);
    }
  }

  #flush(): void {
    const { words, code } = this.around;
    for (const page of code.pages()) {
      if (page.regions.length === 0) continue;
      this.#release(page.regions);
      page.regions = [];
      const entries = page.record + CodeRecord.entries >> 2;
      words.fill(0, entries, entries + WORDS_PER_PAGE);
    }
    this.#instructions = this.#modules = 0;
    this.counts.translationFlushes++;
  }
}
