// Exact floating-point arithmetic and comparison on encodings, with Arm's rules for NaNs and flags.

import {
  type Format,
  invalid,
  isNotANumber,
  propagateNaN,
  type Real,
  round,
  unpack,
  type Unpacked,
} from "./format.ts";
import { Fpsr, resolveRounding, Rounding, type Status } from "./status.ts";

/** Bits that a quotient or root is computed to beyond its operands': more than any format keeps. */
const EXTRA_BITS = 128;

type Term = Real & Pick<Unpacked, "kind">;

/** (x + y) × 2^scale, for terms that are not NaNs. */
function sum(status: Status, format: Format, x: Term, y: Term, scale = 0): bigint {
  if (x.kind === "infinity" || y.kind === "infinity") {
    if (x.kind === y.kind && x.negative !== y.negative) return invalid(status, format);
    return format.signed((x.kind === "infinity" ? x : y).negative, format.infinity);
  }
  const exponent = Math.min(x.exponent, y.exponent);
  const aligned = (term: Term) =>
    (term.negative ? -term.significand : term.significand) << BigInt(term.exponent - exponent);
  const total = aligned(x) + aligned(y);
  if (total === 0n) {
    const roundsDown = resolveRounding(status, Rounding.current) === Rounding.down;
    return format.signed(x.negative === y.negative ? x.negative : roundsDown, 0n);
  }
  const negative = total < 0n;
  const significand = negative ? -total : total;
  return round(status, format, { negative, significand, exponent: exponent + scale });
}

function product(x: Unpacked, y: Unpacked): Term {
  return {
    kind: x.kind === "infinity" || y.kind === "infinity" ? "infinity" : "finite",
    negative: x.negative !== y.negative,
    significand: x.significand * y.significand,
    exponent: x.exponent + y.exponent,
  };
}

function isZeroTimesInfinity(x: Unpacked, y: Unpacked): boolean {
  return (x.kind === "zero" && y.kind === "infinity") ||
    (x.kind === "infinity" && y.kind === "zero");
}

export type Binary = (status: Status, format: Format, a: bigint, b: bigint) => bigint;

/** An operation that propagates NaNs, from its rule for all other operands. */
function binary(
  rule: (status: Status, format: Format, x: Unpacked, y: Unpacked) => bigint,
): Binary {
  return (status, format, a, b) => {
    const x = unpack(status, format, a), y = unpack(status, format, b);
    return propagateNaN(status, format, x, y) ?? rule(status, format, x, y);
  };
}

export const add: Binary = binary(sum);

export const subtract: Binary = binary((status, format, x, y) =>
  sum(status, format, x, { ...y, negative: !y.negative })
);

export const multiply: Binary = binary((status, format, x, y) =>
  isZeroTimesInfinity(x, y) ? invalid(status, format) : roundProduct(status, format, x, y)
);

/** FMULX: as `multiply`, but zero times infinity is 2. */
export const multiplyExtended: Binary = binary((status, format, x, y) =>
  isZeroTimesInfinity(x, y)
    ? format.signed(x.negative !== y.negative, format.powerOfTwo(1))
    : roundProduct(status, format, x, y)
);

function roundProduct(status: Status, format: Format, x: Unpacked, y: Unpacked): bigint {
  const term = product(x, y);
  if (term.kind === "infinity") return format.signed(term.negative, format.infinity);
  return round(status, format, term);
}

export const divide: Binary = binary((status, format, x, y) => {
  const negative = x.negative !== y.negative;
  if (x.kind === y.kind && x.kind !== "finite") return invalid(status, format);
  if (x.kind === "infinity" || y.kind === "zero") {
    if (x.kind !== "infinity") status.fpsr |= Fpsr.divideByZero;
    return format.signed(negative, format.infinity);
  }
  if (y.kind === "infinity") return format.signed(negative, 0n);
  const dividend = x.significand << BigInt(EXTRA_BITS);
  const sticky = dividend % y.significand === 0n ? 0n : 1n;
  const significand = (dividend / y.significand) | sticky;
  const exponent = x.exponent - y.exponent - EXTRA_BITS;
  return round(status, format, { negative, significand, exponent });
});

