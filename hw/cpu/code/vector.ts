/** WebAssembly's 128-bit operators, under the names that its specification gives them. */

import { selector } from "./scalar.ts";
import {
  apply,
  binary,
  Immediate,
  lift,
  type Operand,
  Operator,
  series,
  Source,
  Type,
  unary,
  type V128,
  Value,
} from "./value.ts";

const { i32: W, i64: X, f32: S, f64: D, v128: V } = Type;

/** Added to the number of a vector opcode. */
export const VECTOR_PREFIX = 0xfd00;

const one = (code: number) => unary(VECTOR_PREFIX + code, V, V);
const two = (code: number) => binary(VECTOR_PREFIX + code, V, V, V);
const test = (code: number) => unary(VECTOR_PREFIX + code, V, W);
const shift = (code: number) => binary(VECTOR_PREFIX + code, V, W, V);
const splat = <T extends Type>(code: number, type: T) => unary(VECTOR_PREFIX + code, type, V);

function three(code: number): (a: V128, b: V128, c: V128) => V128 {
  const operator = new Operator(VECTOR_PREFIX + code, [V, V, V], V);
  return (a, b, c) => apply(operator, a, b, c);
}

function extract<T extends Type>(code: number, type: T, lanes: number) {
  const operator = new Operator(VECTOR_PREFIX + code, [V], type, Immediate.lane, lanes);
  return (vector: V128, lane: number): Value<T> =>
    apply(operator, vector, undefined, undefined, lane);
}

function replace<T extends Type>(code: number, type: T, lanes: number) {
  const operator = new Operator(VECTOR_PREFIX + code, [V, type], V, Immediate.lane, lanes);
  return (vector: V128, lane: number, value: Operand<T>): V128 =>
    apply(operator, vector, lift(type, value), undefined, lane);
}

function constant(lanes: ArrayBufferView): V128 {
  if (lanes.byteLength !== 16) throw new RangeError("a vector constant has 16 bytes");
  const bytes = new Uint8Array(lanes.buffer, lanes.byteOffset, 16);
  const none = undefined;
  return new Value(V, Source.constant, 0, 0, none, none, none, none, bytes);
}

const INTEGER_TESTS = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u";
const FLOAT_TESTS = "eq ne lt gt le ge";
const SHIFTS = "shl shr_s shr_u";
const SUMS = "add add_sat_s add_sat_u sub sub_sat_s sub_sat_u";
const EXTREMES = "min_s min_u max_s max_u";
const FLOAT_ARITHMETIC = "add sub mul div min max pmin pmax";

const SHUFFLE = new Operator(VECTOR_PREFIX + 0x0d, [V, V], V, Immediate.shuffle);

export const v128 = {
  type: V,
  /** A constant from any typed array of 16 bytes. */
  const: constant,
  zero: constant(new Uint8Array(16)),
  select: selector(V),
  not: one(0x4d),
  ...series(0x4e, "and andnot or xor", two),
  /** Bits of `a` where `c` has ones, and of `b` elsewhere. */
  bitselect: three(0x52),
  any_true: test(0x53),
};

export const i8x16 = {
  /** Lanes 0 to 15 are those of `a`, and 16 to 31 those of `b`. */
  shuffle(a: V128, b: V128, lanes: ArrayLike<number>): V128 {
    return new Value(V, Source.operation, 0, 0, SHUFFLE, a, b, undefined, Uint8Array.from(lanes));
  },
  swizzle: two(0x0e),
  splat: splat(0x0f, W),
  extract_lane_s: extract(0x15, W, 16),
  extract_lane_u: extract(0x16, W, 16),
  replace_lane: replace(0x17, W, 16),
  ...series(0x23, INTEGER_TESTS, two),
  ...series(0x60, "abs neg popcnt", one),
  ...series(0x63, "all_true bitmask", test),
  ...series(0x65, "narrow_i16x8_s narrow_i16x8_u", two),
  ...series(0x6b, SHIFTS, shift),
  ...series(0x6e, SUMS, two),
  ...series(0x76, EXTREMES, two),
  avgr_u: two(0x7b),
};

