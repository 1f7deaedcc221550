// The IEEE formats: taking a value apart, and rounding an exact one to fit.
//
// Everything in this folder computes on whole numbers of any size, so a result is exact until
// `round`, which rounds once. Tininess is detected before rounding, as on every Arm processor.

import { Fpcr, Fpsr, resolveRounding, Rounding, type Status } from "./status.ts";

export class Format {
  readonly bias: number;
  readonly sign: bigint;
  /** The leading 1 that a normal number leaves out; also the lowest bit of the exponent field. */
  readonly hidden: bigint;
  readonly infinity: bigint;
  readonly quiet: bigint;
  readonly defaultNaN: bigint;

  constructor(readonly width: number, readonly fractionBits: number) {
    this.bias = 2 ** (width - fractionBits - 2) - 1;
    this.sign = 1n << BigInt(width - 1);
    this.hidden = 1n << BigInt(fractionBits);
    this.infinity = this.sign - this.hidden;
    this.quiet = this.hidden >> 1n;
    this.defaultNaN = this.infinity | this.quiet;
  }

  signed(negative: boolean, magnitude: bigint): bigint {
    return negative ? this.sign | magnitude : magnitude;
  }

  powerOfTwo(exponent: number): bigint {
    return BigInt(this.bias + exponent) * this.hidden;
  }
}

export const HALF = new Format(16, 10);
export const SINGLE = new Format(32, 23);
export const DOUBLE = new Format(64, 52);

/** The number ±significand × 2^exponent. */
export interface Real {
  negative: boolean;
  significand: bigint;
  exponent: number;
}

export interface Unpacked extends Real {
  kind: "zero" | "finite" | "infinity" | "quiet" | "signalling";
  /** The encoding, after any flush to zero. */
  bits: bigint;
}

/** Half precision is never flushed in ARMv8.0. */
function flushes(status: Status, format: Format): boolean {
  return format !== HALF && (status.fpcr & Fpcr.flushToZero) !== 0;
}

/** Whether the top exponent holds ordinary numbers, leaving no infinity and no NaN. */
export function isAlternative(status: Status, format: Format): boolean {
  return format === HALF && (status.fpcr & Fpcr.alternativeHalf) !== 0;
}

export function unpack(status: Status, format: Format, bits: bigint): Unpacked {
  const negative = bits >= format.sign;
  const magnitude = bits & (format.sign - 1n);
  const field = Number(magnitude >> BigInt(format.fractionBits));
  const exponent = Math.max(field, 1) - format.bias - format.fractionBits;
  let significand = bits & (format.hidden - 1n);
  let kind: Unpacked["kind"] = "finite";
  if (magnitude >= format.infinity && !isAlternative(status, format)) {
    kind = significand === 0n ? "infinity" : significand & format.quiet ? "quiet" : "signalling";
  } else if (field > 0) {
    significand |= format.hidden;
  } else if (significand === 0n) {
    kind = "zero";
  } else if (flushes(status, format)) {
    status.fpsr |= Fpsr.inputDenormal;
    return { kind: "zero", negative, significand: 0n, exponent, bits: bits & format.sign };
  }
  return { kind, negative, significand, exponent, bits };
}

export function isNotANumber(value: Unpacked): boolean {
  return value.kind === "quiet" || value.kind === "signalling";
}

/** The result if any operand is a NaN: the first signalling one, else the first quiet one. */
export function propagateNaN(
  status: Status,
  format: Format,
  ...operands: Unpacked[]
): bigint | undefined {
  const chosen = operands.find((value) => value.kind === "signalling") ??
    operands.find(isNotANumber);
  if (!chosen) return undefined;
  if (chosen.kind === "signalling") status.fpsr |= Fpsr.invalid;
  return status.fpcr & Fpcr.defaultNaN ? format.defaultNaN : chosen.bits | format.quiet;
}

export function invalid(status: Status, format: Format): bigint {
  status.fpsr |= Fpsr.invalid;
  return format.defaultNaN;
}

export function bitLength(value: bigint): number {
  const digits = value.toString(16);
  return 4 * (digits.length - 1) + 32 - Math.clz32(parseInt(digits.charAt(0), 16));
}

/** The magnitude of `value` as a whole number of units of 2^unit. */
export function roundToUnit(
  value: Real,
  unit: number,
  rounding: Rounding,
): { whole: bigint; inexact: boolean } {
  const dropped = BigInt(unit - value.exponent);
  const whole = value.significand >> dropped;
  const rest = dropped > 0n ? value.significand - (whole << dropped) : 0n;
  if (rest === 0n) return { whole, inexact: false };
  const half = 1n << (dropped - 1n);
  const isOdd = (whole & 1n) === 1n;
  const increase = rounding === Rounding.even
    ? rest > half || (rest === half && isOdd)
    : rounding === Rounding.away
    ? rest >= half
    : rounding === Rounding.odd
    ? !isOdd
    : rounding === (value.negative ? Rounding.down : Rounding.up);
  return { whole: increase ? whole + 1n : whole, inexact: true };
}

/** The result for a number too large: infinity, or the largest number if rounding goes that way. */
export function overflow(
  status: Status,
  format: Format,
  negative: boolean,
  rounding: Rounding,
): bigint {
  status.fpsr |= Fpsr.overflow | Fpsr.inexact;
  const outward = rounding === Rounding.even ||
    rounding === (negative ? Rounding.down : Rounding.up);
  return format.signed(negative, outward ? format.infinity : format.infinity - 1n);
}

export function round(
  status: Status,
  format: Format,
  value: Real,
  requested: Rounding = Rounding.current,
): bigint {
  if (value.significand === 0n) return format.signed(value.negative, 0n);
  const rounding = resolveRounding(status, requested);
  const field = value.exponent + bitLength(value.significand) - 1 + format.bias;
  const tiny = field < 1;
  if (tiny && flushes(status, format)) {
    status.fpsr |= Fpsr.underflow;
    return format.signed(value.negative, 0n);
  }
  const scale = tiny ? 1 : field;
  const unit = scale - format.bias - format.fractionBits;
  const { whole, inexact } = roundToUnit(value, unit, rounding);
  // The hidden bit of `whole`, and any carry out of it, add into the exponent field.
  const magnitude = BigInt(scale - 1) * format.hidden + whole;
  if (isAlternative(status, format)) {
    if (magnitude >= format.sign) {
      status.fpsr |= Fpsr.invalid;
      return format.signed(value.negative, format.sign - 1n);
    }
  } else if (magnitude >= format.infinity) {
    return overflow(status, format, value.negative, rounding);
  }
  if (inexact) status.fpsr |= tiny ? Fpsr.inexact | Fpsr.underflow : Fpsr.inexact;
  return format.signed(value.negative, magnitude);
}
