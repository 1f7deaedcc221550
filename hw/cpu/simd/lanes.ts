/**
 * Integer lanes of one size and sign, with every basic operation, so that an instruction is written
 * once for all of them. What WebAssembly lacks at some size is made up here from what it has.
 */

import { i16x8, i32, i32x4, type I64, i64, i64x2, i8x16, type V128, v128 } from "../code/mod.ts";
import { Size, VECTOR_BYTES } from "./shuffles.ts";

const SHAPES = [i8x16, i16x8, i32x4, i64x2] as const;
const NARROW_SHAPES = [i8x16, i16x8, i32x4] as const;

/** By size, then sign (unsigned first), then half. */
const EXTEND = [
  [
    [i16x8.extend_low_i8x16_u, i16x8.extend_high_i8x16_u],
    [i16x8.extend_low_i8x16_s, i16x8.extend_high_i8x16_s],
  ],
  [
    [i32x4.extend_low_i16x8_u, i32x4.extend_high_i16x8_u],
    [i32x4.extend_low_i16x8_s, i32x4.extend_high_i16x8_s],
  ],
  [
    [i64x2.extend_low_i32x4_u, i64x2.extend_high_i32x4_u],
    [i64x2.extend_low_i32x4_s, i64x2.extend_high_i32x4_s],
  ],
];

const MULTIPLY_LONG = [
  [
    [i16x8.extmul_low_i8x16_u, i16x8.extmul_high_i8x16_u],
    [i16x8.extmul_low_i8x16_s, i16x8.extmul_high_i8x16_s],
  ],
  [
    [i32x4.extmul_low_i16x8_u, i32x4.extmul_high_i16x8_u],
    [i32x4.extmul_low_i16x8_s, i32x4.extmul_high_i16x8_s],
  ],
  [
    [i64x2.extmul_low_i32x4_u, i64x2.extmul_high_i32x4_u],
    [i64x2.extmul_low_i32x4_s, i64x2.extmul_high_i32x4_s],
  ],
];

const ADD_PAIRS = [
  [i16x8.extadd_pairwise_i8x16_u, i16x8.extadd_pairwise_i8x16_s],
  [i32x4.extadd_pairwise_i16x8_u, i32x4.extadd_pairwise_i16x8_s],
];

