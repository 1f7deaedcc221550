/** Rounding and conversions as instructions emit them, for scalars and vectors. */

import {
  type Emitter,
  type F32,
  f32,
  f32x4,
  type F64,
  f64,
  f64x2,
  i16x8,
  i32,
  i32x4,
  Type,
  type V128,
  v128,
  type Value,
} from "../code/mod.ts";
import { Lanes } from "../simd/lanes.ts";
import { broadcast, Size } from "../simd/shuffles.ts";
import { lanewise } from "./arithmetic.ts";
import * as exact from "./exact/conversions.ts";
import { DOUBLE, type Format, HALF, SINGLE } from "./exact/format.ts";
import { Rounding } from "./exact/status.ts";
import { allNumbers, ALWAYS, type Attempt, compute, type Exact, exactly } from "./fallback.ts";
import { type Floats, FOUR_SINGLES, SCALAR_DOUBLE, TWO_DOUBLES } from "./floats.ts";

function hostIntegral(f: Floats, a: Value, rounding: Rounding): Value {
  if (rounding === Rounding.up) return f.ceil(a);
  if (rounding === Rounding.down) return f.floor(a);
  if (rounding === Rounding.zero) return f.trunc(a);
  if (rounding !== Rounding.away) return f.nearest(a);
  // A whole half would carry the number just below one half up to one.
  const almostHalf = 0.5 - 2 ** -(f.format.fractionBits + 2);
  return f.trunc(f.add(a, f.copysign(f.constant(almostHalf), a)));
}

export function roundToIntegral(
  e: Emitter,
  f: Floats,
  a: Value,
  rounding: Rounding,
  reportsInexact = false,
): Value {
  const result = hostIntegral(f, a, rounding);
  const host = {
    result,
    usual: allNumbers(f, a),
    unflushed: () => f.noneTiny(a),
    lossless: reportsInexact ? () => f.all(f.eq(result, a)) : undefined,
  };
  const operation = lanewise(
    `frint ${rounding} ${reportsInexact}`,
    f,
    (status, format, bits) => exact.roundToIntegral(status, format, bits, rounding, reportsInexact),
  );
  return compute(e, host, operation, [a]);
}

function scaled(f: Floats, a: Value, power: number): Value {
  return power === 0 ? a : f.mul(a, f.constant(2 ** power));
}

export function toFixed(
  e: Emitter,
  f: Floats,
  a: Value,
  to: exact.Fixed,
  rounding: Rounding,
): Value {
  const units = scaled(f, a, to.fractionBits);
  const whole = rounding === Rounding.zero ? units : hostIntegral(f, units, rounding);
  const usual = f.all(
    to.signed
      ? f.lt(f.abs(whole), f.constant(2 ** (to.width - 1)))
      : f.and(f.gt(whole, f.constant(-1)), f.lt(whole, f.constant(2 ** to.width))),
  );
  const host = {
    result: f.toInteger(whole, to),
    usual,
    unflushed: () => f.noneTiny(a),
    lossless: () => f.all(f.eq(f.trunc(units), units)),
  };
  return compute(e, host, {
    name: `to fixed ${to.signed} ${to.fractionBits} ${rounding}`,
    count: f.count,
    operandWidth: f.format.width,
    resultWidth: to.width,
    compute: (status, bits) => exact.toFixed(status, f.format, to, bits, rounding),
  }, [a]);
}

export function fromFixed(e: Emitter, f: Floats, a: Value, from: exact.Fixed): Value {
  const whole = f.fromInteger(a, from);
  const result = scaled(f, whole, -from.fractionBits);
  const precision = f.format.fractionBits + 1;
  if (from.width <= precision) return result;
  const host = {
    result,
    usual: ALWAYS,
    unflushed: () => ALWAYS,
    lossless: () => f.all(f.lt(f.abs(whole), f.constant(2 ** precision))),
  };
  return compute(e, host, {
    name: `from fixed ${from.signed} ${from.fractionBits}`,
    count: f.count,
    operandWidth: from.width,
    resultWidth: f.format.width,
    compute: (status, bits) => exact.fromFixed(status, from, f.format, bits),
  }, [a]);
}

function conversion(from: Format, to: Format, count: number, rounding: Rounding): Exact {
  return {
    name: `fcvt ${rounding}`,
    count,
    operandWidth: from.width,
    resultWidth: to.width,
    compute: (status, bits) => exact.convert(status, from, to, bits, rounding),
  };
}

/** Converts the low `count` lanes with no help from the host, for the pairs that it has none for. */
export function convertExactly(
  e: Emitter,
  a: V128,
  from: Format,
  to: Format,
  count: number,
  rounding: Rounding = Rounding.current,
): V128 {
  return exactly(e, Type.v128, conversion(from, to, count, rounding), [a]) as V128;
}

