/**
 * Rearrangements of lanes. `size` is the logarithm of a lane's bytes. These patterns are the ones
 * that V8 turns into one or two host instructions; any other shuffle costs it two table lookups.
 */

import { i8x16, type V128, v128 } from "../code/mod.ts";

export const VECTOR_BYTES = 16;
export const Size = { byte: 0, half: 1, single: 2, double: 3 } as const;

/** Lane `i` of the result is lane `source(i)` of `a` followed by `b`. */
export function permute(size: number, a: V128, b: V128, source: (lane: number) => number): V128 {
  const bytes = new Uint8Array(VECTOR_BYTES);
  for (let byte = 0; byte < VECTOR_BYTES; byte++) {
    bytes[byte] = (source(byte >> size) << size) + (byte & (1 << size) - 1);
  }
  return i8x16.shuffle(a, b, bytes);
}

/** The even (`part` 0) or odd (1) lanes of `a`, then those of `b`. */
export function unzip(size: number, a: V128, b: V128, part: number): V128 {
  return permute(size, a, b, (lane) => 2 * lane + part);
}

/** Lanes of `a` and `b` in turn, from their low (`part` 0) or high (1) halves. */
export function zip(size: number, a: V128, b: V128, part: number): V128 {
  const count = VECTOR_BYTES >> size;
  return permute(size, a, b, (lane) => (part * count + lane >> 1) + (lane & 1) * count);
}

export function joinLowHalves(a: V128, b: V128): V128 {
  return zip(Size.double, a, b, 0);
}

export function broadcast(size: number, vector: V128, lane: number): V128 {
  return permute(size, vector, vector, () => lane);
}

/** Sixteen bytes of `a` followed by `b`, from byte `start`. */
export function slide(a: V128, b: V128, start: number): V128 {
  return permute(Size.byte, a, b, (byte) => start + byte);
}

/** The first and the second of each pair of neighbours, in `bytes` of `a` and then of `b`. */
export function pairs(size: number, bytes: number, a: V128, b: V128): [V128, V128] {
  if (bytes < VECTOR_BYTES) a = b = joinLowHalves(a, b);
  return [unzip(size, a, b, 0), unzip(size, a, b, 1)];
}

/** The low `bytes` of a vector, and zeros above them. */
export function keepLow(vector: V128, bytes: number): V128 {
  if (bytes === VECTOR_BYTES) return vector;
  if (bytes === VECTOR_BYTES / 2) return joinLowHalves(vector, v128.zero);
  return v128.and(vector, v128.const(new Uint8Array(VECTOR_BYTES).fill(0xff, 0, bytes)));
}
