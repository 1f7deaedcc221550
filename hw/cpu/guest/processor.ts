/**
 * A virtual processor: a guest's EL1 and EL0, which run on a core that the kernel lends to them.
 *
 * The engine runs the guest's code as it runs any other, and stops at each exception. This file then
 * carries out the instruction, if it is a system instruction that the decode table leaves out, or
 * has the guest take the exception. The kernel hears only of what needs a monitor: an `Exit`.
 */

import { GenericTimer } from "../../devices/generic_timer.ts";
import { Access, FaultStatus } from "../../mmu.ts";
import type { Ram } from "../../ram.ts";
import type { Cpu } from "../cpu.ts";
import { Engine } from "../engine.ts";
import { AccessBits } from "../interpreter/steps.ts";
import {
  CodeRecord,
  DAIF_MASK,
  INSTRUCTION_SIZE,
  IRQ_MASK,
  Mode,
  NATIVE_TRAPS,
  PAGE_MASK,
  PAGE_SIZE,
  Register,
  State,
  Stop,
  System,
  Wait,
} from "../layout.ts";
import { NO_WATCHPOINTS } from "../memory_port.ts";
import { RegisterFile } from "../registers.ts";
import { Abort, CLASS_SHIFT, ExceptionClass, syndrome } from "../syndrome.ts";
import { GuestMmu } from "./guest_mmu.ts";
import { GuestTlb } from "./guest_tlb.ts";
import { ProcessMode, ProcessState, Vector } from "./process_state.ts";
import { executeSystem, isSystemInstruction, trapDetails } from "./system_instructions.ts";
import { SystemRegisters, UserMay } from "./system_registers.ts";

/** What the processor cannot do itself. Nothing of it has happened until `complete` is called. */
export type Exit =
  | { kind: "mmio"; address: number; size: number; write: boolean; value: bigint }
  | { kind: "unmapped"; address: number; access: keyof typeof Access }
  | { kind: "hypercall"; immediate: number; x0: bigint; x1: bigint; x2: bigint; x3: bigint }
  | { kind: "timer" };

/** How an exit ends. `values` has what a load gives, or x0 to x3 after a hypercall. */
export interface Completion {
  outcome: "done" | "abort" | "retry";
  values: bigint[];
}

/** Why a run ended: an exit, its limit, a hint that the guest is spinning, or WFI. */
export type Outcome = Exit | "preempted" | "spinning" | "standby";

/** An exception takes the host as long as some hundreds of instructions, so a run has only so many. */
const MAX_STOPS = 256;
/**
 * A run looks at the clock after this many instructions. A kernel has much cold code, which under
 * the host's clock takes ten times the nanosecond that an instruction is allowed.
 */
const SLICE = 50_000;

const ERET = 0xd69f03e0 | 0;
const PC = Register.pc / 4;
const SYSTEM_WORDS = (System.end - System.start) / 4;
const STATUS_MASK = 0x3f;
/** The details of a trap that has a condition, which in AArch64 is "always". */
const UNCONDITIONAL = 0x1e0_0000;
const MMIO_SIZES = [1, 2, 4, 8];

function isHypercall(word: number): boolean {
  return (word & 0xffe0_001e) === (0xd400_0002 | 0);
}

/** Floating point and SIMD, their loads and stores, and accesses to FPCR and FPSR. */
function usesFloat(word: number): boolean {
  return (word & 0x0c00_0000) === 0x0c00_0000 || (word & 0xffdf_ffc0) === (0xd51b_4400 | 0);
}

/** What the virtual processors of one board share. */
class Shared {
  static readonly #all = new WeakMap<Engine, Shared>();
  readonly tlb: GuestTlb;
  /** `System` as it is when no guest runs. */
  readonly native = new Int32Array(SYSTEM_WORDS);
  readonly snapshot = new RegisterFile();
  #latest = 0;

  static of(engine: Engine): Shared {
    return this.#all.get(engine) ?? this.#all.set(engine, new Shared(engine)).get(engine)!;
  }

  constructor(engine: Engine) {
    this.tlb = new GuestTlb(engine);
    this.native[System.traps - System.start >> 2] = NATIVE_TRAPS;
  }

  /** Cores take turns, so one may be behind another. A guest must not see time go back. */
  count(now: number): number {
    return this.#latest = Math.max(this.#latest, now);
  }

  loadUserBank(): void {
    this.tlb.loadUserBank();
  }
}

