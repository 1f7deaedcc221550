/** Advanced SIMD integer multiplications by one lane of a register. */

import type { Row } from "../code/mod.ts";
import {
  accumulating,
  accumulatingLong,
  add,
  doublingMultiplyHigh,
  doublingMultiplyLong,
  type LongOperation,
  multiply,
  multiplyLong,
  type Operation,
  saturatingAdd,
  saturatingSubtract,
  subtract,
} from "./arithmetic.ts";
import { Destination, wideDestination } from "./destination.ts";
import { type Bit, bothSigns, forms, group, type Sizes } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { broadcast, Size } from "./shuffles.ts";

const byElement = group("0 Q U scalar 1111 size:2 L m:5 opcode:4 H 0 n:5 d:5");

function element(
  name: string,
  U: Bit,
  opcode: number,
  sizes: Sizes,
  destination: typeof wideDestination,
  operation: LongOperation,
): Row[] {
  return forms(`${name} by element`, sizes).map((form) =>
    byElement(form.name, { ...form.fixed, U, opcode }, (e, { Q, scalar, size, L, m, H, n, d }) => {
      const out = destination(e, d, form.bytes(e, size, Q));
      // There are eight halfwords to choose from, so the index takes the top bit of Rm.
      const factor = size === Size.half
        ? broadcast(size, e.vector(m & 15), H << 2 | L << 1 | m >> 4)
        : broadcast(size, e.vector(m), H << 1 | L);
      out.write(operation(Lanes.of(size, U), e.vector(n), factor, scalar ? 0 : Q, out));
    })
  );
}

function same(name: string, U: Bit, opcode: number, sizes: Sizes, operation: Operation): Row[] {
  return element(
    name,
    U,
    opcode,
    sizes,
    (e, d, bytes) => new Destination(e, d, bytes),
    (lanes, a, b, _half, out) => operation(lanes, a, b, out),
  );
}

function long(name: string, opcode: number, operation: LongOperation): Row[] {
  return bothSigns(name, (name, U) => element(name, U, opcode, "hs", wideDestination, operation));
}

function doubling(name: string, opcode: number, operation: LongOperation): Row[] {
  return element(name, 0, opcode, "hs/hs", wideDestination, operation);
}

export const byElementRows: Row[] = [
  same("mla", 1, 0b0000, "hs", accumulating(add, multiply)),
  long("?mlal", 0b0010, accumulatingLong(add, multiplyLong)),
  doubling("sqdmlal", 0b0011, accumulatingLong(saturatingAdd, doublingMultiplyLong)),
  same("mls", 1, 0b0100, "hs", accumulating(subtract, multiply)),
  long("?mlsl", 0b0110, accumulatingLong(subtract, multiplyLong)),
  doubling("sqdmlsl", 0b0111, accumulatingLong(saturatingSubtract, doublingMultiplyLong)),
  same("mul", 0, 0b1000, "hs", multiply),
  long("?mull", 0b1010, multiplyLong),
  doubling("sqdmull", 0b1011, doublingMultiplyLong),
  same("sqdmulh", 0, 0b1100, "hs/hs", doublingMultiplyHigh(false)),
  same("sqrdmulh", 0, 0b1101, "hs/hs", doublingMultiplyHigh(true)),
].flat();
