/**
 * The three ways to a floating-point result, from the fastest:
 *
 * 1. The host's result, when the modes are the default ones and the inexact flag is already set, and
 *    a quick look at it rules out NaNs, overflow and underflow. No flag can then change.
 * 2. The same result under flush-to-zero or with the inexact flag clear, after a longer look.
 * 3. The exact arithmetic of `exact/`, lane by lane, through a helper.
 */

import { type Emitter, Helper, type I32, i32, Load, Type, type Value } from "../code/mod.ts";
import { VECTOR_BYTES } from "../simd/shuffles.ts";
import { DOUBLE } from "./exact/format.ts";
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

const operations: Exact[] = [];
const numbers = new Map<string, number>();

/** In scratch memory the operation's number comes first, then three operands and the result. */
const RESULT = 4 * VECTOR_BYTES;

function readLane(scratch: DataView, operand: number, lane: number, width: number): bigint {
  const at = (1 + operand) * VECTOR_BYTES + lane * width / 8;
  return BigInt.asUintN(width, scratch.getBigUint64(at, true));
}

const helper = new Helper(({ scratch, registers }) => {
  const { count, operandWidth, resultWidth, compute } = operations[scratch.getInt32(0, true)]!;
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
  const key = `${name} ${count} ${operandWidth} ${resultWidth}`;
  if (!numbers.has(key)) numbers.set(key, operations.push(operation) - 1);
  e.call(helper, numbers.get(key)!, ...operands);
  return e.scratch(LOADS[type], RESULT);
}

/** What the host computed, and when it stands. */
export interface Attempt {
  readonly result: Value;
  /** The first way's look, unless there is nothing to look for. */
  readonly usual?: I32;
  /** The second way's: no operand or result is a NaN or denormal, and none overflowed. */
  safe(): I32;
  /** True only if nothing was rounded away, given that it is safe. Absent if nothing can be. */
  lossless?(): I32;
}

export function attempt(e: Emitter, host: Attempt, otherwise: () => Value): Value {
  const plain = host.usual ? i32.and(e.floatIsPlain(), host.usual) : e.floatIsPlain();
  return e.usually(plain, host.result, () => {
    const modes = i32.and(e.fpcr(), Fpcr.rounding | Fpcr.alternativeHalf);
    let stands = i32.and(i32.eqz(modes), host.safe());
    if (host.lossless) {
      const flagged = i32.and(e.fpsr(), Fpsr.inexact);
      stands = i32.and(stands, e.choose(flagged, () => i32.const(1), host.lossless));
    }
    return e.choose(stands, () => host.result, otherwise);
  });
}

/** Both ways on the host, and then the exact operation on the same operands. */
export function compute(e: Emitter, host: Attempt, operation: Exact, operands: Value[]): Value {
  return attempt(e, host, () => exactly(e, host.result.type, operation, operands));
}

/**
 * Whether a value is not tiny. The product of two such values does not round to zero, and the
 * rounding error of one is a normal number.
 */
export function isLarge(floats: Floats, value: Value): Value {
  const floor = floats.format === DOUBLE ? 2 ** -500 : 2 ** -70;
  return floats.ge(floats.abs(value), floats.constant(floor));
}

export function isZero(floats: Floats, value: Value): Value {
  return floats.eq(value, floats.constant(0));
}

/** Whether every lane of every value is zero, or large, which an infinity is and a NaN is not. */
export function allOrdinary(floats: Floats, ...values: Value[]): I32 {
  const masks = values.map((value) => floats.or(isZero(floats, value), isLarge(floats, value)));
  return floats.all(masks.reduce((all, mask) => floats.and(all, mask)));
}

/** Whether no lane is a NaN. The host tests "at least" with one branch and "equal" with two. */
export function allNumbers(floats: Floats, value: Value): I32 {
  return floats.all(floats.ge(value, value));
}
