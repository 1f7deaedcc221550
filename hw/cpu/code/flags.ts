/**
 * Lazy condition flags. An instruction that sets NZCV records only what it compared and how. A
 * condition that follows in the same region becomes one comparison of those operands.
 *
 * In memory the flags are a word, with the operands in `State.flagsLeft` and `State.flagsRight`:
 *
 *     31  28              8   5   4   3     0
 *     | NZCV |      0       |   | 0 | known |     nothing is left to compute
 *     |  0   |      0       |   | 0 | kind  |     both operands are in memory
 *     |   right operand     |   | 1 | kind  |     the right one is a small constant
 */

import { f32, f64, i32, i64, type IntegerOperators } from "./scalar.ts";
import { type F64, type I32, Type, type Value } from "./value.ts";

export const FlagsKind = {
  /** The left operand is NZCV itself. */
  known: 0,
  subtract32: 1,
  subtract64: 2,
  add32: 3,
  add64: 4,
  /** N and Z come from the left operand; C and V are clear. */
  logical32: 5,
  logical64: 6,
  float32: 7,
  float64: 8,
} as const;
export type FlagsKind = typeof FlagsKind[keyof typeof FlagsKind];

export const FlagsWord = { kindMask: 0xf, inlineRight: 0x10, rightShift: 8 } as const;
export const NZCV_SHIFT = 28;

const { i32: W, i64: X, f32: S, f64: D } = Type;

/** The type of the operands of each kind. */
export const OPERAND_TYPE: readonly Type[] = [W, W, X, W, X, W, X, S, D];

/** Whether a kind has a right operand. */
export function hasRight(kind: FlagsKind): boolean {
  return kind !== FlagsKind.known && kind !== FlagsKind.logical32 && kind !== FlagsKind.logical64;
}

/** How the flags were set. */
export interface Flags {
  readonly kind: FlagsKind;
  readonly left: Value;
  readonly right: Value | undefined;
  /** If this is present and zero, the flags are the four bits of `otherwise` instead. */
  readonly guard: I32 | undefined;
  readonly otherwise: number;
}

/** The even condition codes. Setting bit 0 inverts any but `always`. */
export const Condition = { eq: 0, cs: 2, mi: 4, vs: 6, hi: 8, ge: 10, gt: 12, always: 14 } as const;

/** Whether a condition holds of the four bits NZCV. */
export function holds(code: number, nzcv: number): boolean {
  return (truthTable(code) >> nzcv & 1) === 1;
}

const [N, Z, C, V] = [0xff00, 0xf0f0, 0xcccc, 0xaaaa];
const TRUTH = [Z, C, N, V, C & ~Z, ~(N ^ V), ~Z & ~(N ^ V)];

/** Sixteen bits: for each value of NZCV, whether the condition holds. */
export function truthTable(code: number): number {
  if (code >= Condition.always) return 0xffff;
  return (TRUTH[code >> 1]! ^ -(code & 1)) & 0xffff;
}

/** 1 if the condition holds of the flags, else 0. */
export function conditionOf(flags: Flags, code: number): I32 {
  if (code >= Condition.always) return i32.const(1);
  const even = evenCondition(flags, code & ~1);
  const value = code & 1 ? i32.eqz(even) : even;
  if (!flags.guard) return value;
  return holds(code, flags.otherwise)
    ? i32.or(value, i32.eqz(flags.guard))
    : i32.and(value, flags.guard);
}

/** NZCV in bits 31..28. */
export function nzcvOf(flags: Flags): I32 {
  let nzcv = flags.left as I32;
  if (flags.kind !== FlagsKind.known) {
    const bit = (code: number, at: number) => i32.shl(evenCondition(flags, code), NZCV_SHIFT + at);
    nzcv = i32.or(
      i32.or(bit(Condition.mi, 3), bit(Condition.eq, 2)),
      i32.or(bit(Condition.cs, 1), bit(Condition.vs, 0)),
    );
  }
  return flags.guard ? i32.select(nzcv, flags.otherwise << NZCV_SHIFT, flags.guard) : nzcv;
}

function evenCondition({ kind, left, right }: Flags, code: number): I32 {
  // The operators of one width stand for both: the operands always match those chosen.
  const int = (left.type === W ? i32 : i64) as IntegerOperators<typeof W>;
  switch (kind) {
    case FlagsKind.known:
      return i32.and(i32.shr_u(truthTable(code), i32.shr_u(left as I32, NZCV_SHIFT)), 1);
    case FlagsKind.subtract32:
    case FlagsKind.subtract64:
      return afterSubtract(int, left as I32, right as I32, code);
    case FlagsKind.add32:
    case FlagsKind.add64:
      return afterAdd(int, left as I32, right as I32, code);
    case FlagsKind.logical32:
    case FlagsKind.logical64:
      return afterLogical(int, left as I32, code);
    default:
      return afterFloat(left as F64, right as F64, code);
  }
}

function afterSubtract(int: IntegerOperators<typeof W>, a: I32, b: I32, code: number): I32 {
  switch (code) {
    case Condition.eq:
      return int.eq(a, b);
    case Condition.cs:
      return int.ge_u(a, b);
    case Condition.mi:
      return int.lt_s(int.sub(a, b), 0);
    case Condition.vs:
      return int.lt_s(int.and(int.xor(a, b), int.xor(a, int.sub(a, b))), 0);
    case Condition.hi:
      return int.gt_u(a, b);
    case Condition.ge:
      return int.ge_s(a, b);
    default:
      return int.gt_s(a, b);
  }
}

function afterAdd(int: IntegerOperators<typeof W>, a: I32, b: I32, code: number): I32 {
  const sum = int.add(a, b);
  const overflow = int.and(int.xor(a, sum), int.xor(b, sum));
  switch (code) {
    case Condition.eq:
      return int.eqz(sum);
    case Condition.cs:
      return int.lt_u(sum, a);
    case Condition.mi:
      return int.lt_s(sum, 0);
    case Condition.vs:
      return int.lt_s(overflow, 0);
    case Condition.hi:
      return i32.and(int.lt_u(sum, a), int.ne(sum, 0));
    case Condition.ge:
      return int.ge_s(int.xor(sum, overflow), 0);
    default:
      return i32.and(int.ge_s(int.xor(sum, overflow), 0), int.ne(sum, 0));
  }
}

function afterLogical(int: IntegerOperators<typeof W>, result: I32, code: number): I32 {
  switch (code) {
    case Condition.eq:
      return int.eqz(result);
    case Condition.mi:
      return int.lt_s(result, 0);
    case Condition.ge:
      return int.ge_s(result, 0);
    case Condition.gt:
      return int.gt_s(result, 0);
    default:
      return i32.const(0);
  }
}

/** Less is 1000, equal 0110, greater 0010 and unordered 0011. */
function afterFloat(a: F64, b: F64, code: number): I32 {
  const float = (a.type === D ? f64 : f32) as typeof f64;
  switch (code) {
    case Condition.eq:
      return float.eq(a, b);
    case Condition.cs:
      return i32.eqz(float.lt(a, b));
    case Condition.mi:
      return float.lt(a, b);
    case Condition.vs:
      return i32.or(float.ne(a, a), float.ne(b, b));
    case Condition.hi:
      return i32.eqz(float.le(a, b));
    case Condition.ge:
      return float.ge(a, b);
    default:
      return float.gt(a, b);
  }
}
