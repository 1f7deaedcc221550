// Exact conversions between floating-point formats, and to and from integers and fixed point.

import {
  type Format,
  isAlternative,
  isNotANumber,
  propagateNaN,
  round,
  roundToUnit,
  unpack,
} from "./format.ts";
import { Fpcr, Fpsr, resolveRounding, type Rounding, type Status } from "./status.ts";

/** An integer, or with `fractionBits` above zero a fixed-point number. */
export interface Fixed {
  width: number;
  signed: boolean;
  fractionBits: number;
}

export function convert(
  status: Status,
  from: Format,
  to: Format,
  bits: bigint,
  rounding: Rounding,
): bigint {
  const x = unpack(status, from, bits);
  if (x.kind === "zero" || x.kind === "finite") return round(status, to, x, rounding);
  if (isAlternative(status, to)) {
    status.fpsr |= Fpsr.invalid;
    return to.signed(x.negative, isNotANumber(x) ? 0n : to.sign - 1n);
  }
  if (x.kind === "infinity") return to.signed(x.negative, to.infinity);
  if (x.kind === "signalling") status.fpsr |= Fpsr.invalid;
  if (status.fpcr & Fpcr.defaultNaN) return to.defaultNaN;
  const payload = x.significand << BigInt(to.fractionBits - from.fractionBits);
  return to.signed(x.negative, to.defaultNaN | payload);
}

/** Saturates, and turns a NaN into zero; either is invalid and not inexact. */
export function toFixed(
  status: Status,
  from: Format,
  to: Fixed,
  bits: bigint,
  rounding: Rounding,
): bigint {
  const x = unpack(status, from, bits);
  const greatest = (1n << BigInt(to.signed ? to.width - 1 : to.width)) - 1n;
  const least = to.signed ? -greatest - 1n : 0n;
  if (x.kind === "zero" || x.kind === "finite") {
    const { whole, inexact } = roundToUnit(x, -to.fractionBits, resolveRounding(status, rounding));
    const value = x.negative ? -whole : whole;
    if (value >= least && value <= greatest) {
      if (inexact) status.fpsr |= Fpsr.inexact;
      return BigInt.asUintN(to.width, value);
    }
  }
  status.fpsr |= Fpsr.invalid;
  return isNotANumber(x) ? 0n : BigInt.asUintN(to.width, x.negative ? least : greatest);
}

export function fromFixed(status: Status, from: Fixed, to: Format, bits: bigint): bigint {
  const value = from.signed ? BigInt.asIntN(from.width, bits) : BigInt.asUintN(from.width, bits);
  const negative = value < 0n;
  const significand = negative ? -value : value;
  return round(status, to, { negative, significand, exponent: -from.fractionBits });
}

/** The FRINT family. Only FRINTX `reportsInexact`. */
export function roundToIntegral(
  status: Status,
  format: Format,
  bits: bigint,
  rounding: Rounding,
  reportsInexact: boolean,
): bigint {
  const x = unpack(status, format, bits);
  if (x.kind !== "finite" || x.exponent >= 0) return propagateNaN(status, format, x) ?? x.bits;
  const { whole, inexact } = roundToUnit(x, 0, resolveRounding(status, rounding));
  if (inexact && reportsInexact) status.fpsr |= Fpsr.inexact;
  return round(status, format, { negative: x.negative, significand: whole, exponent: 0 });
}
