/**
 * One core: a Cortex-A53 at EL0. The kernel is its EL1: it sets the registers, runs the core for a
 * number of instructions, and takes the exception that ends the run, if one does.
 *
 * A core can also be lent to a guest, which has an EL1 of its own: see guest/.
 */

import { Mmu } from "../mmu.ts";
import type { Ram } from "../ram.ts";
import { Counters } from "./counters.ts";
import { type CpuStatistics, Engine } from "./engine.ts";
import type { Keeping } from "./kept_code.ts";
import { Mode, State, Stop } from "./layout.ts";
import { NO_WATCHPOINTS, type Watchpoint } from "./memory_port.ts";
import { RegisterFile } from "./registers.ts";

export type { CpuStatistics, Watchpoint };

export interface CpuOptions {
  readonly id: number;
  /** The system counter, at 1 GHz, when this run has executed so many instructions. */
  readonly counter: (executedInThisRun: number) => number;
  /** How often control must arrive at a place before it is translated; 0 translates everything. */
  readonly hotness?: number;
  /** Where code is kept from one boot to the next. By default it is not. */
  readonly keeping?: Keeping;
}

/** Translating an instruction costs about as much as interpreting it this often. */
const DEFAULT_HOTNESS = 2500;

/** V8 switches to a function's optimised code only when it is called, so long runs go in slices. */
const SLICE = 1 << 20;

export class Cpu {
  readonly id: number;
  readonly mmu: Mmu;
  /** Exact whenever the core is not running. After an exception the pc is ELR_EL1. */
  readonly registers: RegisterFile;
  /** How many instructions the last run completed, and one more for each nanosecond `stalled`. */
  executed = 0;
  /** How long the last run waited for memory. Only contended_cpu.ts ever does. */
  stalled = 0;
  /** ESR_EL1 and FAR_EL1, as of the last exception. */
  esr = 0;
  far = 0;
  /** The watchpoints of the thread that runs. To change them, assign a new list. */
  watch: readonly Watchpoint[] = NO_WATCHPOINTS;

  readonly #engine: Engine;
  readonly #counter: CpuOptions["counter"];
  readonly #counters: Counters;
  readonly #hotness: number;
  /** Where a core other than the first keeps the first's registers while it runs. */
  readonly #displaced: RegisterFile | undefined;
  #slice = 0;

  constructor(ram: Ram, options: CpuOptions) {
    const engine = this.#engine = Engine.of(ram);
    engine.keeping ??= options.keeping;
    this.id = options.id;
    this.mmu = new Mmu(engine.tlb, options.id);
    const isFirst = engine.cores++ === 0;
    this.registers = isFirst ? engine.registers : new RegisterFile();
    this.#displaced = isFirst ? undefined : new RegisterFile();
    this.#hotness = options.hotness ?? DEFAULT_HOTNESS;
    this.#counter = options.counter;
    this.#counters = new Counters(() =>
      options.counter(this.executed + this.#slice - engine.words[State.budget / 4]!)
    );
  }

  /** Counts for all the cores that share this one's RAM. */
  get statistics(): CpuStatistics {
    return this.#engine.statistics;
  }

  /**
   * Runs until an exception (true), until WFI, WFE or YIELD, or until `limit` instructions are done
   * and control then goes backwards, through a register or to another page. Where it stops does not
   * depend on what has been translated.
   */
  run(limit: number): boolean {
    return this.#execute(limit, Mode.arrive);
  }

  /** Does the slow work that the machine's first run would begin with. False if it was done. */
  prepare(): boolean {
    return this.#engine.prepare();
  }

  /** Writes what all the cores have decoded and translated to the store, for later boots. */
  keepCode(): void {
    this.#engine.keepCode();
  }

  /** Runs exactly one instruction. True if it took an exception. */
  step(): boolean {
    return this.#execute(1, Mode.step);
  }

  /** Opens the exclusive monitor, as the kernel must when it changes threads. */
  clearExclusive(): void {
    if (this.#engine.context.counters === this.#counters) this.#openMonitor();
  }

  #execute(limit: number, mode: number): boolean {
    const { words, tlb, port } = this.#engine;
    if (this.watch !== port.watchpoints) {
      port.watchpoints = this.watch;
      if (this.watch.length > 0) tlb.invalidateAll();
    }
    const { root } = this.mmu;
    const asid = this.mmu.tag(this.mmu.asid);
    if (root !== tlb.root || asid !== tlb.asid) tlb.switchTo(root, asid);
    this.enter();
    const stop = this.advance(limit, mode);
    this.leave();
    if (stop !== Stop.exception) return false;
    this.esr = words[State.syndrome / 4]! >>> 0;
    this.far = port.faultAddress;
    this.#openMonitor();
    return true;
  }

  // A run is `enter`, `advance` and `leave`. A guest's processor calls them itself, so that it can
  // take its own exceptions between one `advance` and the next.

  /** Puts this core's registers in the engine. */
  enter(): void {
    const engine = this.#engine;
    if (engine.context.counters !== this.#counters) this.#takeOver();
    if (this.#displaced) {
      this.#displaced.copyFrom(engine.registers);
      engine.registers.copyFrom(this.registers);
    }
    this.executed = this.stalled = 0;
  }

  /** Runs until `executed` reaches `limit`, or something stops it. Gives the `Stop`. */
  advance(limit: number, mode: number): number {
    const engine = this.#engine;
    const { words } = engine;
    engine.port.retries = this.#hotness === 0 && mode !== Mode.step;
    words[State.stop / 4] = Stop.budget;
    do {
      const slice = this.#slice = Math.ceil(Math.min(limit - this.executed, SLICE));
      words[State.mode / 4] = mode;
      const left = engine.run(slice);
      this.executed += slice - left;
    } while (words[State.stop / 4] === Stop.budget && this.executed < limit);
    return words[State.stop / 4]!;
  }

  leave(): void {
    if (!this.#displaced) return;
    this.registers.copyFrom(this.#engine.registers);
    this.#engine.registers.copyFrom(this.#displaced);
  }

  /** The system counter, between one `advance` and the next. */
  now(): number {
    return this.#counter(this.executed);
  }

  /** Another core ran last, and may have stored anywhere. */
  #takeOver(): void {
    this.#engine.context.counters = this.#counters;
    this.#engine.hotness = this.#hotness;
    this.#openMonitor();
  }

  #openMonitor(): void {
    const { words } = this.#engine;
    words[State.exclusive / 4] = words[State.exclusive / 4 + 1] = 0;
  }
}