export class Lanes {
  static readonly #all = [0, 1, 2, 3].map((
    size,
  ) => [new Lanes(size, true), new Lanes(size, false)]);

  /** `U` is the bit that most instructions have: 0 for signed, 1 for unsigned. */
  static of(size: number, U: number): Lanes {
    return Lanes.#all[size]![U]!;
  }

  readonly bits: number;
  readonly count: number;
  readonly least: bigint;
  readonly greatest: bigint;
  readonly #shape: typeof SHAPES[number];

  private constructor(readonly size: number, readonly isSigned: boolean) {
    this.bits = 8 << size;
    this.count = VECTOR_BYTES >> size;
    this.least = isSigned ? -1n << BigInt(this.bits - 1) : 0n;
    this.greatest = this.least + (1n << BigInt(this.bits)) - 1n;
    this.#shape = SHAPES[size]!;
  }

  get signed(): Lanes {
    return Lanes.of(this.size, 0);
  }

  get unsigned(): Lanes {
    return Lanes.of(this.size, 1);
  }

  /** Lanes of twice the size and the same sign. */
  get wide(): Lanes {
    return Lanes.of(this.size + 1, this.isSigned ? 0 : 1);
  }

  /** The same number in every lane. */
  constant(value: number | bigint): V128 {
    let half = BigInt.asUintN(this.bits, BigInt(value));
    for (let filled = this.bits; filled < 64; filled *= 2) half |= half << BigInt(filled);
    return half === 0n ? v128.zero : v128.const(BigUint64Array.of(half, half));
  }

  splat(value: I64): V128 {
    const narrow = NARROW_SHAPES[this.size];
    return narrow ? narrow.splat(i32.wrap_i64(value)) : i64x2.splat(value);
  }

  extract(vector: V128, lane: number): I64 {
    if (this.size === Size.double) return i64x2.extract_lane(vector, lane);
    const small = this.size === Size.byte ? i8x16 : i16x8;
    const word = this.size === Size.single
      ? i32x4.extract_lane(vector, lane)
      : (this.isSigned ? small.extract_lane_s : small.extract_lane_u)(vector, lane);
    return this.isSigned ? i64.extend_i32_s(word) : i64.extend_i32_u(word);
  }

  replace(vector: V128, lane: number, value: I64): V128 {
    return NARROW_SHAPES[this.size]?.replace_lane(vector, lane, i32.wrap_i64(value)) ??
      i64x2.replace_lane(vector, lane, value);
  }

  /** A vector built lane by lane, for what has no vector form on the host. */
  build(lane: (index: number) => I64): V128 {
    let vector = this.splat(lane(0));
    for (let index = 1; index < this.count; index++) {
      vector = this.replace(vector, index, lane(index));
    }
    return vector;
  }

  add(a: V128, b: V128): V128 {
    return this.#shape.add(a, b);
  }

  subtract(a: V128, b: V128): V128 {
    return this.#shape.sub(a, b);
  }

  negate(a: V128): V128 {
    return this.#shape.neg(a);
  }

  absolute(a: V128): V128 {
    return this.#shape.abs(a);
  }

  multiply(a: V128, b: V128): V128 {
    if ("mul" in this.#shape) return this.#shape.mul(a, b);
    const lowBytes = this.wide.constant(0xff);
    const odd = i16x8.mul(i16x8.shr_u(a, 8), v128.andnot(b, lowBytes));
    return v128.or(v128.and(i16x8.mul(a, b), lowBytes), odd);
  }

  /** `count` is less than the lane's width. */
  shiftLeft(a: V128, count: number): V128 {
    return count === 0 ? a : this.#shape.shl(a, count);
  }

  /** `count` may be as much as the lane's width. */
  shiftRight(a: V128, count: number): V128 {
    if (count === 0) return a;
    if (this.isSigned) return this.#shape.shr_s(a, Math.min(count, this.bits - 1));
    return count < this.bits ? this.#shape.shr_u(a, count) : v128.zero;
  }

  /** This and the other tests give all ones in the lanes where they hold, and zero elsewhere. */
  equal(a: V128, b: V128): V128 {
    return this.#shape.eq(a, b);
  }

  unequal(a: V128, b: V128): V128 {
    return this.#shape.ne(a, b);
  }

  greater(a: V128, b: V128): V128 {
    if (this.isSigned) return this.#shape.gt_s(a, b);
    if ("gt_u" in this.#shape) return this.#shape.gt_u(a, b);
    return i64x2.gt_s(this.flipSign(a), this.flipSign(b));
  }

  atLeast(a: V128, b: V128): V128 {
    if (this.isSigned) return this.#shape.ge_s(a, b);
    return "ge_u" in this.#shape ? this.#shape.ge_u(a, b) : v128.not(this.greater(b, a));
  }

  /** Whether the top bit is set. */
  negative(a: V128): V128 {
    return this.#shape.gt_s(v128.zero, a);
  }

  /** Maps the signed range onto the unsigned one, or back, keeping the order. */
  flipSign(a: V128): V128 {
    return v128.xor(a, this.constant(this.signed.least));
  }

  minimum(a: V128, b: V128): V128 {
    return NARROW_SHAPES[this.size]?.[this.isSigned ? "min_s" : "min_u"](a, b) ??
      v128.bitselect(b, a, this.greater(a, b));
  }

  maximum(a: V128, b: V128): V128 {
    return NARROW_SHAPES[this.size]?.[this.isSigned ? "max_s" : "max_u"](a, b) ??
      v128.bitselect(a, b, this.greater(a, b));
  }

  /** The low (0) or high (1) half of the lanes, as wide ones. */
  extend(a: V128, half: number): V128 {
    return EXTEND[this.size]![Number(this.isSigned)]![half]!(a);
  }

  multiplyLong(a: V128, b: V128, half: number): V128 {
    return MULTIPLY_LONG[this.size]![Number(this.isSigned)]![half]!(a, b);
  }

  /** The sum of each pair of neighbours, as a wide lane. */
  addPairs(a: V128): V128 {
    const { wide, bits } = this;
    return ADD_PAIRS[this.size]?.[Number(this.isSigned)]?.(a) ??
      wide.add(wide.shiftRight(a, bits), wide.shiftRight(wide.shiftLeft(a, bits), bits));
  }
}
