/**
 * One scalar or a vector of floats behind one interface, so that each operation and its checks are
 * written once. A test gives a mask: an i32 for a scalar, and all ones or zero in each lane of a
 * vector.
 */

import {
  type Emitter,
  f32,
  f32x4,
  f64,
  f64x2,
  type I32,
  i32,
  i32x4,
  type I64,
  i64,
  i64x2,
  type V128,
  v128,
  type Value,
} from "../code/mod.ts";
import { Lanes } from "../simd/lanes.ts";
import { broadcast, keepLow, Size, VECTOR_BYTES } from "../simd/shuffles.ts";
import type { Fixed } from "./exact/conversions.ts";
import { DOUBLE, type Format, SINGLE } from "./exact/format.ts";

type Unary = (a: Value) => Value;
type Binary = (a: Value, b: Value) => Value;

/** What WebAssembly has under one name for all four types. */
type HostOperators =
  & Record<"abs" | "neg" | "sqrt" | "ceil" | "floor" | "trunc" | "nearest", Unary>
  & Record<"add" | "sub" | "mul" | "div" | "eq" | "ne" | "lt" | "le" | "gt" | "ge", Binary>;

export interface Floats extends HostOperators {
  readonly format: Format;
  /** How many lanes count. A vector that has fewer than fit repeats them, so all can be checked. */
  readonly count: number;
  /** The same lanes as a vector. */
  readonly packed: Floats;
  read(e: Emitter, n: number): Value;
  write(e: Emitter, d: number, value: Value): void;
  /** One lane of a vector, in every lane. */
  element(vector: V128, index: number): Value;
  constant(value: number): Value;
  madd(a: Value, b: Value, c: Value): Value;
  copysign: Binary;
  /** These two order the zeros, and are not for NaNs. */
  min: Binary;
  max: Binary;
  and: Binary;
  or: Binary;
  isZero: Unary;
  /** See `leastLargeExponent`. A NaN may count or not. */
  isLarge: Unary;
  all(mask: Value): I32;
  /** Whether no lane is an infinity or a NaN. */
  allFinite(value: Value): I32;
  /** Whether every lane's exponent is clear of the two highest and the two lowest. */
  allMidRange(value: Value): I32;
  /** Whether every lane of every value is zero or large. NaNs count as large. */
  noneTiny(...values: Value[]): I32;
  /** Truncates. Vector lanes keep their width. */
  toInteger(value: Value, to: Fixed): Value;
  fromInteger(value: Value, from: Fixed): Value;
}

/**
 * Numbers from this power of two up are large: a product that large has a rounding error that is
 * itself a normal number, and so has what is left when it cancels against an addend.
 */
function leastLargeExponent(format: Format): number {
  return 2 * (format.fractionBits + 2) - format.bias;
}

/** Takes an operator of one type as an operator of any. Each `Floats` sees only its own type. */
function untyped<T>(operator: unknown): T {
  return operator as T;
}

function scalarToInteger(format: Format, value: Value, to: Fixed): Value {
  const name = `trunc_sat_${format === DOUBLE ? "f64" : "f32"}_${to.signed ? "s" : "u"}` as const;
  return untyped<Unary>((to.width === 64 ? i64 : i32)[name])(value);
}

function scalarFromInteger(format: Format, value: Value, from: Fixed): Value {
  const name = `convert_${from.width === 64 ? "i64" : "i32"}_${from.signed ? "s" : "u"}` as const;
  return untyped<Unary>((format === DOUBLE ? f64 : f32)[name])(value);
}

function vector(format: Format, count: number): Floats {
  const isDouble = format === DOUBLE;
  const shape = isDouble ? f64x2 : f32x4;
  const lanes = Lanes.of(isDouble ? Size.double : Size.single, 1);
  const bytes = count << lanes.size;
  const { all_true } = isDouble ? i64x2 : i32x4;
  const constant = (value: number) =>
    v128.const(new (isDouble ? Float64Array : Float32Array)(lanes.count).fill(value));
  const floor = constant(2 ** leastLargeExponent(format));
  /** Whether any of the top bits of the exponent is set, once `bias` is added to it. */
  const exponentHas = (value: V128, bias: bigint, bits: bigint) =>
    all_true(v128.and(lanes.add(value, lanes.constant(bias)), lanes.constant(bits)));
  const floats: Floats = untyped({
    ...shape,
    format,
    count,
    get packed() {
      return floats;
    },
    read: (e: Emitter, n: number) =>
      bytes === VECTOR_BYTES ? e.vector(n) : broadcast(Math.log2(bytes), e.vector(n), 0),
    write: (e: Emitter, d: number, value: V128) => e.setVector(d, keepLow(value, bytes)),
    element: (source: V128, index: number) => broadcast(lanes.size, source, index),
    constant,
    madd: shape.relaxed_madd,
    copysign: (a: V128, b: V128) => v128.bitselect(b, a, constant(-0)),
    // Each order of operands keeps its first on a tie, and the two differ only in a zero's sign.
    min: (a: V128, b: V128) => v128.or(shape.pmin(a, b), shape.pmin(b, a)),
    max: (a: V128, b: V128) => v128.and(shape.pmax(a, b), shape.pmax(b, a)),
    and: v128.and,
    or: v128.or,
    isZero: (value: V128) => shape.eq(value, v128.zero),
    isLarge: (value: V128) => shape.ge(shape.abs(value), floor),
    all: all_true,
    allFinite: (value: V128) => exponentHas(value, format.hidden, format.infinity),
    allMidRange: (value: V128) =>
      exponentHas(value, 2n * format.hidden, format.infinity - 3n * format.hidden),
    noneTiny(...values: V128[]) {
      const tiny = values.map((value) => shape.abs(value))
        .map((magnitude) => v128.and(magnitude, shape.lt(magnitude, floor)));
      return i32.eqz(v128.any_true(tiny.reduce((all, bits) => v128.or(all, bits))));
    },
    toInteger: (value: V128, to: Fixed) =>
      isDouble
        ? lanes.build((lane) => scalarToInteger(format, f64x2.extract_lane(value, lane), to) as I64)
        : (to.signed ? i32x4.trunc_sat_f32x4_s : i32x4.trunc_sat_f32x4_u)(value),
    fromInteger(value: V128, from: Fixed) {
      if (!isDouble) return (from.signed ? f32x4.convert_i32x4_s : f32x4.convert_i32x4_u)(value);
      const convert = from.signed ? f64.convert_i64_s : f64.convert_i64_u;
      const lane = (index: number) => convert(i64x2.extract_lane(value, index));
      return f64x2.replace_lane(f64x2.splat(lane(0)), 1, lane(1));
    },
  });
  return floats;
}