export const i16x8 = {
  splat: splat(0x10, W),
  extract_lane_s: extract(0x18, W, 8),
  extract_lane_u: extract(0x19, W, 8),
  replace_lane: replace(0x1a, W, 8),
  ...series(0x2d, INTEGER_TESTS, two),
  ...series(0x7c, "extadd_pairwise_i8x16_s extadd_pairwise_i8x16_u", one),
  ...series(0x80, "abs neg", one),
  q15mulr_sat_s: two(0x82),
  ...series(0x83, "all_true bitmask", test),
  ...series(0x85, "narrow_i32x4_s narrow_i32x4_u", two),
  ...series(0x87, "extend_low_i8x16_s extend_high_i8x16_s", one),
  ...series(0x89, "extend_low_i8x16_u extend_high_i8x16_u", one),
  ...series(0x8b, SHIFTS, shift),
  ...series(0x8e, SUMS, two),
  mul: two(0x95),
  ...series(0x96, EXTREMES, two),
  avgr_u: two(0x9b),
  ...series(0x9c, "extmul_low_i8x16_s extmul_high_i8x16_s", two),
  ...series(0x9e, "extmul_low_i8x16_u extmul_high_i8x16_u", two),
};

export const i32x4 = {
  splat: splat(0x11, W),
  extract_lane: extract(0x1b, W, 4),
  replace_lane: replace(0x1c, W, 4),
  ...series(0x37, INTEGER_TESTS, two),
  ...series(0x7e, "extadd_pairwise_i16x8_s extadd_pairwise_i16x8_u", one),
  ...series(0xa0, "abs neg", one),
  ...series(0xa3, "all_true bitmask", test),
  ...series(0xa7, "extend_low_i16x8_s extend_high_i16x8_s", one),
  ...series(0xa9, "extend_low_i16x8_u extend_high_i16x8_u", one),
  ...series(0xab, SHIFTS, shift),
  add: two(0xae),
  sub: two(0xb1),
  mul: two(0xb5),
  ...series(0xb6, EXTREMES, two),
  dot_i16x8_s: two(0xba),
  ...series(0xbc, "extmul_low_i16x8_s extmul_high_i16x8_s", two),
  ...series(0xbe, "extmul_low_i16x8_u extmul_high_i16x8_u", two),
  ...series(0xf8, "trunc_sat_f32x4_s trunc_sat_f32x4_u", one),
  ...series(0xfc, "trunc_sat_f64x2_s_zero trunc_sat_f64x2_u_zero", one),
};

export const i64x2 = {
  splat: splat(0x12, X),
  extract_lane: extract(0x1d, X, 2),
  replace_lane: replace(0x1e, X, 2),
  ...series(0xc0, "abs neg", one),
  ...series(0xc3, "all_true bitmask", test),
  ...series(0xc7, "extend_low_i32x4_s extend_high_i32x4_s", one),
  ...series(0xc9, "extend_low_i32x4_u extend_high_i32x4_u", one),
  ...series(0xcb, SHIFTS, shift),
  add: two(0xce),
  sub: two(0xd1),
  ...series(0xd5, "mul eq ne lt_s gt_s le_s ge_s", two),
  ...series(0xdc, "extmul_low_i32x4_s extmul_high_i32x4_s", two),
  ...series(0xde, "extmul_low_i32x4_u extmul_high_i32x4_u", two),
};

export const f32x4 = {
  splat: splat(0x13, S),
  extract_lane: extract(0x1f, S, 4),
  replace_lane: replace(0x20, S, 4),
  ...series(0x41, FLOAT_TESTS, two),
  demote_f64x2_zero: one(0x5e),
  ...series(0x67, "ceil floor trunc nearest", one),
  ...series(0xe0, "abs neg", one),
  sqrt: one(0xe3),
  ...series(0xe4, FLOAT_ARITHMETIC, two),
  ...series(0xfa, "convert_i32x4_s convert_i32x4_u", one),
  ...series(0x105, "relaxed_madd relaxed_nmadd", three),
};

export const f64x2 = {
  splat: splat(0x14, D),
  extract_lane: extract(0x21, D, 2),
  replace_lane: replace(0x22, D, 2),
  ...series(0x47, FLOAT_TESTS, two),
  promote_low_f32x4: one(0x5f),
  ...series(0x74, "ceil floor", one),
  trunc: one(0x7a),
  nearest: one(0x94),
  ...series(0xec, "abs neg", one),
  sqrt: one(0xef),
  ...series(0xf0, FLOAT_ARITHMETIC, two),
  ...series(0xfe, "convert_low_i32x4_s convert_low_i32x4_u", one),
  ...series(0x107, "relaxed_madd relaxed_nmadd", three),
};
