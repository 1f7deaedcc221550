/**
 * WebAssembly's scalar operators, under the names that its specification gives them. Those that
 * trap on a float out of range are left out; a division must never be given a divisor that traps.
 */

import {
  apply,
  binary,
  type I32,
  type I64,
  lift,
  type Operand,
  Operator,
  series,
  Source,
  Type,
  unary,
  type Value,
} from "./value.ts";

const { i32: W, i64: X, f32: S, f64: D } = Type;

const INTEGER_TESTS = "eq ne lt_s lt_u gt_s gt_u le_s le_u ge_s ge_u";
const INTEGER_ARITHMETIC =
  "add sub mul div_s div_u rem_s rem_u and or xor shl shr_s shr_u rotl rotr";

function integer<T extends typeof W | typeof X>(type: T, tests: number, arithmetic: number) {
  return {
    type,
    const: (value: Operand<T>): Value<T> => lift(type, value),
    select: selector(type),
    eqz: unary(tests, type, W),
    ...series(tests + 1, INTEGER_TESTS, (code) => binary(code, type, type, W)),
    ...series(arithmetic, "clz ctz popcnt", (code) => unary(code, type, type)),
    ...series(arithmetic + 3, INTEGER_ARITHMETIC, (code) => binary(code, type, type, type)),
  };
}

function float<T extends typeof S | typeof D>(type: T, tests: number, math: number, from: number) {
  return {
    type,
    const: (value: Operand<T>): Value<T> => lift(type, value),
    select: selector(type),
    ...series(tests, "eq ne lt gt le ge", (code) => binary(code, type, type, W)),
    ...series(math, "abs neg ceil floor trunc nearest sqrt", (code) => unary(code, type, type)),
    ...series(math + 7, "add sub mul div min max copysign", (c) => binary(c, type, type, type)),
    ...series(from, "convert_i32_s convert_i32_u", (code) => unary(code, W, type)),
    ...series(from + 2, "convert_i64_s convert_i64_u", (code) => unary(code, X, type)),
  };
}

/** `select(a, b, condition)` computes both and gives `a` unless the condition is zero. */
export function selector<T extends Type>(
  type: T,
): (a: Operand<T>, b: Operand<T>, condition: I32) => Value<T> {
  const operator = new Operator(0x1b, [type, type, W], type);
  return (a, b, condition) => apply(operator, lift(type, a), lift(type, b), condition);
}

const wrap = unary(0xa7, X, W);
const extendUnsigned = unary(0xad, W, X);

/** These two change no bits, which both back ends make use of. */
export const WRAP: Operator = wrap.operator;
export const EXTEND_UNSIGNED: Operator = extendUnsigned.operator;

export const i32 = {
  ...integer(W, 0x45, 0x67),
  wrap_i64(value: I64): I32 {
    if (value.source === Source.constant) return lift(W, value.low);
    return value.operator === EXTEND_UNSIGNED ? value.a as I32 : wrap(value);
  },
  reinterpret_f32: unary(0xbc, S, W),
  ...series(0xc0, "extend8_s extend16_s", (code) => unary(code, W, W)),
  ...series(0xfc00, "trunc_sat_f32_s trunc_sat_f32_u", (code) => unary(code, S, W)),
  ...series(0xfc02, "trunc_sat_f64_s trunc_sat_f64_u", (code) => unary(code, D, W)),
};

export const i64 = {
  ...integer(X, 0x50, 0x79),
  extend_i32_s: unary(0xac, W, X),
  extend_i32_u(value: I32): I64 {
    return value.source === Source.constant ? lift(X, value.low >>> 0) : extendUnsigned(value);
  },
  reinterpret_f64: unary(0xbd, D, X),
  ...series(0xc2, "extend8_s extend16_s extend32_s", (code) => unary(code, X, X)),
  ...series(0xfc04, "trunc_sat_f32_s trunc_sat_f32_u", (code) => unary(code, S, X)),
  ...series(0xfc06, "trunc_sat_f64_s trunc_sat_f64_u", (code) => unary(code, D, X)),
};

export const f32 = {
  ...float(S, 0x5b, 0x8b, 0xb2),
  demote_f64: unary(0xb6, D, S),
  reinterpret_i32: unary(0xbe, W, S),
};

export const f64 = {
  ...float(D, 0x61, 0x99, 0xb7),
  promote_f32: unary(0xbb, S, D),
  reinterpret_i64: unary(0xbf, X, D),
};

/** What `i32` and `i64` have in common, for code that serves both widths. */
export type IntegerOperators<T extends typeof W | typeof X> = ReturnType<typeof integer<T>>;

/** What `f32` and `f64` have in common. */
export type FloatOperators<T extends typeof S | typeof D> = ReturnType<typeof float<T>>;
