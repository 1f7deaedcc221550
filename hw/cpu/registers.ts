/** The registers that a thread at EL0 can see, in one block of bytes. */

import { Register, VECTOR_SIZE } from "./layout.ts";

export const NZCV_MASK = 0xf000_0000;
/** AHP, DN, FZ and RMode. A Cortex-A53 traps no floating-point exception. */
export const FPCR_MASK = 0x07c0_0000;
/** QC, IDC and the five cumulative flags, and the NZCV bits that AArch32 uses. */
export const FPSR_MASK = 0xf800_009f;

/** x0 to x30, sp, pc and tpidr_el0. */
const WIDE_REGISTERS = 34;

export class RegisterFile {
  /** The whole state. */
  readonly bytes: Uint8Array;
  /** x0 to x30, then sp at 31, pc at 32 and tpidr_el0 at 33. */
  readonly x: BigUint64Array;
  /** The same as `x`, as low and high halves. */
  readonly halves: Uint32Array;
  /** v0 to v31, 16 bytes each. */
  readonly vectors: Uint8Array;
  readonly #words: Uint32Array;

  /** A register file has storage of its own, or is laid over the start of `buffer`. */
  constructor(buffer: ArrayBufferLike = new ArrayBuffer(Register.size)) {
    this.bytes = new Uint8Array(buffer, 0, Register.size);
    this.x = new BigUint64Array(buffer, 0, WIDE_REGISTERS);
    this.halves = new Uint32Array(buffer, 0, 2 * WIDE_REGISTERS);
    this.vectors = new Uint8Array(buffer, Register.vectors, 32 * VECTOR_SIZE);
    this.#words = new Uint32Array(buffer, 0, Register.size / 4);
  }

  /** The condition flags in bits 31..28, as in PSTATE. */
  get nzcv(): number {
    return this.#words[Register.flags / 4]!;
  }

  set nzcv(value: number) {
    this.#words[Register.flags / 4] = value & NZCV_MASK;
  }

  get fpcr(): number {
    return this.#words[Register.fpcr / 4]!;
  }

  set fpcr(value: number) {
    this.#words[Register.fpcr / 4] = value & FPCR_MASK;
  }

  get fpsr(): number {
    return this.#words[Register.fpsr / 4]!;
  }

  set fpsr(value: number) {
    this.#words[Register.fpsr / 4] = value & FPSR_MASK;
  }

  copyFrom(other: RegisterFile): void {
    this.bytes.set(other.bytes);
  }
}
