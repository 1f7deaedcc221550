/**
 * PSTATE, and the two things that change the exception level: taking an exception, and `ERET`.
 *
 * This works on the engine's memory, so only while its virtual processor runs. What instructions
 * use without a trap is kept there (see `System`), and the rest is kept here.
 */

import { DAIF_MASK, Register, registerAddress, SP, State, System, Tlb, Trap } from "../layout.ts";
import { NZCV_MASK } from "../registers.ts";

/** PSTATE.M: the exception level, and whether the stack pointer is SP_EL0 (t) or SP_EL1 (h). */
export const ProcessMode = { el0t: 0, el1t: 4, el1h: 5 } as const;
/** Offsets from VBAR_EL1: of the kind of exception, and of the mode that it is taken from. */
export const Vector = { synchronous: 0, irq: 0x80 } as const;
const VECTOR_GROUP = {
  [ProcessMode.el1t]: 0,
  [ProcessMode.el1h]: 0x200,
  [ProcessMode.el0t]: 0x400,
};
const Spsr = { modeMask: 0x1f, illegal: 1 << 20, step: 1 << 21 } as const;

export type ProcessMode = typeof ProcessMode[keyof typeof ProcessMode];

export class ProcessState {
  mode: ProcessMode = ProcessMode.el1h;
  /** PSTATE.IL: an `ERET` named a mode that does not exist, so the next instruction traps. */
  isIllegal = false;
  /** PSTATE.SS: while software step is on, one more instruction may run. */
  mayStep = false;
  /** The two halves of VBAR_EL1. */
  vectorsHigh = 0;
  vectorsLow = 0;
  /** The bits of `Trap` that EL1 has asked for, for EL0. */
  userTraps = 0;

  constructor(private readonly words: Int32Array) {}

  get level(): number {
    return this.mode >> 2;
  }

  /** Tells the instructions what they may do in this mode. */
  publish(): void {
    const { words, mode } = this;
    words[System.bank / 4] = this.level * Tlb.bankSize;
    words[System.traps / 4] = Trap.native | (mode === ProcessMode.el1h ? 0 : Trap.userStack) |
      (mode === ProcessMode.el0t ? Trap.privileged | this.userTraps : 0);
  }

  setMode(mode: ProcessMode): void {
    this.#copy(registerAddress(SP), System.stackPointers + 8 * (this.mode & 1));
    this.#copy(System.stackPointers + 8 * (mode & 1), registerAddress(SP));
    this.mode = mode;
    this.publish();
  }

  /** Moves the pc by a number of bytes. */
  movePc(distance: number): void {
    const { words } = this;
    const low = (words[Register.pc / 4]! >>> 0) + distance;
    this.#set(Register.pc, words[Register.pc / 4 + 1]! + Math.floor(low / 2 ** 32), low);
  }

  /** Takes a synchronous exception. The pc is where it is to return to. */
  raise(syndrome: number): void {
    this.#set(System.esr, 0, syndrome);
    this.enterVector(Vector.synchronous);
  }

  /** The same, with an address for FAR_EL1. */
  raiseAt(syndrome: number, high: number, low: number): void {
    this.#set(System.far, high, low);
    this.raise(syndrome);
  }

  enterVector(kind: number): void {
    const { words, mode } = this;
    const saved = words[Register.flags / 4]! | words[System.daif / 4]! | mode |
      (this.isIllegal ? Spsr.illegal : 0) | (this.mayStep ? Spsr.step : 0);
    this.#set(System.spsr, 0, saved);
    this.#copy(Register.pc, System.elr);
    this.#set(Register.pc, this.vectorsHigh, this.vectorsLow + VECTOR_GROUP[mode] + kind);
    this.#set(State.exclusive, 0, 0);
    words[System.daif / 4] = DAIF_MASK;
    this.isIllegal = this.mayStep = false;
    this.setMode(ProcessMode.el1h);
  }

  /** `ERET`. `stepsUser` is MDSCR_EL1.SS. */
  returnFromException(stepsUser: boolean): void {
    const { words } = this;
    const saved = words[System.spsr / 4]!;
    const mode = saved & Spsr.modeMask;
    const exists = mode in VECTOR_GROUP;
    if (exists) this.setMode(mode as ProcessMode);
    this.isIllegal = !exists || (saved & Spsr.illegal) !== 0;
    this.mayStep = stepsUser && this.level === 0 && (saved & Spsr.step) !== 0;
    words[Register.flags / 4] = saved & NZCV_MASK;
    words[System.daif / 4] = saved & DAIF_MASK;
    this.#copy(System.elr, Register.pc);
    this.#set(State.exclusive, 0, 0);
  }

  #set(address: number, high: number, low: number): void {
    this.words[address >> 2] = low;
    this.words[(address >> 2) + 1] = high;
  }

  #copy(from: number, to: number): void {
    this.#set(to, this.words[(from >> 2) + 1]!, this.words[from >> 2]!);
  }
}
