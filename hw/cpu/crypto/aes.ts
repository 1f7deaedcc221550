/** The steps of an AES round, on a state of four columns of four bytes. */

import { i32x4, i8x16, Load, Table, type V128, v128 } from "../code/mod.ts";
import { Lanes } from "../simd/lanes.ts";
import { Size, VECTOR_BYTES } from "../simd/shuffles.ts";

/** Bytes are polynomials modulo x^8 + x^4 + x^3 + x + 1, so x^8 is this. */
const REDUCTION = 0x1b;
const AFFINE_CONSTANT = 0x63;

/** Each byte's inverse in the field, put through the standard's affine map. */
function substitutionBox(): Uint8Array {
  // The powers of x + 1 run through every byte but zero.
  const powers = [1];
  for (let power = 1; powers.length < 255; powers.push(power)) {
    power = (power ^ power << 1 ^ (power >> 7) * REDUCTION) & 0xff;
  }
  const box = new Uint8Array(256).fill(AFFINE_CONSTANT);
  powers.forEach((power, exponent) => {
    const inverse = powers[(255 - exponent) % 255]!;
    const spread = inverse ^ inverse << 1 ^ inverse << 2 ^ inverse << 3 ^ inverse << 4;
    box[power] = spread ^ spread >> 8 ^ AFFINE_CONSTANT;
  });
  return box;
}

const BOX = new Table(substitutionBox());
const INVERSE_BOX = new Table(BOX.bytes.map((_, byte) => BOX.bytes.indexOf(byte)));

/** Substitutes each byte, and moves row r by `step` × r columns. */
function substituteAndShift(state: V128, box: Table, step: number): V128 {
  let result = v128.zero;
  for (let byte = 0; byte < VECTOR_BYTES; byte++) {
    const source = i8x16.extract_lane_u(state, byte + 4 * step * (byte & 3) & 15);
    result = i8x16.replace_lane(result, byte, box.at(Load.i32_8_u, source));
  }
  return result;
}

export function encryptRound(state: V128, key: V128): V128 {
  return substituteAndShift(v128.xor(state, key), BOX, 1);
}

export function decryptRound(state: V128, key: V128): V128 {
  return substituteAndShift(v128.xor(state, key), INVERSE_BOX, -1);
}

function timesX(state: V128): V128 {
  const bytes = Lanes.of(Size.byte, 1);
  const reduction = v128.and(bytes.negative(state), bytes.constant(REDUCTION));
  return v128.xor(bytes.add(state, state), reduction);
}

/** In each column, row r gets the byte of row r + `rows`. */
function rotate(state: V128, rows: number): V128 {
  return v128.or(i32x4.shr_u(state, 8 * rows), i32x4.shl(state, 32 - 8 * rows));
}

/** Row r becomes 2a[r] + 3a[r+1] + a[r+2] + a[r+3]. */
export function mixColumns(state: V128): V128 {
  const next = rotate(state, 1);
  const pair = v128.xor(state, next);
  return v128.xor(v128.xor(timesX(pair), next), rotate(pair, 2));
}

/** The inverse matrix is the forward one times that of 5a[r] + 4a[r+2]. */
export function unmixColumns(state: V128): V128 {
  return mixColumns(v128.xor(state, timesX(timesX(v128.xor(state, rotate(state, 2))))));
}
