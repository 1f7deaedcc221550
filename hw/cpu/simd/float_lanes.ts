/** The floating-point instructions of Advanced SIMD, in their vector and scalar forms. */

import type { Emitter, Row, V128, Value } from "../code/mod.ts";
import {
  add,
  atLeast,
  type Binary,
  divide,
  equal,
  greater,
  maximum,
  maximumNumber,
  minimum,
  minimumNumber,
  multiply,
  multiplyAdd,
  multiplyExtended,
  reciprocalRootStep,
  reciprocalStep,
  squareRoot,
  subtract,
  type Unary,
} from "../float/arithmetic.ts";
import {
  convertExactly,
  doubleToSingle,
  fromFixed,
  halfToSingle,
  roundToIntegral,
  singleToDouble,
  singleToHalf,
  toFixed,
} from "../float/conversions.ts";
import * as estimates from "../float/estimates.ts";
import { DOUBLE, SINGLE } from "../float/exact/format.ts";
import { Rounding } from "../float/exact/status.ts";
import { type Floats, floatsOf, FOUR_SINGLES } from "../float/floats.ts";
import { Destination } from "./destination.ts";
import { type Bit, bothSigns, type Form, forms, group, type Sizes } from "./encoding.ts";
import { shiftOf } from "./shifts.ts";
import { broadcast, keepLow, pairs, Size, VECTOR_BYTES } from "./shuffles.ts";

// Of the size field only the low bit, `sz`, is a size here. The high one, `high`, extends the opcode.
const threeSame = group("0 Q U scalar 1110 high sz 1 m:5 11 opcode:3 1 n:5 d:5");
const twoRegister = group("0 Q U scalar 1110 high sz 10000 opcode:5 10 n:5 d:5");
const acrossLanes = group("0 Q 1 scalar 1110 high sz 11000 opcode:5 10 n:5 d:5");
const byElement = group("0 Q U scalar 1111 1 sz L m:5 opcode:4 H 0 n:5 d:5");
const byImmediate = group("0 Q U scalar 11110 immediate:7 opcode:5 1 n:5 d:5");

type Code = readonly [U: Bit, high: Bit, opcode: number];

/** A binary operation that may also use what the destination held. */
type Accumulating = (e: Emitter, f: Floats, a: Value, b: Value, old: Value) => Value;

function floatsFor(e: Emitter, form: Form, sz: number, Q: number): Floats {
  return floatsOf(Size.single + sz, form.bytes(e, Size.single + sz, Q));
}

function laneSize(f: Floats): number {
  return f.format === DOUBLE ? Size.double : Size.single;
}

/** `view` lets an operation that exists only for vectors take a scalar as one. */
function binary(
  name: string,
  [U, high, opcode]: Code,
  sizes: Sizes,
  operation: Accumulating,
  view = (f: Floats) => f,
): Row[] {
  return forms(name, sizes).map((form) =>
    threeSame(form.name, { ...form.fixed, U, high, opcode }, (e, { Q, sz, m, n, d }) => {
      const f = view(floatsFor(e, form, sz, Q));
      f.write(e, d, operation(e, f, f.read(e, n), f.read(e, m), f.read(e, d)));
    })
  );
}

function comparison(name: string, code: Code, operation: Binary): Row[] {
  return binary(name, code, "sd/sd", operation, (f) => f.packed);
}

function pairwise(operation: Binary): Binary {
  return (e, f, a, b) =>
    operation(e, f, ...pairs(laneSize(f), f.count << laneSize(f), a as V128, b as V128));
}

function onMagnitudes(operation: Binary): Binary {
  return (e, f, a, b) => operation(e, f, f.abs(a), f.abs(b));
}

const multiplySubtract: Accumulating = (e, f, a, b, old) => multiplyAdd(e, f, f.neg(a), b, old);