/** A scalar, or the low two lanes of a vector. */
export function singleToDouble(e: Emitter, a: Value): Value {
  const [f, result] = a.type === Type.v128
    ? [TWO_DOUBLES, f64x2.promote_low_f32x4(a as V128)]
    : [SCALAR_DOUBLE, f64.promote_f32(a as F32)];
  const normal = () => f.ge(f.abs(result), f.constant(2 ** (1 - SINGLE.bias)));
  const host = {
    result,
    usual: allNumbers(f, result),
    unflushed: () => f.all(f.or(f.isZero(result), normal())),
  };
  return compute(e, host, conversion(SINGLE, DOUBLE, f.count, Rounding.current), [a]);
}

/** A scalar, or two lanes into the low half of a vector. */
export function doubleToSingle(e: Emitter, a: Value): Value {
  const isVector = a.type === Type.v128;
  const f = isVector ? TWO_DOUBLES : SCALAR_DOUBLE;
  const result = isVector ? f32x4.demote_f64x2_zero(a as V128) : f32.demote_f64(a as F64);
  const magnitude = f.abs(a);
  const usual = f.all(f.and(
    f.lt(magnitude, f.constant(2 ** SINGLE.bias)),
    f.or(f.ge(magnitude, f.constant(2 ** (1 - SINGLE.bias))), f.isZero(a)),
  ));
  const back = isVector ? f64x2.promote_low_f32x4(result as V128) : f64.promote_f32(result as F32);
  const host = {
    result,
    usual,
    unflushed: () => ALWAYS,
    lossless: () => f.all(f.eq(back, a)),
  };
  return compute(e, host, conversion(DOUBLE, SINGLE, f.count, Rounding.current), [a]);
}

// The host has no half precision, so these two move the fields with integer operations.
const words = Lanes.of(Size.single, 1);
const FRACTION_GAP = SINGLE.fractionBits - HALF.fractionBits;
const BIAS_GAP = SINGLE.bias - HALF.bias;

/** The low `count` lanes, which is one or four. */
export function halfToSingle(e: Emitter, a: V128, count: number): V128 {
  const halves = i32x4.extend_low_i16x8_u(count === 1 ? broadcast(Size.half, a, 0) : a);
  const magnitude = v128.and(halves, words.constant(HALF.sign - 1n));
  // Scaling up corrects the bias, and makes a denormal normal.
  const value = scaled(FOUR_SINGLES, words.shiftLeft(magnitude, FRACTION_GAP), BIAS_GAP);
  const usual = i32x4.all_true(i32x4.lt_s(magnitude, words.constant(HALF.infinity)));
  const result = FOUR_SINGLES.copysign(value, words.shiftLeft(halves, HALF.width));
  const host: Attempt = { result, usual, unflushed: () => ALWAYS };
  return compute(e, host, conversion(HALF, SINGLE, count, Rounding.current), [a]) as V128;
}

/** One lane or four, into the low half of a vector. */
export function singleToHalf(e: Emitter, source: V128, count: number): V128 {
  const f = FOUR_SINGLES;
  const a = count === 1 ? broadcast(Size.single, source, 0) : source;
  const magnitude = f32x4.abs(a);
  const normal = f.ge(magnitude, f.constant(2 ** (1 - HALF.bias))) as V128;
  const largest = (2 - 2 ** -HALF.fractionBits) * 2 ** HALF.bias;
  const usual = f.all(f.and(f.le(magnitude, f.constant(largest)), f.or(normal, f.isZero(a))));
  // Just under half a unit, and one more if the last bit kept is odd, rounds ties to even.
  const odd = v128.and(words.shiftRight(a, FRACTION_GAP), words.constant(1));
  const adjustment = 2 ** (FRACTION_GAP - 1) - 1 - BIAS_GAP * 2 ** SINGLE.fractionBits;
  const rounded = words.add(words.add(magnitude, odd), words.constant(adjustment));
  const sign = v128.and(words.shiftRight(a, HALF.width), words.constant(HALF.sign));
  const halves = v128.or(sign, v128.and(words.shiftRight(rounded, FRACTION_GAP), normal));
  const host: Attempt = {
    result: i16x8.narrow_i32x4_u(halves, v128.zero),
    usual,
    unflushed: () => ALWAYS,
    lossless: () => i32.eqz(v128.any_true(words.shiftLeft(a, SINGLE.width - FRACTION_GAP))),
  };
  return compute(e, host, conversion(SINGLE, HALF, count, Rounding.current), [a]) as V128;
}
