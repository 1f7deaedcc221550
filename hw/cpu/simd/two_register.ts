/** Advanced SIMD integer instructions on one register: lane by lane, and across its lanes. */

import { i8x16, type Row, type V128, v128 } from "../code/mod.ts";
import {
  add,
  clamp,
  maximum,
  minimum,
  type Operation,
  saturateLeast,
  saturatingAdd,
} from "./arithmetic.ts";
import { Destination, wideDestination } from "./destination.ts";
import { type Bit, bothSigns, forms, group, type Sizes } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { permute, Size, slide } from "./shuffles.ts";

const twoRegister = group("0 Q U scalar 1110 size:2 10000 opcode:5 10 n:5 d:5");
const acrossLanes = group("0 Q U scalar 1110 size:2 11000 opcode:5 10 n:5 d:5");

type Unary = (lanes: Lanes, a: V128, out: Destination) => V128;

function unary(name: string, U: Bit, opcode: number, sizes: Sizes, operation: Unary): Row[] {
  return forms(name, sizes).map((form) =>
    twoRegister(form.name, { ...form.fixed, U, opcode }, (e, { Q, size, n, d }) => {
      const out = new Destination(e, d, form.bytes(e, size, Q));
      out.write(operation(Lanes.of(size, U), e.vector(n), out));
    })
  );
}

/** An operation on bytes, whose size field is part of its opcode. */
function bytewise(name: string, U: Bit, size: number, operation: (a: V128) => V128): Row {
  return twoRegister(`${name} (vector)`, { scalar: 0, U, size, opcode: 0b00101 }, (e, fields) => {
    new Destination(e, fields.d, 8 << fields.Q).write(operation(e.vector(fields.n)));
  });
}

/** `operation` is given the narrow lanes, and works on wide ones. */
function narrow(name: string, U: Bit, opcode: number, sizes: Sizes, operation: Unary): Row[] {
  return forms(name, sizes).map((form) =>
    twoRegister(form.name, { ...form.fixed, U, opcode }, (e, { Q, size, n, d }) => {
      const out = wideDestination(e, d, form.bytes(e, size, Q));
      out.writeNarrowed(size, operation(Lanes.of(size, U), e.vector(n), out), Q);
    })
  );
}

const shiftLeftLong = forms("shll", "bhs").map((form) =>
  twoRegister(form.name, { ...form.fixed, U: 1, opcode: 0b10011 }, (e, { Q, size, n, d }) => {
    const out = wideDestination(e, d, form.bytes(e, size, Q));
    const lanes = Lanes.of(size, 1);
    out.write(lanes.wide.shiftLeft(lanes.extend(e.vector(n), Q), lanes.bits));
  })
);

/** Folds the lanes in `bytes` into lane 0, by halves. */
function fold(lanes: Lanes, vector: V128, bytes: number, operation: Operation, out: Destination) {
  for (let distance = bytes / 2; distance >= 1 << lanes.size; distance /= 2) {
    vector = operation(lanes, vector, slide(vector, vector, distance), out);
  }
  return vector;
}

function across(name: string, U: Bit, opcode: number, operation: Operation, long = false): Row {
  return acrossLanes(name, { scalar: 0, U, opcode }, (e, { Q, size, n, d }) => {
    if (size === Size.double || size === Size.single && !Q) e.unallocated();
    const source = Lanes.of(size, U);
    const lanes = long ? source.wide : source;
    const out = new Destination(e, d, 1 << lanes.size);
    const vector = long ? source.addPairs(e.vector(n)) : e.vector(n);
    const bytes = 8 << Q;
    out.write(fold(lanes, vector, bytes, operation, out));
  });
}

const addPair = acrossLanes(
  "addp (scalar)",
  { Q: 1, U: 0, scalar: 1, size: Size.double, opcode: 0b11011 },
  (e, { n, d }) => {
    const out = new Destination(e, d, 8);
    out.write(fold(Lanes.of(Size.double, 0), e.vector(n), 16, add, out));
  },
);

/** Reverses the lanes inside each container of the given size. */
function reverse(container: number): Unary {
  return ({ size }, a) => permute(size, a, a, (lane) => lane ^ (1 << container - size) - 1);
}

