/** The two widths of integer instructions, behind one interface, and what many rows share. */

import {
  type Emitter,
  FlagsKind,
  type I32,
  i32,
  type I64,
  i64,
  type IntegerOperators,
  type Type,
  wide,
} from "../code/mod.ts";

/** An integer of the width in use. It is typed as the wider one; a `Width` keeps them apart. */
export type Int = I64;

export interface Width extends IntegerOperators<typeof Type.i64> {
  readonly bits: number;
  readonly subtractFlags: FlagsKind;
  readonly addFlags: FlagsKind;
  readonly logicalFlags: FlagsKind;
  /** The low bits of a 64-bit value. */
  narrow(value: I64): Int;
  /** Zero-extends to 64 bits. */
  widen(value: Int): I64;
  /** Zero-extends a 32-bit value to this width. */
  from32(value: I32): Int;
  extend8_s(value: Int): Int;
  extend16_s(value: Int): Int;
}

const same = <T>(value: T): T => value;

export const DOUBLEWORD: Width = {
  ...i64,
  bits: 64,
  subtractFlags: FlagsKind.subtract64,
  addFlags: FlagsKind.add64,
  logicalFlags: FlagsKind.logical64,
  narrow: same,
  widen: same,
  from32: i64.extend_i32_u,
};

export const WORD = {
  ...i32,
  bits: 32,
  subtractFlags: FlagsKind.subtract32,
  addFlags: FlagsKind.add32,
  logicalFlags: FlagsKind.logical32,
  narrow: i32.wrap_i64,
  widen: i64.extend_i32_u,
  from32: same,
} as unknown as Width;

/** The width that an `sf` bit selects. */
export function widthOf(sf: number): Width {
  return sf ? DOUBLEWORD : WORD;
}

/** Register `n`, where 31 is zero. */
export function read(e: Emitter, int: Width, n: number): Int {
  return int.narrow(e.x(n));
}

export function write(e: Emitter, int: Width, d: number, value: Int): void {
  e.setX(d, int.widen(value));
}

/** Writes the result of a form in which 31 is the stack pointer, unless it sets the flags. */
export function writeOrSp(e: Emitter, int: Width, d: number, value: Int, setsFlags: boolean): void {
  if (setsFlags) e.setX(d, int.widen(value));
  else e.setXOrSp(d, int.widen(value));
}

export function not(int: Width, value: Int): Int {
  return int.xor(value, -1);
}

/** The low half, or the high half if `from` is 32, of a mask of bits `start` up to `end`. */
function maskHalf(start: number, end: number, from: number): number {
  const below = (bit: number) => bit <= from ? 0 : bit >= from + 32 ? -1 : (1 << bit - from) - 1;
  return below(end) & ~below(start);
}

/** A constant with `count` ones from bit `start`, or its complement. */
export function ones(int: Width, start: number, count: number, inverted = false): Int {
  const flip = inverted ? -1 : 0;
  const end = start + count;
  return int.narrow(wide(maskHalf(start, end, 32) ^ flip, maskHalf(start, end, 0) ^ flip));
}

/** Adds or subtracts, and sets the flags if asked to. */
export function addOrSubtract(
  e: Emitter,
  int: Width,
  a: Int,
  b: Int,
  subtract: number,
  setFlags: number,
): Int {
  if (setFlags) e.setFlags(subtract ? int.subtractFlags : int.addFlags, a, b);
  return subtract ? int.sub(a, b) : int.add(a, b);
}

/** The `opc` field of the logical instructions. */
export const Logical = { and: 0, or: 1, xor: 2, andSettingFlags: 3 } as const;

export function logical(e: Emitter, int: Width, opc: number, a: Int, b: Int): Int {
  if (opc === Logical.or) return int.or(a, b);
  if (opc === Logical.xor) return int.xor(a, b);
  const result = int.and(a, b);
  if (opc === Logical.andSettingFlags) e.setFlags(int.logicalFlags, result);
  return result;
}

/** Register `m` extended as an `option` field says, then shifted left. */
export function extended(e: Emitter, int: Width, m: number, option: number, shift: number): Int {
  const size = 8 << (option & 3);
  let value = read(e, int, m);
  if (size < int.bits) value = option & 4 ? signExtend(int, value, size) : low(int, value, size);
  return shift ? int.shl(value, shift) : value;
}

/** The low `count` bits of a value, zero-extended. */
export function low(int: Width, value: Int, count: number): Int {
  if (count === int.bits) return value;
  if (count === 32) return i64.extend_i32_u(i32.wrap_i64(value));
  return int.and(value, ones(int, 0, count));
}

/** The low `count` bits of a value, sign-extended. */
export function signExtend(int: Width, value: Int, count: number): Int {
  if (count === int.bits) return value;
  if (count === 8) return int.extend8_s(value);
  if (count === 16) return int.extend16_s(value);
  if (count === 32) return i64.extend32_s(value);
  return int.shr_s(int.shl(value, int.bits - count), int.bits - count);
}
