/** Integer operations on lanes that several groups of instructions share. */

import { i16x8, i8x16, type V128, v128 } from "../code/mod.ts";
import type { Destination } from "./destination.ts";
import type { Lanes } from "./lanes.ts";
import { Size, unzip } from "./shuffles.ts";

export type Operation = (lanes: Lanes, a: V128, b: V128, out: Destination) => V128;

/** An operation on the low (0) or high (1) half of its operands' lanes that gives wide lanes. */
export type LongOperation = (
  lanes: Lanes,
  a: V128,
  b: V128,
  half: number,
  out: Destination,
) => V128;

export const add: Operation = (lanes, a, b) => lanes.add(a, b);
export const subtract: Operation = (lanes, a, b) => lanes.subtract(a, b);
export const multiply: Operation = (lanes, a, b) => lanes.multiply(a, b);
export const minimum: Operation = (lanes, a, b) => lanes.minimum(a, b);
export const maximum: Operation = (lanes, a, b) => lanes.maximum(a, b);

export function absoluteDifference(lanes: Lanes, a: V128, b: V128): V128 {
  return lanes.subtract(lanes.maximum(a, b), lanes.minimum(a, b));
}

/** `combine`s what the destination holds with the result of `operation`. */
export function accumulating(combine: Operation, operation: Operation): Operation {
  return (lanes, a, b, out) => combine(lanes, out.old, operation(lanes, a, b, out), out);
}

export function accumulatingLong(combine: Operation, operation: LongOperation): LongOperation {
  return (lanes, a, b, half, out) =>
    combine(lanes.wide, out.old, operation(lanes, a, b, half, out), out);
}

/** `value`, but in the lanes of `overflow` the limit on the side that the sign of `side` shows. */
export function saturate(
  lanes: Lanes,
  value: V128,
  overflow: V128,
  side: V128,
  out: Destination,
): V128 {
  out.saturatedIf(overflow);
  if (!lanes.isSigned) return v128.or(value, overflow);
  const limit = v128.xor(lanes.negative(side), lanes.constant(lanes.greatest));
  return v128.bitselect(limit, value, overflow);
}

/** The host saturates lanes of one or two bytes; it did so where the wrapped result differs. */
function hostSaturated(value: V128, wrapped: V128, out: Destination): V128 {
  out.saturatedIf(v128.xor(value, wrapped));
  return value;
}

const SATURATING_SHAPES = [i8x16, i16x8];

export const saturatingAdd: Operation = (lanes, a, b, out) => {
  const sum = lanes.add(a, b);
  const host = SATURATING_SHAPES[lanes.size]?.[lanes.isSigned ? "add_sat_s" : "add_sat_u"];
  if (host) return hostSaturated(host(a, b), sum, out);
  const overflow = lanes.isSigned
    ? lanes.negative(v128.and(v128.xor(sum, a), v128.xor(sum, b)))
    : lanes.greater(a, sum);
  return saturate(lanes, sum, overflow, a, out);
};

export const saturatingSubtract: Operation = (lanes, a, b, out) => {
  const difference = lanes.subtract(a, b);
  const host = SATURATING_SHAPES[lanes.size]?.[lanes.isSigned ? "sub_sat_s" : "sub_sat_u"];
  if (host) return hostSaturated(host(a, b), difference, out);
  if (!lanes.isSigned) {
    return hostSaturated(v128.and(difference, lanes.greater(a, b)), difference, out);
  }
  const overflow = lanes.negative(v128.and(v128.xor(a, b), v128.xor(a, difference)));
  return saturate(lanes, difference, overflow, a, out);
};

/** Wide lanes, brought into the range of `narrow` ones. */
export function clamp(wide: Lanes, narrow: Lanes, value: V128, out: Destination): V128 {
  const floored = wide.isSigned ? wide.maximum(value, wide.constant(narrow.least)) : value;
  return hostSaturated(wide.minimum(floored, wide.constant(narrow.greatest)), value, out);
}

/** For a result that can be the least number only by wrapping round from just past the greatest. */
export function saturateLeast(lanes: Lanes, value: V128, out: Destination): V128 {
  const overflow = lanes.equal(value, lanes.constant(lanes.signed.least));
  out.saturatedIf(overflow);
  return v128.xor(value, overflow);
}

/** SQDMULH and SQRDMULH: the high half of twice the signed product. */
export function doublingMultiplyHigh(rounding: boolean): Operation {
  return ({ signed: lanes }, a, b, out) => {
    if (rounding && lanes.size === Size.half) {
      const least = lanes.constant(lanes.least);
      out.saturatedIf(v128.and(lanes.equal(a, least), lanes.equal(b, least)));
      return i16x8.q15mulr_sat_s(a, b);
    }
    const wide = lanes.wide.unsigned;
    const high = (half: number) => {
      const product = lanes.multiplyLong(a, b, half);
      const rounded = rounding ? wide.add(product, wide.constant(2 ** (lanes.bits - 2))) : product;
      return wide.shiftRight(rounded, lanes.bits - 1);
    };
    return saturateLeast(lanes, unzip(lanes.size, high(0), high(1), 0), out);
  };
}

export const multiplyLong: LongOperation = (lanes, a, b, half) => lanes.multiplyLong(a, b, half);

export const doublingMultiplyLong: LongOperation = (lanes, a, b, half, out) =>
  saturateLeast(lanes.wide, lanes.wide.shiftLeft(lanes.multiplyLong(a, b, half), 1), out);

/** The product without carries of `a` and the low byte of `b`, in each lane. */
export function polynomialMultiply(lanes: Lanes, a: V128, b: V128): V128 {
  let product = v128.zero;
  let bits = lanes.shiftLeft(b, lanes.bits - 8);
  for (let step = 0; step < 8; step++) {
    product = v128.xor(lanes.add(product, product), v128.and(a, lanes.negative(bits)));
    bits = lanes.add(bits, bits);
  }
  return product;
}
