/**
 * The three ways to a floating-point result, from the fastest:
 *
 * 1. The host's result, when the modes are the default ones and the inexact flag is already set, and
 *    a quick look at it rules out NaNs, overflow and underflow. No flag can then change.
 * 2. The same result under flush-to-zero if nothing is tiny, or with the inexact flag clear if it
 *    can be shown to be exact.
 * 3. The exact arithmetic of `exact/`, lane by lane, through a helper.
 */

import {
  type Emitter,
  f64,
  Helper,
  type I32,
  i32,
  Load,
  Store,
  Type,
  type Value,
} from "../code/mod.ts";
import { State } from "../layout.ts";
import { VECTOR_BYTES } from "../simd/shuffles.ts";
import { Fpcr, Fpsr, type Status } from "./exact/status.ts";
import type { Floats } from "./floats.ts";

/** An exact operation on each of `count` lanes. */
export interface Exact {
  /** Tells this operation from all others of the same widths and count. */
  readonly name: string;
  readonly count: number;
  readonly operandWidth: number;
  readonly resultWidth: number;
  compute(status: Status, a: bigint, b: bigint, c: bigint): bigint;
}

/**
 * Code that calls an operation may be kept for another boot, so an operation's number is a hash of
 * its name. The code also gives its own word, whose decoding makes the operation known there.
 */
const operations = new Map<number, Exact>();

/** In scratch memory come the number and the word, then three operands, and then the result. */
const WORD = 8;
const RESULT = 4 * VECTOR_BYTES;

/** 53 bits of two multiplicative hashes. */
function numberOf(key: string): number {
  let [low, high] = [0, 0];
  for (let index = 0; index < key.length; index++) {
    low = Math.imul(low ^ key.charCodeAt(index), 0x0100_0193);
    high = Math.imul(high + key.charCodeAt(index), 0x9e37_79b1);
  }
  return (high >>> 11) * 2 ** 32 + (low >>> 0);
}

function readLane(scratch: DataView, operand: number, lane: number, width: number): bigint {
  const at = (1 + operand) * VECTOR_BYTES + lane * width / 8;
  return BigInt.asUintN(width, scratch.getBigUint64(at, true));
}

const helper = new Helper(({ scratch, registers, decode }) => {
  const number = scratch.getFloat64(0, true);
  if (!operations.has(number)) decode(scratch.getInt32(WORD, true));
  const { count, operandWidth, resultWidth, compute } = operations.get(number)!;
  scratch.setBigUint64(RESULT + 8, 0n);
  for (let lane = 0; lane < count; lane++) {
    const operand = (index: number) => readLane(scratch, index, lane, operandWidth);
    const result = compute(registers, operand(0), operand(1), operand(2));
    // Each write clears the lanes just above its own, and the next fills them.
    scratch.setBigUint64(RESULT + lane * resultWidth / 8, result, true);
  }
});

const LOADS: Record<Type, Load> = {
  [Type.i32]: Load.i32,
  [Type.i64]: Load.i64,
  [Type.f32]: Load.f32,
  [Type.f64]: Load.f64,
  [Type.v128]: Load.v128,
};

/** The third way. Lanes of the result past the count are zero. */
export function exactly(e: Emitter, type: Type, operation: Exact, operands: Value[]): Value {
  const { name, count, operandWidth, resultWidth } = operation;
  const number = numberOf(`${name} ${count} ${operandWidth} ${resultWidth}`);
  if (!operations.has(number)) operations.set(number, operation);
  e.setState(Store.i32, State.scratch + WORD, i32.const(e.word));
  e.call(helper, f64.const(number), ...operands);
  return e.scratch(LOADS[type], RESULT);
}

/** What the host computed, and when it stands. */
export interface Attempt {
  readonly result: Value;
  /** Whether it stands while floating point is plain. */
  readonly usual: I32;
  /** A longer test of the same, for when the first fails. */
  alsoUsual?(): I32;
  /** Whether it stands under flush-to-zero too, given that it is usual. */
  unflushed(): I32;
  /** True only if nothing was rounded away, given that it is usual. Absent if nothing can be. */
  lossless?(): I32;
  /** Whether it stands although it is not usual, while floating point is plain. */
  rare?(): I32;
}

export const ALWAYS: I32 = i32.const(1);
export const NEVER: I32 = i32.const(0);

/** Whether the modes and flags, which are not the plain ones, let a usual result stand. */
function standsAnyway(e: Emitter, { unflushed, lossless }: Attempt): I32 {
  const fpcr = e.fpcr();
  const rounds = i32.eqz(i32.and(fpcr, Fpcr.rounding | Fpcr.alternativeHalf));
  const stands = i32.and(
    rounds,
    e.choose(i32.and(fpcr, Fpcr.flushToZero), unflushed, () => ALWAYS),
  );
  if (!lossless) return stands;
  return i32.and(stands, e.choose(i32.and(e.fpsr(), Fpsr.inexact), () => ALWAYS, lossless));
}

export function attempt(e: Emitter, host: Attempt, otherwise: () => Value): Value {
  const { result, usual, alsoUsual, rare } = host;
  const unusual = rare
    ? () => e.choose(i32.and(e.floatIsPlain(), rare()), () => result, otherwise)
    : otherwise;
  const ifPlain = usual === ALWAYS
    ? result
    : alsoUsual
    ? e.mostly(usual, () => result, () => e.usually(alsoUsual(), result, unusual))
    : e.usually(usual, result, unusual);
  return e.choose(
    e.floatIsPlain(),
    () => ifPlain,
    () => e.usually(standsAnyway(e, host), ifPlain, otherwise),
  );
}

/** Both ways on the host, and then the exact operation on the same operands. */
export function compute(e: Emitter, host: Attempt, operation: Exact, operands: Value[]): Value {
  return attempt(e, host, () => exactly(e, host.result.type, operation, operands));
}

/** Whether no lane is a NaN. The host tests "at least" with one branch and "equal" with two. */
export function allNumbers(floats: Floats, value: Value): I32 {
  return floats.all(floats.ge(value, value));
}