export class VirtualProcessor {
  /** The levels of the IRQ line and of the virtual timer's. */
  irq = false;
  timerLine = false;

  readonly #engine: Engine;
  readonly #words: Int32Array;
  readonly #shared: Shared;
  readonly #state: ProcessState;
  readonly #mmu: GuestMmu;
  readonly #timer: GenericTimer;
  readonly #system: SystemRegisters;
  /** `System` in the engine's memory, and where it is kept between runs. */
  readonly #live: Int32Array;
  readonly #saved = new Int32Array(SYSTEM_WORDS);
  #cpu!: Cpu;

  /** The last exit, how it is to end, and the syndrome of the abort that it may become. */
  #exit: Exit | undefined;
  #completion: Completion | undefined;
  #abort = 0;
  /** The level of the timer's line that the monitor knows of. */
  #timerReported = false;

  constructor(ram: Ram) {
    const engine = this.#engine = Engine.of(ram);
    const words = this.#words = engine.words;
    const shared = this.#shared = Shared.of(engine);
    this.#live = words.subarray(System.start / 4, System.end / 4);
    this.#state = new ProcessState(words);
    this.#mmu = new GuestMmu(ram, shared.tlb);
    this.#timer = new GenericTimer(() => this.#now(), (level) => this.timerLine = level);
    this.#system = new SystemRegisters(words, this.#state, this.#mmu, shared.tlb, this.#timer);
  }

  /** When the timer's line will next rise. */
  get deadline(): number {
    return this.#timer.deadline;
  }

  /** The state after power-on, in the thread's `registers` too. */
  reset(registers: RegisterFile, entry: number, x0: bigint, affinity: number): void {
    registers.bytes.fill(0);
    registers.x[0] = x0;
    registers.x[Register.pc / 8] = BigInt(entry);
    this.#saved.fill(0)[System.daif - System.start >> 2] = DAIF_MASK;
    this.#state.mode = ProcessMode.el1h;
    this.#state.isIllegal = this.#state.mayStep = false;
    this.#system.reset(affinity);
    this.#exit = this.#completion = undefined;
    this.#timerReported = false;
  }

  /** Some of the state, between runs. */
  inspect(
    registers: RegisterFile,
  ): { pc: bigint; pstate: number; elr: bigint; esr: number; far: bigint } {
    const saved = new BigUint64Array(this.#saved.buffer);
    const [elr, far] = [System.elr, System.far].map((at) => saved[at - System.start >> 3]!);
    const [esr, daif] = [System.esr, System.daif].map((at) => this.#saved[at - System.start >> 2]!);
    const pstate = (registers.nzcv | daif! | this.#state.mode) >>> 0;
    return { pc: registers.x[Register.pc / 8]!, pstate, elr: elr!, esr: esr! >>> 0, far: far! };
  }

  /** Ends the last exit. It takes effect at the start of the next run. */
  complete(completion: Completion): void {
    this.#completion = completion;
    this.#timerReported = this.timerLine;
  }

  /**
   * Runs on a core that holds the guest's registers, as `Cpu.run` does. The address space that is
   * set in the core's MMU is stage 2.
   */
  run(cpu: Cpu, limit: number): Outcome {
    const { port, context } = this.#engine;
    const { regime } = this.#mmu;
    this.#cpu = cpu;
    cpu.enter();
    port.watchpoints = NO_WATCHPOINTS;
    port.guest = this.#mmu;
    context.guest = this.#shared;
    this.#live.set(this.#saved);
    this.#words[System.irq / 4] = this.irq ? IRQ_MASK : 0;
    this.#state.publish();
    regime.hostRoot = cpu.mmu.root;
    regime.hostAsid = cpu.mmu.asid;
    this.#shared.tlb.select(regime);

    const outcome = this.#finishExit() ?? this.#runSlices(limit);
    if (typeof outcome === "object") this.#exit = outcome;

    this.#saved.set(this.#live);
    this.#live.set(this.#shared.native);
    port.guest = context.guest = undefined;
    cpu.leave();
    return outcome;
  }

  #now(): number {
    return this.#shared.count(Math.floor(this.#cpu.now()));
  }

  /** Brings the timer up to date, and gives the time until its line rises. */
  #updateTimer(): number {
    const timer = this.#timer;
    if (timer.deadline === Infinity) return Infinity;
    const now = this.#now();
    timer.update(now);
    return timer.deadline - now;
  }

  #runSlices(limit: number): Outcome {
    const cpu = this.#cpu;
    const end = cpu.now() + limit - cpu.executed;
    let sliceEnd = Math.min(limit, SLICE);
    for (let stops = 0; stops < MAX_STOPS; stops++) {
      if (cpu.executed >= sliceEnd) {
        if (cpu.executed >= limit || cpu.now() >= end) break;
        sliceEnd = Math.min(limit, cpu.executed + SLICE);
      }
      const outcome = this.#runToStop(sliceEnd);
      if (outcome) return outcome;
    }
    return "preempted";
  }

