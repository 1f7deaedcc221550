/** FRECPE, FRSQRTE, FRECPX, URECPE and URSQRTE as instructions emit them, on vectors. */

import { i32, i64, Load, Table, Type, type V128, v128 } from "../code/mod.ts";
import { Lanes } from "../simd/lanes.ts";
import { lanewise, type Unary } from "./arithmetic.ts";
import * as exact from "./exact/estimates.ts";
import { ALWAYS, compute, exactly } from "./fallback.ts";
import type { Floats } from "./floats.ts";

/** An estimate has a leading one, which its table leaves out, and this many bits after it. */
const ESTIMATE_BITS = 8;

function table(estimate: (index: number) => number): Table {
  return new Table(Uint8Array.from({ length: 1 << ESTIMATE_BITS }, (_, index) => estimate(index)));
}

/** By the top eight bits of the fraction. */
const RECIPROCALS = table((index) => exact.reciprocalOf(256 + index));
/** By the low bit of the exponent and the top seven of the fraction. */
const ROOTS = table((index) => exact.reciprocalRootOf(index < 128 ? 256 + 2 * index : index));

function lanesOf({ format }: Floats): Lanes {
  return Lanes.of(Math.log2(format.width / 8), 1);
}

/** The fraction that a table has for the eight bits of each lane from bit `position`. */
function lookUp(f: Floats, estimates: Table, a: V128, position: number): V128 {
  const lanes = lanesOf(f);
  const indexes = v128.and(lanes.shiftRight(a, position), lanes.constant(0xff));
  const found = lanes.build((lane) =>
    i64.extend_i32_u(estimates.at(Load.i32_8_u, i32.wrap_i64(lanes.extract(indexes, lane))))
  );
  return lanes.shiftLeft(found, f.format.fractionBits - ESTIMATE_BITS);
}

export const reciprocalEstimate: Unary = (e, f, operand) => {
  const { format } = f;
  const [a, lanes] = [operand as V128, lanesOf(f)];
  // The borrow from a set sign bit falls off the top, and leaves the bit set.
  const top = v128.and(a, lanes.constant(format.sign | format.infinity));
  const inverted = lanes.subtract(lanes.constant(format.powerOfTwo(format.bias - 1)), top);
  const result = v128.or(inverted, lookUp(f, RECIPROCALS, a, format.fractionBits - ESTIMATE_BITS));
  const usual = i32.and(f.allMidRange(a), f.allMidRange(result));
  const operation = lanewise("frecpe", f, exact.reciprocalEstimate);
  return compute(e, { result, usual, unflushed: () => ALWAYS }, operation, [a]);
};

export const reciprocalRootEstimate: Unary = (e, f, operand) => {
  const { bias, fractionBits } = f.format;
  const [a, lanes] = [operand as V128, lanesOf(f)];
  const twice = lanes.subtract(lanes.constant(3 * bias - 1), lanes.shiftRight(a, fractionBits));
  const exponent = lanes.shiftLeft(lanes.shiftRight(twice, 1), fractionBits);
  const result = v128.or(exponent, lookUp(f, ROOTS, a, fractionBits + 1 - ESTIMATE_BITS));
  const usual = i32.and(f.allMidRange(a), f.all(f.gt(a, f.constant(0))));
  const operation = lanewise("frsqrte", f, exact.reciprocalRootEstimate);
  return compute(e, { result, usual, unflushed: () => ALWAYS }, operation, [a]);
};

export const reciprocalExponent: Unary = (e, f, a) =>
  exactly(e, Type.v128, lanewise("frecpx", f, exact.reciprocalExponent), [a]);

function unsignedEstimate(estimate: (value: number) => number): Unary {
  return (e, f, a) => {
    const operation = lanewise(estimate.name, f, (_status, _format, bits) => {
      return BigInt(estimate(Number(bits)));
    });
    return exactly(e, Type.v128, operation, [a]);
  };
}

export const unsignedReciprocalEstimate: Unary = unsignedEstimate(exact.unsignedReciprocalEstimate);
export const unsignedReciprocalRootEstimate: Unary = unsignedEstimate(
  exact.unsignedReciprocalRootEstimate,
);
