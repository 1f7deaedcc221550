/** Advanced SIMD integer instructions on two registers that widen or narrow their lanes. */

import type { Row } from "../code/mod.ts";
import {
  absoluteDifference,
  accumulatingLong,
  add,
  doublingMultiplyLong,
  type LongOperation,
  multiplyLong,
  type Operation,
  polynomialMultiply,
  saturatingAdd,
  saturatingSubtract,
  subtract,
} from "./arithmetic.ts";
import { wideDestination } from "./destination.ts";
import { type Bit, bothSigns, forms, group, type Sizes } from "./encoding.ts";
import { Lanes } from "./lanes.ts";

const threeDifferent = group("0 Q U scalar 1110 size:2 1 m:5 opcode:4 00 n:5 d:5");

function long(name: string, U: Bit, opcode: number, sizes: Sizes, operation: LongOperation): Row[] {
  return forms(name, sizes).map((form) =>
    threeDifferent(form.name, { ...form.fixed, U, opcode }, (e, { Q, scalar, size, m, n, d }) => {
      const out = wideDestination(e, d, form.bytes(e, size, Q));
      out.write(operation(Lanes.of(size, U), e.vector(n), e.vector(m), scalar ? 0 : Q, out));
    })
  );
}

function signs(name: string, opcode: number, operation: LongOperation): Row[] {
  return bothSigns(name, (name, U) => long(name, U, opcode, "bhs", operation));
}

/** The high half of each wide result; with `U` set, rounded. */
function highNarrow(name: string, U: Bit, opcode: number, operation: Operation): Row[] {
  return forms(name, "bhs").map((form) =>
    threeDifferent(form.name, { ...form.fixed, U, opcode }, (e, { Q, size, m, n, d }) => {
      const out = wideDestination(e, d, form.bytes(e, size, Q));
      const { wide, bits } = Lanes.of(size, 1);
      const result = operation(wide, e.vector(n), e.vector(m), out);
      const rounded = U ? wide.add(result, wide.constant(2 ** (bits - 1))) : result;
      out.writeNarrowed(size, wide.shiftRight(rounded, bits), Q);
    })
  );
}

function extendingBoth(operation: Operation): LongOperation {
  return (lanes, a, b, half, out) =>
    operation(lanes.wide, lanes.extend(a, half), lanes.extend(b, half), out);
}

function extendingSecond(operation: Operation): LongOperation {
  return (lanes, a, b, half, out) => operation(lanes.wide, a, lanes.extend(b, half), out);
}

const differenceLong: LongOperation = (lanes, a, b, half) =>
  lanes.unsigned.extend(absoluteDifference(lanes, a, b), half);

export const threeDifferentRows: Row[] = [
  signs("?addl", 0b0000, extendingBoth(add)),
  signs("?addw", 0b0001, extendingSecond(add)),
  signs("?subl", 0b0010, extendingBoth(subtract)),
  signs("?subw", 0b0011, extendingSecond(subtract)),
  highNarrow("addhn", 0, 0b0100, add),
  highNarrow("raddhn", 1, 0b0100, add),
  signs("?abal", 0b0101, accumulatingLong(add, differenceLong)),
  highNarrow("subhn", 0, 0b0110, subtract),
  highNarrow("rsubhn", 1, 0b0110, subtract),
  signs("?abdl", 0b0111, differenceLong),
  signs("?mlal", 0b1000, accumulatingLong(add, multiplyLong)),
  long("sqdmlal", 0, 0b1001, "hs/hs", accumulatingLong(saturatingAdd, doublingMultiplyLong)),
  signs("?mlsl", 0b1010, accumulatingLong(subtract, multiplyLong)),
  long("sqdmlsl", 0, 0b1011, "hs/hs", accumulatingLong(saturatingSubtract, doublingMultiplyLong)),
  signs("?mull", 0b1100, multiplyLong),
  long("sqdmull", 0, 0b1101, "hs/hs", doublingMultiplyLong),
  long(
    "pmull",
    0,
    0b1110,
    "b",
    (lanes, ...operands) => extendingBoth(polynomialMultiply)(lanes.unsigned, ...operands),
  ),
].flat();