  #runToStop(limit: number): Outcome | undefined {
    const state = this.#state;
    const cpu = this.#cpu;
    const untilTimer = this.#updateTimer();
    if (this.timerLine && !this.#timerReported) return { kind: "timer" };
    if (this.irq && !(this.#words[System.daif / 4]! & IRQ_MASK)) state.enterVector(Vector.irq);
    const isStepping = state.level === 0 && this.#system.stepsUser;
    if (isStepping && !state.mayStep) return this.#raise(ExceptionClass.step, Abort.debugEvent);
    if (state.isIllegal) return this.#raise(ExceptionClass.illegalState);
    if (state.level === 0) this.#shared.loadUserBank();

    // A check in every floating-point instruction would slow all programs, and Linux needs none. So
    // while they are trapped, the guest runs one instruction at a time.
    const trapsFloat = this.#system.floatTraps >> state.level & 1;
    if (trapsFloat && usesFloat(this.#instruction())) {
      return this.#raise(ExceptionClass.floatAccess, UNCONDITIONAL);
    }
    if (trapsFloat || isStepping) return this.#step();
    return this.#stopped(cpu.advance(Math.min(limit, cpu.executed + untilTimer), Mode.arrive));
  }

  #step(): Outcome | undefined {
    const cpu = this.#cpu;
    const before = cpu.executed;
    const stop = cpu.advance(before + 1, Mode.step);
    if (cpu.executed > before) this.#state.mayStep = false;
    return this.#stopped(stop);
  }

  /** The word at the pc, or 0 if it cannot be fetched. */
  #instruction(): number {
    const { banks, port } = this.#engine;
    const words = this.#words;
    const bank = banks[this.#state.level]!;
    const [high, low] = [words[PC + 1]!, words[PC]!];
    if (!bank.find(Access.execute, high, low) && !port.fetch()) return 0;
    const slot = bank.find(Access.execute, high, low) + (low & PAGE_MASK);
    return words[slot + CodeRecord.words >> 2]!;
  }

  #stopped(stop: number): Outcome | undefined {
    if (stop === Stop.budget) return;
    if (stop === Stop.wait) return this.#waited(this.#words[System.wait / 4]!);
    const words = this.#words;
    const esr = words[State.syndrome / 4]!;
    switch (esr >>> CLASS_SHIFT) {
      case ExceptionClass.undefined:
        return this.#emulate(this.#instruction());
      case ExceptionClass.instructionAbort: {
        const untagged = this.#mmu.untagged(words[PC + 1]!);
        if (untagged === words[PC + 1]) return this.#aborted(esr);
        words[PC + 1] = untagged;
        return;
      }
      case ExceptionClass.dataAbort: {
        if ((esr & STATUS_MASK) !== FaultStatus.alignment) return this.#aborted(esr);
        const at = State.missedAddress / 4;
        return this.#raiseAbort(esr, words[at + 1]!, words[at]!);
      }
      case ExceptionClass.pcAlignment:
        this.#cpu.executed++;
        return void this.#state.raiseAt(esr, words[PC + 1]!, words[PC]!);
      default:
        return this.#raise(esr >>> CLASS_SHIFT, esr & 0xffff);
    }
  }

  /** WFI, WFE or YIELD has just completed. */
  #waited(hint: number): Outcome | undefined {
    const isForEvent = hint === Wait.event;
    const permission = isForEvent ? UserMay.waitForEvent : UserMay.waitForInterrupt;
    if (hint !== Wait.yield && this.#state.level === 0 && !(this.#system.control & permission)) {
      this.#state.movePc(-INSTRUCTION_SIZE);
      return this.#raise(ExceptionClass.wait, UNCONDITIONAL | Number(isForEvent));
    }
    if (hint !== Wait.interrupt) return "spinning";
    this.#updateTimer();
    if (this.timerLine && !this.#timerReported) return { kind: "timer" };
    return this.irq ? undefined : "standby";
  }

  /** The decode table has found an instruction undefined. */
  #emulate(word: number): Outcome | undefined {
    const state = this.#state;
    const { registers } = this.#engine;
    if (state.level === 1 && word === ERET) {
      this.#cpu.executed++;
      return void state.returnFromException(this.#system.stepsUser);
    }
    if (state.level === 1 && isHypercall(word)) {
      const [x0, x1, x2, x3] = registers.x;
      return {
        kind: "hypercall",
        immediate: word >> 5 & 0xffff,
        x0: x0!,
        x1: x1!,
        x2: x2!,
        x3: x3!,
      };
    }
    switch (
      isSystemInstruction(word) ? executeSystem(this.#system, registers, word) : "undefined"
    ) {
      case "done":
        return this.#skipInstruction();
      case "undefined":
        return this.#raise(ExceptionClass.undefined);
      case "trapped":
        return this.#raise(ExceptionClass.systemAccess, trapDetails(word));
      case "aborted":
        return this.#aborted(
          syndrome(ExceptionClass.dataAbort, Abort.cacheMaintenance | Abort.write),
        );
    }
  }

  #skipInstruction(): undefined {
    this.#cpu.executed++;
    this.#state.mayStep = false;
    this.#state.movePc(INSTRUCTION_SIZE);
  }

