/** The SHA-1 and SHA-256 instructions: four rounds, or half a step of the message schedule, each. */

import { type I32, i32, i32x4, type V128, v128 } from "../code/mod.ts";
import { slide } from "../simd/shuffles.ts";

type Words = [I32, I32, I32, I32];
export type Mix = (x: I32, y: I32, z: I32) => I32;

function wordsOf(vector: V128): Words {
  return [0, 1, 2, 3].map((lane) => i32x4.extract_lane(vector, lane)) as Words;
}

function vectorOf(words: readonly I32[]): V128 {
  return words.reduce((vector, word, lane) => i32x4.replace_lane(vector, lane, word), v128.zero);
}

function sum(...terms: I32[]): I32 {
  return terms.reduce((total, term) => i32.add(total, term));
}

function rotateRight(vector: V128, count: number): V128 {
  return v128.or(i32x4.shr_u(vector, count), i32x4.shl(vector, 32 - count));
}

export const choose: Mix = (x, y, z) => i32.xor(i32.and(i32.xor(y, z), x), z);
export const parity: Mix = (x, y, z) => i32.xor(i32.xor(x, y), z);
export const majority: Mix = (x, y, z) => i32.or(i32.and(x, y), i32.and(i32.or(x, y), z));

export function sha1Rounds(mix: Mix, abcd: V128, fifth: V128, schedule: V128): V128 {
  let [a, b, c, d] = wordsOf(abcd);
  let e = i32x4.extract_lane(fifth, 0);
  for (const word of wordsOf(schedule)) {
    [a, b, c, d, e] = [sum(e, word, mix(b, c, d), i32.rotl(a, 5)), a, i32.rotl(b, 30), c, d];
  }
  return vectorOf([a, b, c, d]);
}

export function sha1FixedRotate(source: V128): V128 {
  return vectorOf([i32.rotl(i32x4.extract_lane(source, 0), 30)]);
}

export function sha1Schedule0(w0: V128, w4: V128, w8: V128): V128 {
  return v128.xor(v128.xor(slide(w0, w4, 8), w0), w8);
}

export function sha1Schedule1(partial: V128, w12: V128): V128 {
  const words = rotateRight(v128.xor(partial, slide(w12, v128.zero, 4)), 31);
  // The last new word depends on the first.
  return v128.xor(words, rotateRight(slide(v128.zero, words, 4), 31));
}

function bigSigma(word: I32, first: number, second: number, third: number): I32 {
  return parity(i32.rotr(word, first), i32.rotr(word, second), i32.rotr(word, third));
}

/** The two halves of the state after four rounds. */
export function sha256Rounds(abcd: V128, efgh: V128, schedule: V128): [V128, V128] {
  let [a, b, c, d] = wordsOf(abcd);
  let [e, f, g, h] = wordsOf(efgh);
  for (const word of wordsOf(schedule)) {
    const common = sum(h, word, choose(e, f, g), bigSigma(e, 6, 11, 25));
    [e, f, g, h] = [sum(d, common), e, f, g];
    [a, b, c, d] = [sum(majority(a, b, c), bigSigma(a, 2, 13, 22), common), a, b, c];
  }
  return [vectorOf([a, b, c, d]), vectorOf([e, f, g, h])];
}

function smallSigma(words: V128, first: number, second: number, shift: number): V128 {
  const rotated = v128.xor(rotateRight(words, first), rotateRight(words, second));
  return v128.xor(rotated, i32x4.shr_u(words, shift));
}

export function sha256Schedule0(w0: V128, w4: V128): V128 {
  return i32x4.add(w0, smallSigma(slide(w0, w4, 4), 7, 18, 3));
}

export function sha256Schedule1(partial: V128, w8: V128, w12: V128): V128 {
  const mixIn = (words: V128, earlier: V128) => i32x4.add(words, smallSigma(earlier, 17, 19, 10));
  // Each word depends on the one two before it, so the high pair waits for the low pair.
  const low = mixIn(i32x4.add(partial, slide(w8, w12, 4)), slide(w12, v128.zero, 8));
  return mixIn(low, slide(v128.zero, low, 8));
}
