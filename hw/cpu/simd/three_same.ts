/** Advanced SIMD integer instructions on two registers whose lanes are the size of the result's. */

import { i16x8, i8x16, type Row, type V128, v128 } from "../code/mod.ts";
import {
  absoluteDifference,
  accumulating,
  add,
  doublingMultiplyHigh,
  maximum,
  minimum,
  multiply,
  type Operation,
  polynomialMultiply,
  saturatingAdd,
  saturatingSubtract,
  subtract,
} from "./arithmetic.ts";
import { Destination } from "./destination.ts";
import { type Bit, bothSigns, forms, group, type Sizes } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { shiftByRegister } from "./shifts.ts";
import { pairs } from "./shuffles.ts";

const threeSame = group("0 Q U scalar 1110 size:2 1 m:5 opcode:5 1 n:5 d:5");

function same(name: string, U: Bit, opcode: number, sizes: Sizes, operation: Operation): Row[] {
  return forms(name, sizes).map((form) =>
    threeSame(form.name, { ...form.fixed, U, opcode }, (e, { Q, size, m, n, d }) => {
      const out = new Destination(e, d, form.bytes(e, size, Q));
      out.write(operation(Lanes.of(size, U), e.vector(n), e.vector(m), out));
    })
  );
}

function signs(name: string, opcode: number, sizes: Sizes, operation: Operation): Row[] {
  return bothSigns(name, (name, U) => same(name, U, opcode, sizes, operation));
}

function logical(
  name: string,
  U: Bit,
  size: number,
  operation: (a: V128, b: V128, old: V128) => V128,
): Row {
  return threeSame(`${name} (vector)`, { scalar: 0, U, size, opcode: 0b00011 }, (e, fields) => {
    const { Q, m, n, d } = fields;
    const a = e.vector(n);
    new Destination(e, d, 8 << Q).write(operation(a, m === n ? a : e.vector(m), e.vector(d)));
  });
}

function pairwise(operation: Operation): Operation {
  return (lanes, a, b, out) => operation(lanes, ...pairs(lanes.size, out.bytes, a, b), out);
}

// The halving operations never form the sum, which would need one more bit. They use
// a + b = 2(a & b) + (a ^ b) = 2(a | b) - (a ^ b), and a - b = (a ^ b) - 2(b & ~a).
const halfOfXor = (lanes: Lanes, a: V128, b: V128) => lanes.shiftRight(v128.xor(a, b), 1);

const halvingAdd: Operation = (lanes, a, b) => lanes.add(v128.and(a, b), halfOfXor(lanes, a, b));

const roundingHalvingAdd: Operation = (lanes, a, b) => {
  const host = lanes.isSigned ? undefined : [i8x16, i16x8][lanes.size];
  return host?.avgr_u(a, b) ?? lanes.subtract(v128.or(a, b), halfOfXor(lanes, a, b));
};

const halvingSubtract: Operation = (lanes, a, b) =>
  lanes.subtract(halfOfXor(lanes, a, b), v128.andnot(b, a));

const greater: Operation = (lanes, a, b) => lanes.greater(a, b);
const atLeast: Operation = (lanes, a, b) => lanes.atLeast(a, b);

export const threeSameRows: Row[] = [
  logical("and", 0, 0, v128.and),
  logical("bic", 0, 1, v128.andnot),
  logical("orr", 0, 2, (a, b) => a === b ? a : v128.or(a, b)),
  logical("orn", 0, 3, (a, b) => v128.or(a, v128.not(b))),
  logical("eor", 1, 0, v128.xor),
  logical("bsl", 1, 1, v128.bitselect),
  logical("bit", 1, 2, (a, b, old) => v128.bitselect(a, old, b)),
  logical("bif", 1, 3, (a, b, old) => v128.bitselect(old, a, b)),
  signs("?hadd", 0b00000, "bhs", halvingAdd),
  signs("?qadd", 0b00001, "bhsd/bhsd", saturatingAdd),
  signs("?rhadd", 0b00010, "bhs", roundingHalvingAdd),
  signs("?hsub", 0b00100, "bhs", halvingSubtract),
  signs("?qsub", 0b00101, "bhsd/bhsd", saturatingSubtract),
  same("cmgt", 0, 0b00110, "bhsd/d", greater),
  same("cmhi", 1, 0b00110, "bhsd/d", greater),
  same("cmge", 0, 0b00111, "bhsd/d", atLeast),
  same("cmhs", 1, 0b00111, "bhsd/d", atLeast),
  signs("?shl", 0b01000, "bhsd/d", shiftByRegister({ rounding: false, saturating: false })),
  signs("?qshl", 0b01001, "bhsd/bhsd", shiftByRegister({ rounding: false, saturating: true })),
  signs("?rshl", 0b01010, "bhsd/d", shiftByRegister({ rounding: true, saturating: false })),
  signs("?qrshl", 0b01011, "bhsd/bhsd", shiftByRegister({ rounding: true, saturating: true })),
  signs("?max", 0b01100, "bhs", maximum),
  signs("?min", 0b01101, "bhs", minimum),
  signs("?abd", 0b01110, "bhs", absoluteDifference),
  signs("?aba", 0b01111, "bhs", accumulating(add, absoluteDifference)),
  same("add", 0, 0b10000, "bhsd/d", add),
  same("sub", 1, 0b10000, "bhsd/d", subtract),
  same("cmtst", 0, 0b10001, "bhsd/d", (lanes, a, b) => lanes.unequal(v128.and(a, b), v128.zero)),
  same("cmeq", 1, 0b10001, "bhsd/d", (lanes, a, b) => lanes.equal(a, b)),
  same("mla", 0, 0b10010, "bhs", accumulating(add, multiply)),
  same("mls", 1, 0b10010, "bhs", accumulating(subtract, multiply)),
  same("mul", 0, 0b10011, "bhs", multiply),
  same("pmul", 1, 0b10011, "b", polynomialMultiply),
  signs("?maxp", 0b10100, "bhs", pairwise(maximum)),
  signs("?minp", 0b10101, "bhs", pairwise(minimum)),
  same("sqdmulh", 0, 0b10110, "hs/hs", doublingMultiplyHigh(false)),
  same("sqrdmulh", 1, 0b10110, "hs/hs", doublingMultiplyHigh(true)),
  same("addp", 0, 0b10111, "bhsd", pairwise(add)),
].flat();