const threeSameRows = [
  binary("fmaxnm", [0, 0, 0b000], "sd", maximumNumber),
  binary("fminnm", [0, 1, 0b000], "sd", minimumNumber),
  binary("fmaxnmp", [1, 0, 0b000], "sd", pairwise(maximumNumber)),
  binary("fminnmp", [1, 1, 0b000], "sd", pairwise(minimumNumber)),
  binary("fmla", [0, 0, 0b001], "sd", multiplyAdd),
  binary("fmls", [0, 1, 0b001], "sd", multiplySubtract),
  binary("fadd", [0, 0, 0b010], "sd", add),
  binary("fsub", [0, 1, 0b010], "sd", subtract),
  binary("faddp", [1, 0, 0b010], "sd", pairwise(add)),
  binary("fabd", [1, 1, 0b010], "sd/sd", (e, f, a, b) => f.abs(subtract(e, f, a, b))),
  binary("fmulx", [0, 0, 0b011], "sd/sd", multiplyExtended),
  binary("fmul", [1, 0, 0b011], "sd", multiply),
  comparison("fcmeq", [0, 0, 0b100], equal),
  comparison("fcmge", [1, 0, 0b100], atLeast),
  comparison("fcmgt", [1, 1, 0b100], greater),
  comparison("facge", [1, 0, 0b101], onMagnitudes(atLeast)),
  comparison("facgt", [1, 1, 0b101], onMagnitudes(greater)),
  binary("fmax", [0, 0, 0b110], "sd", maximum),
  binary("fmin", [0, 1, 0b110], "sd", minimum),
  binary("fmaxp", [1, 0, 0b110], "sd", pairwise(maximum)),
  binary("fminp", [1, 1, 0b110], "sd", pairwise(minimum)),
  binary("frecps", [0, 0, 0b111], "sd/sd", reciprocalStep),
  binary("frsqrts", [0, 1, 0b111], "sd/sd", reciprocalRootStep),
  binary("fdiv", [1, 0, 0b111], "sd", divide),
];

function unary(name: string, [U, high, opcode]: Code, sizes: Sizes, operation: Unary): Row[] {
  return forms(name, sizes).map((form) =>
    twoRegister(form.name, { ...form.fixed, U, high, opcode }, (e, { Q, sz, n, d }) => {
      const f = floatsFor(e, form, sz, Q).packed;
      f.write(e, d, operation(e, f, f.read(e, n)));
    })
  );
}

function rounder(name: string, code: Code, rounding: Rounding, reportsInexact = false): Row[] {
  return unary(name, code, "sd", (e, f, a) => roundToIntegral(e, f, a, rounding, reportsInexact));
}

function fixedLanes(f: Floats, U: number, fractionBits: number) {
  return { width: f.format.width, signed: U === 0, fractionBits };
}

function toIntegers(name: string, high: Bit, opcode: number, rounding: Rounding): Row[] {
  return bothSigns(name, (name, U) =>
    unary(name, [U, high, opcode], "sd/sd", (e, f, a) => {
      return toFixed(e, f, a, fixedLanes(f, U, 0), rounding);
    }));
}

function withZero(operation: Binary, zeroFirst = false): Unary {
  return (e, f, a) =>
    zeroFirst ? operation(e, f, f.constant(0), a) : operation(e, f, a, f.constant(0));
}

const twoRegisterRows = [
  unary("fcmgt zero", [0, 1, 0b01100], "sd/sd", withZero(greater)),
  unary("fcmge zero", [1, 1, 0b01100], "sd/sd", withZero(atLeast)),
  unary("fcmeq zero", [0, 1, 0b01101], "sd/sd", withZero(equal)),
  unary("fcmle zero", [1, 1, 0b01101], "sd/sd", withZero(atLeast, true)),
  unary("fcmlt zero", [0, 1, 0b01110], "sd/sd", withZero(greater, true)),
  unary("fabs", [0, 1, 0b01111], "sd", (_e, f, a) => f.abs(a)),
  unary("fneg", [1, 1, 0b01111], "sd", (_e, f, a) => f.neg(a)),
  rounder("frintn", [0, 0, 0b11000], Rounding.even),
  rounder("frintp", [0, 1, 0b11000], Rounding.up),
  rounder("frinta", [1, 0, 0b11000], Rounding.away),
  rounder("frintm", [0, 0, 0b11001], Rounding.down),
  rounder("frintz", [0, 1, 0b11001], Rounding.zero),
  rounder("frintx", [1, 0, 0b11001], Rounding.current, true),
  rounder("frinti", [1, 1, 0b11001], Rounding.current),
  toIntegers("fcvtn?", 0, 0b11010, Rounding.even),
  toIntegers("fcvtp?", 1, 0b11010, Rounding.up),
  toIntegers("fcvtm?", 0, 0b11011, Rounding.down),
  toIntegers("fcvtz?", 1, 0b11011, Rounding.zero),
  toIntegers("fcvta?", 0, 0b11100, Rounding.away),
  unary("urecpe", [0, 1, 0b11100], "s", estimates.unsignedReciprocalEstimate),
  unary("ursqrte", [1, 1, 0b11100], "s", estimates.unsignedReciprocalRootEstimate),
  bothSigns("?cvtf", (name, U) =>
    unary(name, [U, 0, 0b11101], "sd/sd", (e, f, a) => {
      return fromFixed(e, f, a, fixedLanes(f, U, 0));
    })),
  unary("frecpe", [0, 1, 0b11101], "sd/sd", estimates.reciprocalEstimate),
  unary("frsqrte", [1, 1, 0b11101], "sd/sd", estimates.reciprocalRootEstimate),
  unary("frecpx", [0, 1, 0b11111], "/sd", estimates.reciprocalExponent),
  unary("fsqrt", [1, 1, 0b11111], "sd", squareRoot),
];

