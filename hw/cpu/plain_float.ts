/** The common state of floating point: a default FPCR, and the inexact flag already raised. */

import { Load, peek } from "./code/memory.ts";
import { i64 } from "./code/scalar.ts";
import { type I32, wide } from "./code/value.ts";
import { Register } from "./layout.ts";
import { FPCR_MASK, type RegisterFile } from "./registers.ts";

const INEXACT = 1 << 4;

/** FPSR follows FPCR, so one load fetches both. */
export const FLOAT_IS_PLAIN: I32 = i64.eq(
  i64.and(peek(Load.i64, Register.fpcr), wide(INEXACT, FPCR_MASK)),
  wide(INEXACT, 0),
);

export function floatIsPlain(registers: RegisterFile): boolean {
  return registers.fpcr === 0 && (registers.fpsr & INEXACT) !== 0;
}
