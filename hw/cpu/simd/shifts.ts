/** Advanced SIMD shifts: the instructions that shift by an immediate, and the shift by register. */

import { i64, type Row, type V128, v128 } from "../code/mod.ts";
import { clamp, type Operation, saturate } from "./arithmetic.ts";
import { Destination, wideDestination } from "./destination.ts";
import { type Bit, bothSigns, forms, group, type Sizes } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { Size } from "./shuffles.ts";

/** Shifts each lane by its own count, modulo the width. The host has no such instruction. */
function shiftEach(lanes: Lanes, value: V128, counts: V128, direction: "left" | "right"): V128 {
  if (lanes.size >= Size.single) {
    const shift = direction === "left" ? i64.shl : lanes.isSigned ? i64.shr_s : i64.shr_u;
    return lanes.build((lane) =>
      shift(lanes.extract(value, lane), i64.and(lanes.extract(counts, lane), lanes.bits - 1))
    );
  }
  for (let bit = 0; 1 << bit < lanes.bits; bit++) {
    const shifted = lanes[direction === "left" ? "shiftLeft" : "shiftRight"](value, 1 << bit);
    const chosen = lanes.negative(lanes.shiftLeft(counts, lanes.bits - 1 - bit));
    value = v128.bitselect(shifted, value, chosen);
  }
  return value;
}

/** The last step of a right shift, where the bit that leaves may round the result up. */
function halve(lanes: Lanes, value: V128, rounding: boolean): V128 {
  const half = lanes.shiftRight(value, 1);
  return rounding ? lanes.subtract(value, half) : half;
}

/** Shifts left by the low byte of each lane of the second operand: right, if that is negative. */
export function shiftByRegister(options: { rounding: boolean; saturating: boolean }): Operation {
  return (lanes, a, b, out) => {
    const { signed, bits } = lanes;
    const count = signed.shiftRight(signed.shiftLeft(b, bits - 8), bits - 8);
    const goesRight = lanes.negative(count);
    // For a right shift this is one less than the distance; `halve` does the rest.
    const distance = v128.xor(count, goesRight);
    const inRange = signed.greater(signed.constant(bits), distance);

    const beyond = lanes.shiftRight(a, bits);
    const almost = v128.bitselect(shiftEach(lanes, a, distance, "right"), beyond, inRange);
    const left = v128.and(shiftEach(lanes, a, distance, "left"), inRange);
    const result = v128.bitselect(halve(lanes, almost, options.rounding), left, goesRight);
    if (!options.saturating) return result;
    const lostBits = lanes.unequal(shiftEach(lanes, left, distance, "right"), a);
    return saturate(lanes, result, v128.andnot(lostBits, goesRight), a, out);
  };
}

const byImmediate = group("0 Q U scalar 11110 immediate:7 opcode:5 1 n:5 d:5");

/** The immediate's top set bit gives the lane size, and the bits below it the distance. */
export function shiftOf(immediate: number): { size: number; left: number; right: number } {
  const size = 28 - Math.clz32(immediate);
  return { size, left: immediate - (8 << size), right: (16 << size) - immediate };
}

type Shift = (lanes: Lanes, a: V128, count: number, out: Destination) => V128;

function shift(direction: "left" | "right") {
  return (name: string, U: Bit, opcode: number, sizes: Sizes, operation: Shift): Row[] =>
    forms(name, sizes).map((form) =>
      byImmediate(form.name, { ...form.fixed, U, opcode }, (e, { Q, immediate, n, d }) => {
        const { size, [direction]: count } = shiftOf(immediate);
        const out = new Destination(e, d, form.bytes(e, size, Q));
        out.write(operation(Lanes.of(size, U), e.vector(n), count, out));
      })
    );
}

const left = shift("left");
const right = shift("right");

function rightSigns(name: string, opcode: number, operation: Shift): Row[] {
  return bothSigns(name, (name, U) => right(name, U, opcode, "bhsd/d", operation));
}

