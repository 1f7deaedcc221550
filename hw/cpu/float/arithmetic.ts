/** Floating-point arithmetic and comparison as instructions emit it, for scalars and vectors. */

import { type Emitter, type I32, i32, type Value } from "../code/mod.ts";
import * as exact from "./exact/arithmetic.ts";
import type { Format } from "./exact/format.ts";
import { Fpsr, type Status } from "./exact/status.ts";
import {
  allNumbers,
  type Attempt,
  attempt,
  compute,
  type Exact,
  exactly,
  NEVER,
} from "./fallback.ts";
import type { Floats } from "./floats.ts";
import { HOST_FUSES } from "./fusion.ts";

export type Unary = (e: Emitter, floats: Floats, a: Value) => Value;
export type Binary = (e: Emitter, floats: Floats, a: Value, b: Value) => Value;

type Rule = (status: Status, format: Format, a: bigint, b: bigint, c: bigint) => bigint;

/** An exact operation whose operands and result have the format of `floats`. */
export function lanewise(name: string, { format, count }: Floats, rule: Rule): Exact {
  return {
    name,
    count,
    operandWidth: format.width,
    resultWidth: format.width,
    compute: (status, a, b, c) => rule(status, format, a, b, c),
  };
}

/** Whether a sum was exact: then, and only then, taking away either term leaves the other. */
function sumIsExact(f: Floats, a: Value, b: Value, sum: Value): I32 {
  return f.all(f.and(f.eq(f.sub(sum, a), b), f.eq(f.sub(sum, b), a)));
}

/** Whether a × b is exactly `product`. Only a fused multiply-add can tell, and not if it is tiny. */
function productIsExact(f: Floats, a: Value, b: Value, product: Value): I32 {
  if (!HOST_FUSES) return NEVER;
  return i32.and(f.all(f.isZero(f.madd(a, b, f.neg(product)))), f.noneTiny(product));
}

/** A sum that is tiny is exact, so only its top end needs watching. */
function hostSum(f: Floats, a: Value, b: Value, result: Value): Attempt {
  const infinite = (value: Value) => f.eq(f.abs(value), f.constant(Infinity));
  const overflowFree = () =>
    f.all(f.or(f.lt(f.abs(result), f.constant(Infinity)), f.or(infinite(a), infinite(b))));
  return {
    result,
    usual: f.allFinite(result),
    unflushed: () => f.noneTiny(a, b),
    lossless: () => sumIsExact(f, a, b, result),
    rare: () => i32.and(allNumbers(f, result), overflowFree()),
  };
}

/**
 * For a result that may underflow. `excused` holds in the lanes that cannot have, however small they
 * are: zero is too common to leave to a fallback. Once the flag is set, underflow needs no watching.
 */
function watchingUnderflow(
  e: Emitter,
  f: Floats,
  result: Value,
  excused: () => Value,
): Pick<Attempt, "result" | "usual" | "alsoUsual" | "rare"> {
  return {
    result,
    usual: f.allMidRange(result),
    alsoUsual: () => i32.and(f.allFinite(result), f.all(f.or(f.isLarge(result), excused()))),
    rare: () => i32.and(f.allFinite(result), i32.ne(i32.and(e.fpsr(), Fpsr.underflow), 0)),
  };
}

function hostProduct(e: Emitter, f: Floats, a: Value, b: Value): Attempt {
  const result = f.mul(a, b);
  return {
    ...watchingUnderflow(e, f, result, () => f.or(f.isZero(a), f.isZero(b))),
    unflushed: () => f.noneTiny(a, b),
    lossless: () => productIsExact(f, a, b, result),
  };
}

function hostMultiplyAdd(e: Emitter, f: Floats, a: Value, b: Value, c: Value): Attempt {
  if (!HOST_FUSES) return { result: c, usual: NEVER, unflushed: () => NEVER };
  const result = f.madd(a, b, c);
  const zeroFactor = () => f.or(f.isZero(a), f.isZero(b));
  return {
    ...watchingUnderflow(e, f, result, () => f.or(f.isLarge(c), zeroFactor())),
    unflushed: () => f.noneTiny(a, b, c),
    lossless() {
      const product = f.mul(a, b);
      const parts = i32.and(productIsExact(f, a, b, product), sumIsExact(f, product, c, result));
      return i32.and(parts, f.all(f.or(f.ne(product, f.constant(0)), zeroFactor())));
    },
  };
}

/** For an operation that rounds nothing. A sum is a NaN if either term is, so one test does. */
function hostChoice(f: Floats, a: Value, b: Value, result: Value): Attempt {
  return { result, usual: allNumbers(f, f.add(a, b)), unflushed: () => f.noneTiny(a, b) };
}

