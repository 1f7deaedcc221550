/** PMULL on doublewords: a 64 by 64-bit product without carries. */

import { i64x2, type V128, v128 } from "../code/mod.ts";
import { Lanes } from "../simd/lanes.ts";
import { permute, Size, slide, zip } from "../simd/shuffles.ts";

/** Operands are split into every fourth bit, which leaves room for an ordinary product's carries. */
const PHASES = [0, 1, 2, 3];

function everyFourthBit(vector: V128, phase: number): V128 {
  return v128.and(vector, Lanes.of(Size.byte, 1).constant(0x11 << phase));
}

/** The products of the low two words of `a` and `b`, as two doublewords. */
function multiplyWords(a: V128, b: V128): V128 {
  const left = PHASES.map((phase) => everyFourthBit(a, phase));
  const right = PHASES.map((phase) => everyFourthBit(b, phase));
  return PHASES.map((phase) => {
    const products = left.map((part, own) =>
      i64x2.extmul_low_i32x4_u(part, right[phase - own & 3]!)
    );
    return everyFourthBit(products.reduce((all, product) => v128.xor(all, product)), phase);
  }).reduce((all, part) => v128.or(all, part));
}

/** Multiplies the low (0) or high (1) doublewords. */
export function multiplyDoublewords(a: V128, b: V128, half: number): V128 {
  const words = (vector: V128, swap: number) =>
    permute(Size.single, vector, vector, (lane) => 2 * half + (lane & 1 ^ swap));
  const outer = multiplyWords(words(a, 0), words(b, 0));
  const crossed = multiplyWords(words(a, 0), words(b, 1));
  const middle = zip(Size.double, v128.xor(crossed, slide(crossed, crossed, 8)), v128.zero, 0);
  return v128.xor(outer, slide(v128.zero, middle, 12));
}