function scalar(format: Format): Floats {
  const isDouble = format === DOUBLE;
  const packed = vector(format, 1);
  const shape = isDouble ? f64x2 : f32x4;
  const splat = untyped<Unary>(shape.splat);
  /** For what the host has only, or without a branch only, in vector form. */
  const throughVector = (operator: (...operands: Value[]) => Value) => (...operands: Value[]) =>
    shape.extract_lane(operator(...operands.map((operand) => splat(operand))) as V128, 0);
  // Scalars are tested in general registers, which takes no float constants and no branches.
  const bitsOf = (value: Value) =>
    untyped<Unary>(isDouble ? i64.reinterpret_f64 : i32.reinterpret_f32)(value);
  // The operators of one width stand for both.
  const integer = untyped<typeof i64>(isDouble ? i64 : i32);
  const signless = (value: Value) => integer.shl(bitsOf(value) as I64, 1);
  const floor = 2n * format.powerOfTwo(leastLargeExponent(format));
  /** With one taken away, zero wraps round to be the largest of all. */
  const notTiny = (value: Value) => integer.ge_u(integer.sub(signless(value), 1), floor - 1n);
  const exponentHas = (value: Value, bias: number, lowBits: number): I32 => {
    const top = isDouble ? i32.wrap_i64(i64.shr_u(bitsOf(value) as I64, 32)) : bitsOf(value) as I32;
    const shift = format.fractionBits % 32;
    return i32.ne(i32.and(i32.add(top, bias << shift), 2 * format.bias + 1 - lowBits << shift), 0);
  };
  const operators = isDouble ? f64 : f32;
  return untyped({
    ...operators,
    format,
    count: 1,
    packed,
    read: (e: Emitter, n: number) => isDouble ? e.double(n) : e.single(n),
    write: (e: Emitter, d: number, value: never) =>
      isDouble ? e.setDouble(d, value) : e.setSingle(d, value),
    element: shape.extract_lane,
    constant: operators.const,
    madd: throughVector(packed.madd),
    min: throughVector(packed.min),
    max: throughVector(packed.max),
    and: i32.and,
    or: i32.or,
    isZero: (value: Value) => integer.eqz(signless(value)),
    isLarge: (value: Value) => integer.ge_u(signless(value), floor),
    all: (mask: I32) => mask,
    allFinite: (value: Value) => exponentHas(value, 1, 0),
    allMidRange: (value: Value) => exponentHas(value, 2, 3),
    noneTiny: (...values: Value[]) => values.map(notTiny).reduce((all, one) => i32.and(all, one)),
    toInteger: (value: Value, to: Fixed) => scalarToInteger(format, value, to),
    fromInteger: (value: Value, from: Fixed) => scalarFromInteger(format, value, from),
  });
}

export const SCALAR_SINGLE: Floats = scalar(SINGLE);
export const SCALAR_DOUBLE: Floats = scalar(DOUBLE);
export const TWO_SINGLES: Floats = vector(SINGLE, 2);
export const FOUR_SINGLES: Floats = vector(SINGLE, 4);
export const TWO_DOUBLES: Floats = vector(DOUBLE, 2);

/** The floats that fill `bytes`: a scalar if that is one lane. */
export function floatsOf(size: number, bytes: number): Floats {
  if (size === Size.double) return bytes === VECTOR_BYTES ? TWO_DOUBLES : SCALAR_DOUBLE;
  return bytes === VECTOR_BYTES ? FOUR_SINGLES : bytes === 8 ? TWO_SINGLES : SCALAR_SINGLE;
}