function leadingZeros({ unsigned: lanes }: Lanes, a: V128): V128 {
  for (let distance = 1; distance < lanes.bits; distance *= 2) {
    a = v128.or(a, lanes.shiftRight(a, distance));
  }
  let count = i8x16.popcnt(v128.not(a));
  for (let size = 0; size < lanes.size; size++) count = Lanes.of(size, 1).addPairs(count);
  return count;
}

const leadingSigns: Unary = (lanes, a) =>
  lanes.subtract(leadingZeros(lanes, v128.xor(a, lanes.negative(a))), lanes.constant(1));

const REVERSED_NIBBLES = Uint8Array.of(0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15);

function reverseBits(a: V128): V128 {
  const reversed = (nibbles: V128) => i8x16.swizzle(v128.const(REVERSED_NIBBLES), nibbles);
  const low = v128.and(a, Lanes.of(Size.byte, 1).constant(0xf));
  return v128.or(i8x16.shl(reversed(low), 4), reversed(i8x16.shr_u(a, 4)));
}

/** Adds an operand of the other sign, by moving the destination into that sign's range and back. */
const accumulateMixed: Unary = (lanes, a, out) => {
  const other = lanes.isSigned ? lanes.unsigned : lanes.signed;
  return lanes.flipSign(saturatingAdd(other, lanes.flipSign(out.old), a, out));
};

const addPairs: Unary = (lanes, a) => lanes.addPairs(a);
const accumulatePairs: Unary = (lanes, a, out) => lanes.wide.add(out.old, lanes.addPairs(a));
const clamped: Unary = (lanes, a, out) => clamp(lanes.wide, lanes, a, out);
const { zero } = v128;

export const twoRegisterRows: Row[] = [
  unary("rev64", 0, 0b00000, "bhs", reverse(Size.double)),
  unary("rev32", 1, 0b00000, "bh", reverse(Size.single)),
  unary("rev16", 0, 0b00001, "b", reverse(Size.half)),
  bothSigns("?addlp", (name, U) => unary(name, U, 0b00010, "bhs", addPairs)),
  unary("suqadd", 0, 0b00011, "bhsd/bhsd", accumulateMixed),
  unary("usqadd", 1, 0b00011, "bhsd/bhsd", accumulateMixed),
  unary("cls", 0, 0b00100, "bhs", leadingSigns),
  unary("clz", 1, 0b00100, "bhs", leadingZeros),
  bytewise("cnt", 0, 0, i8x16.popcnt),
  bytewise("not", 1, 0, v128.not),
  bytewise("rbit", 1, 1, reverseBits),
  bothSigns("?adalp", (name, U) => unary(name, U, 0b00110, "bhs", accumulatePairs)),
  unary("sqabs", 0, 0b00111, "bhsd/bhsd", (l, a, out) => saturateLeast(l, l.absolute(a), out)),
  unary("sqneg", 1, 0b00111, "bhsd/bhsd", (l, a, out) => saturateLeast(l, l.negate(a), out)),
  unary("cmgt zero", 0, 0b01000, "bhsd/d", (lanes, a) => lanes.greater(a, zero)),
  unary("cmge zero", 1, 0b01000, "bhsd/d", (lanes, a) => lanes.signed.atLeast(a, zero)),
  unary("cmeq zero", 0, 0b01001, "bhsd/d", (lanes, a) => lanes.equal(a, zero)),
  unary("cmle zero", 1, 0b01001, "bhsd/d", (lanes, a) => lanes.signed.atLeast(zero, a)),
  unary("cmlt zero", 0, 0b01010, "bhsd/d", (lanes, a) => lanes.negative(a)),
  unary("abs", 0, 0b01011, "bhsd/d", (lanes, a) => lanes.absolute(a)),
  unary("neg", 1, 0b01011, "bhsd/d", (lanes, a) => lanes.negate(a)),
  narrow("xtn", 0, 0b10010, "bhs", (_lanes, a) => a),
  narrow("sqxtun", 1, 0b10010, "bhs/bhs", (l, a, out) => clamp(l.wide.signed, l, a, out)),
  shiftLeftLong,
  bothSigns("?qxtn", (name, U) => narrow(name, U, 0b10100, "bhs/bhs", clamped)),

  bothSigns("?addlv", (name, U) => across(name, U, 0b00011, add, true)),
  bothSigns("?maxv", (name, U) => across(name, U, 0b01010, maximum)),
  bothSigns("?minv", (name, U) => across(name, U, 0b11010, minimum)),
  across("addv", 0, 0b11011, add),
  addPair,
].flat();
