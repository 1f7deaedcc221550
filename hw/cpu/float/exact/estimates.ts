// The reciprocal and reciprocal square root estimates, whose eight bits the architecture fixes.

import {
  bitLength,
  type Format,
  invalid,
  overflow,
  propagateNaN,
  round,
  unpack,
  type Unpacked,
} from "./format.ts";
import { Fpsr, resolveRounding, Rounding, type Status } from "./status.ts";

/** 256 / x for x = scaled / 512 in [0.5, 1), taken at the middle of the step: 256 to 511. */
export function reciprocalOf(scaled: number): number {
  return (Math.floor(2 ** 19 / (2 * scaled + 1)) + 1) >> 1;
}

/** 256 / √x for x = scaled / 512 in [0.25, 1). Above 0.5 the steps are twice as wide. */
export function reciprocalRootOf(scaled: number): number {
  const middle = scaled < 256 ? 2 * scaled + 1 : 2 * (scaled | 1);
  return Math.ceil(Math.sqrt(2 ** 28 / middle)) >> 1;
}

/** x as scaled / 512 × 2^power, with the top of the nine bits of `scaled` set. */
function normalise(x: Unpacked): { scaled: number; power: number } {
  const length = bitLength(x.significand);
  return { scaled: Number(x.significand >> BigInt(length - 9)), power: x.exponent + length };
}

function divideByZero(status: Status, format: Format, x: Unpacked): bigint {
  status.fpsr |= Fpsr.divideByZero;
  return format.signed(x.negative, format.infinity);
}

export function reciprocalEstimate(status: Status, format: Format, bits: bigint): bigint {
  const x = unpack(status, format, bits);
  if (x.kind === "zero") return divideByZero(status, format, x);
  if (x.kind !== "finite") return propagateNaN(status, format, x) ?? format.signed(x.negative, 0n);
  const { scaled, power } = normalise(x);
  if (-power > format.bias) {
    return overflow(status, format, x.negative, resolveRounding(status, Rounding.current));
  }
  const significand = BigInt(reciprocalOf(scaled));
  return round(status, format, { negative: x.negative, significand, exponent: -power - 8 });
}

export function reciprocalRootEstimate(status: Status, format: Format, bits: bigint): bigint {
  const x = unpack(status, format, bits);
  const nan = propagateNaN(status, format, x);
  if (nan !== undefined) return nan;
  if (x.kind === "zero") return divideByZero(status, format, x);
  if (x.negative) return invalid(status, format);
  if (x.kind === "infinity") return 0n;
  const { scaled, power } = normalise(x);
  const odd = power & 1;
  const significand = BigInt(reciprocalRootOf(scaled >> odd));
  return round(status, format, { negative: false, significand, exponent: -(power + odd) / 2 - 8 });
}

/** FRECPX: the exponent field inverted, and no fraction. */
export function reciprocalExponent(status: Status, format: Format, bits: bigint): bigint {
  const x = unpack(status, format, bits);
  const field = bits & format.infinity;
  return propagateNaN(status, format, x) ??
    format.signed(x.negative, format.infinity - (field === 0n ? format.hidden : field));
}

/** URECPE, on a 32-bit fraction. */
export function unsignedReciprocalEstimate(value: number): number {
  return value < 2 ** 31 ? 0xffffffff : (reciprocalOf(value >>> 23) << 23) >>> 0;
}

/** URSQRTE, on a 32-bit fraction. */
export function unsignedReciprocalRootEstimate(value: number): number {
  return value < 2 ** 30 ? 0xffffffff : (reciprocalRootOf(value >>> 23) << 23) >>> 0;
}