const precisionRows = [
  twoRegister("fcvtn", { scalar: 0, U: 0, high: 0, opcode: 0b10110 }, (e, { Q, sz, n, d }) => {
    const result = sz ? doubleToSingle(e, e.vector(n)) : singleToHalf(e, e.vector(n), 4);
    new Destination(e, d, VECTOR_BYTES).writeHalf(result as V128, Q);
  }),
  twoRegister("fcvtl", { scalar: 0, U: 0, high: 0, opcode: 0b10111 }, (e, { Q, sz, n, d }) => {
    const half = Q ? broadcast(Size.double, e.vector(n), 1) : e.vector(n);
    e.setVector(d, sz ? singleToDouble(e, half) as V128 : halfToSingle(e, half, 4));
  }),
  forms("fcvtxn", "s/s").map(({ name, fixed }) =>
    twoRegister(name, { ...fixed, U: 1, high: 0, sz: 1, opcode: 0b10110 }, (e, { Q, n, d }) => {
      const count = fixed.scalar ? 1 : 2;
      const result = convertExactly(e, e.vector(n), DOUBLE, SINGLE, count, Rounding.odd);
      new Destination(e, d, 8 * count).writeHalf(result, Q);
    })
  ),
];

/** The two lanes of a register as a pair. */
function ofPair(name: string, high: Bit, opcode: number, operation: Binary): Row {
  return acrossLanes(`${name} (scalar)`, { Q: 1, scalar: 1, high, opcode }, (e, { sz, n, d }) => {
    const f = floatsOf(Size.single + sz, 4 << sz);
    f.write(e, d, operation(e, f, f.element(e.vector(n), 0), f.element(e.vector(n), 1)));
  });
}

/** Four lanes, as a pair of pairs. */
function ofFour(name: string, high: Bit, opcode: number, operation: Binary): Row {
  return acrossLanes(name, { Q: 1, scalar: 0, high, sz: 0, opcode }, (e, { n, d }) => {
    const step = (value: Value) => pairwise(operation)(e, FOUR_SINGLES, value, value);
    e.setVector(d, keepLow(step(step(e.vector(n))) as V128, 4));
  });
}

const reductionRows = [
  ofPair("fmaxnmp", 0, 0b01100, maximumNumber),
  ofPair("fminnmp", 1, 0b01100, minimumNumber),
  ofPair("faddp", 0, 0b01101, add),
  ofPair("fmaxp", 0, 0b01111, maximum),
  ofPair("fminp", 1, 0b01111, minimum),
  ofFour("fmaxnmv", 0, 0b01100, maximumNumber),
  ofFour("fminnmv", 1, 0b01100, minimumNumber),
  ofFour("fmaxv", 0, 0b01111, maximum),
  ofFour("fminv", 1, 0b01111, minimum),
];

function element(name: string, U: Bit, opcode: number, operation: Accumulating): Row[] {
  return forms(`${name} by element`, "sd/sd").map((form) =>
    byElement(form.name, { ...form.fixed, U, opcode }, (e, { Q, sz, L, m, H, n, d }) => {
      if (sz && L) e.unallocated();
      const f = floatsFor(e, form, sz, Q);
      const factor = f.element(e.vector(m), sz ? H : H << 1 | L);
      f.write(e, d, operation(e, f, f.read(e, n), factor, f.read(e, d)));
    })
  );
}

const byElementRows = [
  element("fmla", 0, 0b0001, multiplyAdd),
  element("fmls", 0, 0b0101, multiplySubtract),
  element("fmul", 0, 0b1001, multiply),
  element("fmulx", 1, 0b1001, multiplyExtended),
];

function fixedPoint(name: string, opcode: number, convert: typeof fromFixed): Row[] {
  return bothSigns(
    name,
    (name, U) =>
      forms(name, "sd/sd").map((form) =>
        byImmediate(form.name, { ...form.fixed, U, opcode }, (e, { Q, immediate, n, d }) => {
          const { size, right } = shiftOf(immediate);
          const f = floatsOf(size, form.bytes(e, size, Q)).packed;
          f.write(e, d, convert(e, f, f.read(e, n), fixedLanes(f, U, right)));
        })
      ),
  );
}

const fixedPointRows = [
  fixedPoint("?cvtf fixed", 0b11100, fromFixed),
  fixedPoint("fcvtz? fixed", 0b11111, (e, f, a, to) => toFixed(e, f, a, to, Rounding.zero)),
];

export const floatLaneRows: Row[] = [
  ...threeSameRows,
  ...twoRegisterRows,
  ...precisionRows,
  ...reductionRows,
  ...byElementRows,
  ...fixedPointRows,
].flat();