  /** A translation has failed. In stage 1 that is the guest's business, and in stage 2 an exit. */
  #aborted(esr: number): Exit | undefined {
    const { high, low, status, address, description } = this.#mmu.fault;
    this.#abort = esr & ~STATUS_MASK | status;
    if (address < 0) return this.#raiseAbort(this.#abort, high, low);

    const size = description & AccessBits.size;
    const write = status === FaultStatus.external && (esr & Abort.write) !== 0;
    const fitsPage = (low & PAGE_MASK) + size <= PAGE_SIZE;
    if (MMIO_SIZES.includes(size) && fitsPage && !(description & AccessBits.aligned)) {
      const value = write ? BigInt.asUintN(8 * size, this.#valueStored(address)) : 0n;
      return { kind: "mmio", address, size, write, value };
    }
    const isFetch = status === FaultStatus.external &&
      esr >>> CLASS_SHIFT === ExceptionClass.instructionAbort;
    return { kind: "unmapped", address, access: isFetch ? "execute" : write ? "write" : "read" };
  }

  /** Finds what the instruction at the pc stores, by running it and then undoing that. */
  #valueStored(address: number): bigint {
    const { snapshot } = this.#shared;
    const { registers } = this.#engine;
    const cpu = this.#cpu;
    const { executed } = cpu;
    snapshot.copyFrom(registers);
    this.#mmu.device = { address, value: 0n };
    cpu.advance(executed + 1, Mode.step);
    this.#mmu.device = undefined;
    registers.copyFrom(snapshot);
    cpu.executed = executed;
    return this.#mmu.stored;
  }

  #finishExit(): Outcome | undefined {
    const [exit, completion] = [this.#exit, this.#completion];
    this.#exit = this.#completion = undefined;
    if (!exit || !completion || exit.kind === "timer" || completion.outcome === "retry") return;
    if (exit.kind === "hypercall") {
      this.#engine.registers.x.set(completion.values);
      return this.#skipInstruction();
    }
    if (completion.outcome === "abort") {
      return this.#raiseAbort(this.#abort, this.#mmu.fault.high, this.#mmu.fault.low);
    }
    // The instruction runs again, so its row does the sign extension and any change to its base.
    if (this.#state.level === 0) this.#shared.loadUserBank();
    this.#mmu.device = { address: exit.address, value: completion.values[0]! };
    const outcome = this.#step();
    this.#mmu.device = undefined;
    return outcome;
  }

  /** An exception counts as an instruction, so that a guest that does nothing else uses up its time. */
  #raise(exceptionClass: number, details?: number): undefined {
    this.#cpu.executed++;
    this.#state.raise(syndrome(exceptionClass, details));
  }

  #raiseAbort(esr: number, high: number, low: number): undefined {
    this.#cpu.executed++;
    this.#state.raiseAt(esr + (this.#state.level << CLASS_SHIFT), high, low);
  }
}
