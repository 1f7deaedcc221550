/** What the cores of one machine share: the code cache, the TLB, and the two ways to run code. */

import type { Ram } from "../ram.ts";
import { Helper, type HelperContext } from "./code/helper.ts";
import { Table } from "./code/memory.ts";
import { CodeCache } from "./code_cache.ts";
import { Counters } from "./counters.ts";
import { decode } from "./decoder.ts";
import { Forms } from "./interpreter/forms.ts";
import { RoutineStore } from "./interpreter/routines.ts";
import { type Runtime, startRuntime } from "./interpreter/runtime.ts";
import { type Keeping, KeptCode } from "./kept_code.ts";
import {
  cellOf,
  CodeRecord,
  HEAT_MASK,
  NATIVE_TRAPS,
  SCRATCH_SIZE,
  State,
  System,
} from "./layout.ts";
import { MemoryPort } from "./memory_port.ts";
import { RegisterFile } from "./registers.ts";
import { TranslationBuffer } from "./tlb.ts";
import type { TlbBank } from "./tlb_bank.ts";
import { NO_TRANSLATIONS, Translator } from "./translator/translator.ts";

/** Counts for the whole machine, since it started. */
export interface CpuStatistics {
  /** Host time spent decoding cold code and translating hot code. V8 compiles lazily, after it. */
  translationMilliseconds: number;
  /** Distinct instruction words that the interpreter has decoded. */
  decodedWords: number;
  translatedRegions: number;
  /** Those of them that an earlier boot had kept. */
  keptRegions: number;
  translatedInstructions: number;
  translatedModules: number;
  /** Times that the bounded cache of regions was emptied. */
  translationFlushes: number;
  tlbMisses: number;
}

/** Timing each decoded word would cost a tenth of decoding it, so one in this many is timed. */
const DECODE_SAMPLE = 16;

/** This many exits to the interpreter cost about as much as translating their regions again. */
const MAX_SURPRISES = 100_000;

/**
 * The translator is several times slower until V8 has compiled it, and most programs are short. So
 * for a machine's first instructions, a place must be so many times hotter to be translated.
 */
const YOUTH = { instructions: 400_000_000, factor: 4 } as const;

const engines = new WeakMap<Ram, Engine>();

export class Engine {
  /** The whole memory, state and RAM. */
  readonly words: Int32Array;
  /** The registers that code runs on. */
  readonly registers: RegisterFile;
  readonly tlb: TranslationBuffer;
  /** By exception level. The first guest adds that of EL1. */
  readonly banks: TlbBank[];
  readonly port: MemoryPort;
  /** What helpers see. The running core puts its counters here. */
  readonly context: { -readonly [Key in keyof HelperContext]: HelperContext[Key] };
  cores = 0;
  /** How many arrivals make a place worth translating. The running core sets it. */
  hotness = 0;
  /** Where code is kept between boots, if it is. Set it before the first run. */
  keeping: Keeping | undefined;

  readonly #ram: Ram;
  readonly #code: CodeCache;
  #routines: RoutineStore | undefined;
  #kept: KeptCode | undefined;
  #runtime: Runtime | undefined;
  #translator: Translator | undefined;
  #executed = 0;
  #decodes = 0;
  #decodeMilliseconds = 0;

  static of(ram: Ram): Engine {
    const engine = engines.get(ram) ?? new Engine(ram);
    engines.set(ram, engine);
    return engine;
  }

  private constructor(ram: Ram) {
    const { buffer } = (this.#ram = ram).memory;
    const words = this.words = new Int32Array(buffer);
    for (const table of Table.all) new Uint8Array(buffer).set(table.bytes, table.address);
    const registers = this.registers = new RegisterFile(buffer);
    const scratch = new DataView(buffer, State.scratch, SCRATCH_SIZE);
    this.context = {
      scratch,
      registers,
      counters: new Counters(() => 0),
      decode,
      guest: undefined,
    };
    words[System.traps / 4] = NATIVE_TRAPS;
    this.tlb = new TranslationBuffer(words);
    this.banks = [this.tlb];
    this.#code = new CodeCache(ram, words, this.banks);
    this.port = new MemoryPort(ram, words, this.tlb, this.banks, this.#code);
  }

  /** Writes the interpreter, which a machine with only workers never needs. True if it did so now. */
  prepare(): boolean {
    if (this.#runtime) return false;
    const { words, registers, port } = this;
    const ram = this.#ram;
    const helper = (id: number) => Helper.all[id]!.run(this.context);
    const forms = new Forms();
    const routines = this.#routines = new RoutineStore(words, forms);
    const runtime = this.#runtime = startRuntime(ram.memory, ram.memoryPages, forms, {
      fetch: () => Number(port.fetch()),
      decode: (slot) => Number(this.#decode(routines, slot)),
      heated: (slot) => Number(translator.heated(slot)),
      miss: (description) => port.miss(description),
      finishStore: () => (port.finishStore(), 0),
      straddled: () => (translator.straddled(), 0),
      helper,
    });
    this.#kept = this.keeping && new KeptCode(this.keeping.open, words, routines);
    const translator: Translator = this.#translator = new Translator({
      ram,
      words,
      registers,
      helper,
      port,
      banks: this.banks,
      code: this.#code,
      runtime,
      kept: this.keeping?.regions ? this.#kept : undefined,
      prepare: (slot) => !routines.isFull && this.#decode(routines, slot),
    });
    return true;
  }

  keepCode(): void {
    this.#kept?.save();
  }

  get statistics(): CpuStatistics {
    const counts = this.#translator?.counts ?? NO_TRANSLATIONS;
    return {
      ...counts,
      translationMilliseconds: counts.translationMilliseconds + this.#decodeMilliseconds,
      decodedWords: this.#routines?.size ?? 0,
      tlbMisses: this.port.misses,
    };
  }

  /** Runs from the pc until something stops it, and gives what is left of the budget. */
  run(budget: number): number {
    this.prepare();
    if (this.words[State.surprises / 4]! > MAX_SURPRISES) {
      this.words[State.surprises / 4] = 0;
      this.#translator!.forgetPlain();
    }
    const factor = this.#executed < YOUTH.instructions ? YOUTH.factor : 1;
    this.words[State.hotness / 4] = Math.min(this.hotness * factor, HEAT_MASK);
    const left = this.#runtime!.run(budget);
    this.#executed += budget - left;
    return left;
  }

  /** False if it dropped all code instead, to make room. */
  #decode(routines: RoutineStore, slot: number): boolean {
    if (routines.isFull) {
      this.#code.clear();
      routines.clear();
      return false;
    }
    const timed = ++this.#decodes % DECODE_SAMPLE === 0;
    const start = timed ? performance.now() : 0;
    routines.decodeInto(cellOf(slot), this.words[slot + CodeRecord.words >> 2]!);
    if (timed) this.#decodeMilliseconds += (performance.now() - start) * DECODE_SAMPLE;
    return true;
  }
}