/** `operation` is given the narrow lanes, and works on wide ones. */
function narrow(name: string, U: Bit, opcode: number, sizes: Sizes, operation: Shift): Row[] {
  return forms(name, sizes).map((form) =>
    byImmediate(form.name, { ...form.fixed, U, opcode }, (e, { Q, immediate, n, d }) => {
      const { size, right } = shiftOf(immediate);
      const out = wideDestination(e, d, form.bytes(e, size, Q));
      out.writeNarrowed(size, operation(Lanes.of(size, U), e.vector(n), right, out), Q);
    })
  );
}

function leftLong(name: string, U: Bit): Row[] {
  return forms(name, "bhs").map((form) =>
    byImmediate(form.name, { ...form.fixed, U, opcode: 0b10100 }, (e, { Q, immediate, n, d }) => {
      const { size, left } = shiftOf(immediate);
      const out = wideDestination(e, d, form.bytes(e, size, Q));
      const lanes = Lanes.of(size, U);
      out.write(lanes.wide.shiftLeft(lanes.extend(e.vector(n), Q), left));
    })
  );
}

const truncating: Shift = (lanes, a, count) => lanes.shiftRight(a, count);
const rounding: Shift = (lanes, a, count) => halve(lanes, lanes.shiftRight(a, count - 1), true);

function accumulating(operation: Shift): Shift {
  return (lanes, a, count, out) => lanes.add(out.old, operation(lanes, a, count, out));
}

const insertRight: Shift = (lanes, a, count, out) => {
  const fresh = lanes.constant(lanes.greatest >> BigInt(count));
  return v128.or(lanes.shiftRight(a, count), v128.andnot(out.old, fresh));
};

const insertLeft: Shift = (lanes, a, count, out) => {
  const fresh = lanes.constant(lanes.greatest << BigInt(count));
  return v128.or(lanes.shiftLeft(a, count), v128.andnot(out.old, fresh));
};

const saturatingLeft: Shift = (lanes, a, count, out) => {
  const shifted = lanes.shiftLeft(a, count);
  return saturate(lanes, shifted, lanes.unequal(lanes.shiftRight(shifted, count), a), a, out);
};

const saturatingLeftToUnsigned: Shift = (lanes, a, count, out) => {
  const negative = lanes.negative(a);
  out.saturatedIf(negative);
  return saturatingLeft(lanes, v128.andnot(a, negative), count, out);
};

function wrapped(operation: Shift): Shift {
  return (lanes, a, count, out) => operation(lanes.wide.unsigned, a, count, out);
}

function clamped(operation: Shift): Shift {
  return (lanes, a, count, out) =>
    clamp(lanes.wide, lanes, operation(lanes.wide, a, count, out), out);
}

function clampedFromSigned(operation: Shift): Shift {
  return (lanes, a, count, out) => {
    const wide = lanes.wide.signed;
    return clamp(wide, lanes, operation(wide, a, count, out), out);
  };
}

export const shiftRows: Row[] = [
  rightSigns("?shr", 0b00000, truncating),
  rightSigns("?sra", 0b00010, accumulating(truncating)),
  rightSigns("?rshr", 0b00100, rounding),
  rightSigns("?rsra", 0b00110, accumulating(rounding)),
  right("sri", 1, 0b01000, "bhsd/d", insertRight),
  left("shl", 0, 0b01010, "bhsd/d", (lanes, a, count) => lanes.shiftLeft(a, count)),
  left("sli", 1, 0b01010, "bhsd/d", insertLeft),
  left("sqshlu", 1, 0b01100, "bhsd/bhsd", saturatingLeftToUnsigned),
  bothSigns("?qshl immediate", (name, U) => left(name, U, 0b01110, "bhsd/bhsd", saturatingLeft)),
  narrow("shrn", 0, 0b10000, "bhs", wrapped(truncating)),
  narrow("rshrn", 0, 0b10001, "bhs", wrapped(rounding)),
  narrow("sqshrun", 1, 0b10000, "bhs/bhs", clampedFromSigned(truncating)),
  narrow("sqrshrun", 1, 0b10001, "bhs/bhs", clampedFromSigned(rounding)),
  bothSigns("?qshrn", (name, U) => narrow(name, U, 0b10010, "bhs/bhs", clamped(truncating))),
  bothSigns("?qrshrn", (name, U) => narrow(name, U, 0b10011, "bhs/bhs", clamped(rounding))),
  bothSigns("?shll", leftLong),
].flat();