/** a × b + c, rounded once. */
export function multiplyAdd(
  status: Status,
  format: Format,
  a: bigint,
  b: bigint,
  c: bigint,
): bigint {
  const x = unpack(status, format, a), y = unpack(status, format, b);
  const addend = unpack(status, format, c);
  if (isZeroTimesInfinity(x, y) && addend.kind !== "signalling") return invalid(status, format);
  return propagateNaN(status, format, addend, x, y) ?? sum(status, format, product(x, y), addend);
}

/** (a × b + constant) × 2^scale, where zero times infinity counts as zero. */
function newtonStep(constant: bigint, scale: number): Binary {
  const term: Term = { kind: "finite", negative: false, significand: constant, exponent: 0 };
  return binary((status, format, x, y) =>
    isZeroTimesInfinity(x, y)
      ? round(status, format, { ...term, exponent: scale })
      : sum(status, format, product(x, y), term, scale)
  );
}

/** FRECPS, once its first operand is negated. */
export const reciprocalStep: Binary = newtonStep(2n, 0);
/** FRSQRTS, once its first operand is negated. */
export const reciprocalRootStep: Binary = newtonStep(3n, -1);

export function squareRoot(status: Status, format: Format, a: bigint): bigint {
  const x = unpack(status, format, a);
  const nan = propagateNaN(status, format, x);
  if (nan !== undefined) return nan;
  if (x.kind === "zero") return x.bits;
  if (x.negative) return invalid(status, format);
  if (x.kind === "infinity") return x.bits;
  const shift = EXTRA_BITS + (x.exponent & 1);
  const square = x.significand << BigInt(shift);
  // The host's root is good to 52 bits. One Newton step more than doubles that, from above.
  let root = BigInt(Math.floor(Math.sqrt(Number(square))));
  root = (root + square / root) >> 1n;
  while (root * root > square) root--;
  const significand = root * root === square ? root : root | 1n;
  const exponent = (x.exponent - shift) / 2;
  return round(status, format, { negative: false, significand, exponent });
}

/** A whole number that orders values as they order, with both zeros at 0. */
function rank(format: Format, value: Unpacked): bigint {
  return value.negative ? format.sign - value.bits : value.bits;
}

function extreme(greatest: boolean): Binary {
  return binary((_status, format, x, y) => {
    if (x.kind === "zero" && y.kind === "zero") return greatest ? x.bits & y.bits : x.bits | y.bits;
    return (rank(format, x) > rank(format, y)) === greatest ? x.bits : y.bits;
  });
}

export const maximum: Binary = extreme(true);
export const minimum: Binary = extreme(false);

/** FMAXNM and FMINNM: a lone quiet NaN loses to the other operand. */
function preferNumber(choose: Binary): Binary {
  return (status, format, a, b) => {
    const isQuiet = (bits: bigint) => (bits & format.defaultNaN) === format.defaultNaN;
    if (isQuiet(a) === isQuiet(b)) return choose(status, format, a, b);
    const other = isQuiet(a) ? b : a;
    return choose(status, format, other, other);
  };
}

export const maximumNumber: Binary = preferNumber(maximum);
export const minimumNumber: Binary = preferNumber(minimum);

export type Order = "less" | "equal" | "greater" | "unordered";

/** A signalling NaN is always invalid; a quiet one only if `strict`. */
export function compare(
  status: Status,
  format: Format,
  a: bigint,
  b: bigint,
  strict: boolean,
): Order {
  const x = unpack(status, format, a), y = unpack(status, format, b);
  if (isNotANumber(x) || isNotANumber(y)) {
    if (strict || x.kind === "signalling" || y.kind === "signalling") status.fpsr |= Fpsr.invalid;
    return "unordered";
  }
  const difference = rank(format, x) - rank(format, y);
  return difference < 0n ? "less" : difference > 0n ? "greater" : "equal";
}