function binary(
  name: string,
  rule: exact.Binary,
  host: (e: Emitter, f: Floats, a: Value, b: Value) => Attempt,
): Binary {
  return (e, f, a, b) => compute(e, host(e, f, a, b), lanewise(name, f, rule), [a, b]);
}

export const add: Binary = binary("add", exact.add, (_e, f, a, b) => hostSum(f, a, b, f.add(a, b)));

export const subtract: Binary = binary(
  "subtract",
  exact.subtract,
  (_e, f, a, b) => hostSum(f, a, f.neg(b), f.sub(a, b)),
);

export const multiply: Binary = binary("multiply", exact.multiply, hostProduct);
export const multiplyExtended: Binary = binary("fmulx", exact.multiplyExtended, hostProduct);

export const divide: Binary = binary("divide", exact.divide, (e, f, a, b) => {
  const result = f.div(a, b);
  return {
    ...watchingUnderflow(e, f, result, () => f.isZero(a)),
    unflushed: () => f.noneTiny(a, b),
    lossless: () => productIsExact(f, result, b, a),
  };
});

const hostMinimum = (_e: Emitter, f: Floats, a: Value, b: Value) =>
  hostChoice(f, a, b, f.min(a, b));
const hostMaximum = (_e: Emitter, f: Floats, a: Value, b: Value) =>
  hostChoice(f, a, b, f.max(a, b));

export const minimum: Binary = binary("fmin", exact.minimum, hostMinimum);
export const maximum: Binary = binary("fmax", exact.maximum, hostMaximum);
export const minimumNumber: Binary = binary("fminnm", exact.minimumNumber, hostMinimum);
export const maximumNumber: Binary = binary("fmaxnm", exact.maximumNumber, hostMaximum);

/** a × b + c, rounded once. */
export function multiplyAdd(e: Emitter, f: Floats, a: Value, b: Value, c: Value): Value {
  const operation = lanewise("fmadd", f, exact.multiplyAdd);
  return compute(e, hostMultiplyAdd(e, f, a, b, c), operation, [a, b, c]);
}

/** (constant - a × b) × scale. With a constant so large, a finite result is never tiny. */
function newtonStep(name: string, rule: exact.Binary, constant: number, scale: number): Binary {
  const step = binary(name, rule, (e, f, a, b) => {
    const host = hostMultiplyAdd(e, f, a, b, f.constant(constant));
    return scale === 1 ? host : { ...host, result: f.mul(host.result, f.constant(scale)) };
  });
  return (e, f, a, b) => step(e, f, f.neg(a), b);
}

export const reciprocalStep: Binary = newtonStep("frecps", exact.reciprocalStep, 2, 1);
export const reciprocalRootStep: Binary = newtonStep("frsqrts", exact.reciprocalRootStep, 3, 0.5);

export const squareRoot: Unary = (e, f, a) => {
  const result = f.sqrt(a);
  const host = {
    result,
    usual: allNumbers(f, result),
    unflushed: () => f.noneTiny(a),
    lossless: () => productIsExact(f, result, result, a),
  };
  return compute(e, host, lanewise("fsqrt", f, exact.squareRoot), [a]);
};

/** A comparison of vectors that gives all ones in each lane where the order is one of `orders`. */
function comparison(operator: "eq" | "ge" | "gt", ...orders: exact.Order[]): Binary {
  const rule: exact.Binary = (status, format, a, b) =>
    orders.includes(exact.compare(status, format, a, b, operator !== "eq"))
      ? 2n * format.sign - 1n
      : 0n;
  return binary(operator, rule, (_e, f, a, b) => hostChoice(f, a, b, f[operator](a, b)));
}

export const equal: Binary = comparison("eq", "equal");
export const atLeast: Binary = comparison("ge", "equal", "greater");
export const greater: Binary = comparison("gt", "greater");

/**
 * For FCMP and FCCMP, whose flags the host works out later from two operands: raises what the
 * comparison raises if `enabled` holds, and gives a value that the host orders against `b` as the
 * architecture orders `a`. That is `a` itself unless a denormal is flushed.
 */
export function comparand(
  e: Emitter,
  f: Floats,
  a: Value,
  b: Value,
  options: { strict: boolean; enabled?: I32 },
): Value {
  const { strict, enabled } = options;
  const operation = lanewise(`fcmp ${strict}`, f, (status, format, a, b) => {
    const order = exact.compare(status, format, a, b, strict);
    if (order === "unordered") return format.defaultNaN;
    return order === "equal" ? b : format.signed(order === "less", format.infinity);
  });
  const standIn = () => exactly(e, a.type, operation, [a, b]);
  const otherwise = enabled ? () => e.choose(enabled, standIn, () => a) : standIn;
  return attempt(e, hostChoice(f, a, b, a), otherwise);
}
