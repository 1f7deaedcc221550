/**
 * The format of routines. A routine is one instruction's meaning as a list of 16-byte steps, which
 * name their operands by address: a register, a temporary, or a constant stored before the steps.
 *
 *     0      2      4             8      12
 *     | kind | third | destination | first | second |
 */

import { Load, Store } from "../code/memory.ts";
import type { Operator } from "../code/value.ts";

export const StepField = { kind: 0, third: 2, destination: 4, first: 8, second: 12 } as const;
export const STEP_SIZE = 16;

/** Set in the kind of a step after which control goes on to the next instruction. */
export const LAST_STEP = 0x8000;

/** Kinds of step. Where one takes a number and not an address, the number is `second`. */
export const Step = {
  next: 0,
  /**
   * Branches always; if whether `first` and `second` share a bit differs from `third`; or by the
   * truth table in `third`. The displacement is in the instruction's word, which is shifted left by
   * the low half of `destination`, then right by the high half.
   */
  branch: 1,
  branchOnBits: 2,
  branchOnFlags: 3,
  /** Jumps to `first`. `third` is 1 for a return. */
  jump: 4,
  /** Raises the syndrome in the number. `third` is 1 if the instruction completes. */
  raise: 5,
  wait: 6,
  /** Translates `first` plus the number. `third` is the access's description. */
  read: 7,
  write: 8,
  /** Skips the number of bytes of steps: always, or if `first` is zero. */
  skip: 9,
  skipUnless: 10,
  call: 11,
  move: 12,
  moveVector: 13,
  /** The instruction's address plus the number. */
  pc: 14,
  /** Looks the flags up in the truth table in the number. */
  condition: 15,
  page: 16,
  /** Plus a `FlagsKind`: sets NZCV from two operands. */
  flags: 17,
  /** Plus an index into `FUSED`: translates as `read` or `write` does, then loads or stores. */
  fused: 26,
  /** Plus an operator's id: applies it. A load or store adds the number to its address. */
  operator: 36,
} as const;

/** `count` loads or stores of `size` bytes, side by side. A pair's operands share `destination`. */
export interface Fused {
  readonly operator: Operator;
  readonly size: number;
  readonly count: number;
}

/** The commonest accesses, which take one step. */
export const FUSED: readonly Fused[] = [
  [Load.i64, Load.i64_32_u, Load.i64_16_u, Load.i64_8_u],
  [Store.i64, Store.i64_32, Store.i64_16, Store.i64_8],
].flatMap((operators) => [
  ...operators.map((operator, index) => ({ operator, size: 8 >> index, count: 1 })),
  { operator: operators[0]!, size: 8, count: 2 },
]);

/** The description of an access is its size and these bits. */
export const AccessBits = {
  size: 0xff,
  write: 0x100,
  aligned: 0x200,
  maintenance: 0x400,
  unprivileged: 0x800,
} as const;

/** What the handler of a TLB miss gives, if not the address to use. */
export const MissResult = { fault: 0, retry: 1 } as const;
