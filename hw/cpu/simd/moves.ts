/** Advanced SIMD instructions that only move bits: copies, immediates, permutations and lookups. */

import { type Emitter, i32, i8x16, type Row, row, type V128, v128 } from "../code/mod.ts";
import { DOUBLE, SINGLE } from "../float/exact/format.ts";
import { expandImmediate } from "../float/immediate.ts";
import { Destination } from "./destination.ts";
import { group } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { broadcast, joinLowHalves, pairs, permute, Size, slide, zip } from "./shuffles.ts";

/** The lowest set bit of `position` gives the lane's size, and the bits above it its index. */
function laneAt(e: Emitter, position: number): { size: number; index: number } {
  const size = 31 - Math.clz32(position & -position);
  if (size < Size.byte || size > Size.double) e.unallocated();
  return { size, index: position >> size + 1 };
}

function vectorDestination(e: Emitter, d: number, size: number, Q: number): Destination {
  if (size === Size.double && !Q) e.unallocated();
  return new Destination(e, d, 8 << Q);
}

const copyRows = [
  row("dup element (vector)", "0 Q 001110000 position:5 000001 n:5 d:5", (e, fields) => {
    const { size, index } = laneAt(e, fields.position);
    vectorDestination(e, fields.d, size, fields.Q).write(
      broadcast(size, e.vector(fields.n), index),
    );
  }),
  row("dup element (scalar)", "01011110000 position:5 000001 n:5 d:5", (e, { position, n, d }) => {
    const { size, index } = laneAt(e, position);
    new Destination(e, d, 1 << size).write(broadcast(size, e.vector(n), index));
  }),
  row("dup general", "0 Q 001110000 position:5 000011 n:5 d:5", (e, { Q, position, n, d }) => {
    const { size } = laneAt(e, position);
    vectorDestination(e, d, size, Q).write(Lanes.of(size, 1).splat(e.x(n)));
  }),
  row("smov", "0 Q 001110000 position:5 001011 n:5 d:5", (e, { Q, position, n, d }) => {
    const { size, index } = laneAt(e, position);
    if (size >= Size.single + Q) e.unallocated();
    const value = Lanes.of(size, 0).extract(e.vector(n), index);
    if (Q) e.setX(d, value);
    else e.setW(d, i32.wrap_i64(value));
  }),
  row("umov", "0 Q 001110000 position:5 001111 n:5 d:5", (e, { Q, position, n, d }) => {
    const { size, index } = laneAt(e, position);
    if ((size === Size.double) !== (Q === 1)) e.unallocated();
    e.setX(d, Lanes.of(size, 1).extract(e.vector(n), index));
  }),
  row("ins general", "01001110000 position:5 000111 n:5 d:5", (e, { position, n, d }) => {
    const { size, index } = laneAt(e, position);
    e.setVector(d, Lanes.of(size, 1).replace(e.vector(d), index, e.x(n)));
  }),
  row("ins element", "01101110000 position:5 0 from:4 1 n:5 d:5", (e, { position, from, n, d }) => {
    const { size, index } = laneAt(e, position);
    const lanes = Lanes.of(size, 1);
    const [old, source] = [e.vector(d), e.vector(n)];
    e.setVector(
      d,
      size >= Size.single
        ? permute(size, old, source, (lane) => lane === index ? lanes.count + (from >> size) : lane)
        : lanes.replace(old, index, lanes.extract(source, from >> size)),
    );
  }),
];

/** Each bit of the immediate becomes a byte. */
function byteMask(immediate: number): V128 {
  return v128.const(Uint8Array.from({ length: 16 }, (_, byte) => -(immediate >> byte % 8 & 1)));
}

/** The immediate of MOVI, MVNI, ORR and BIC, for the modes that shift it within a lane. */
function shiftedImmediate(mode: number, immediate: number, inverted: boolean): V128 {
  const [size, value] = mode < 0b1000
    ? [Size.single, immediate << 8 * (mode >> 1)]
    : mode < 0b1100
    ? [Size.half, immediate << 8 * (mode >> 1 & 1)]
    : [Size.single, (immediate + 1 << (8 << (mode & 1))) - 1];
  return Lanes.of(size, 1).constant(inverted ? ~value : value);
}

const modifiedImmediate = group("0 Q op 0111100000 immediate:3 mode:4 01 immediate:5 d:5");

function immediateRow(
  name: string,
  fixed: { op: number; mode: number },
  value: (immediate: number, old: V128) => V128,
): Row {
  return modifiedImmediate(`${name} (mode ${fixed.mode})`, fixed, (e, { Q, immediate, d }) => {
    if (fixed.op && fixed.mode === 0b1111 && !Q) e.unallocated();
    new Destination(e, d, 8 << Q).write(value(immediate, e.vector(d)));
  });
}

const immediateRows = [
  ...Array.from({ length: 0b1110 }, (_, mode) =>
    [0, 1].map((op) => {
      const constant = (immediate: number) => shiftedImmediate(mode, immediate, op === 1);
      if (mode % 2 === 0 || mode >= 0b1100) {
        return immediateRow(op ? "mvni" : "movi", { op, mode }, constant);
      }
      const [name, combine] = op ? ["bic", v128.and] : ["orr", v128.or];
      return immediateRow(name, { op, mode }, (bits, old) => combine(old, constant(bits)));
    })).flat(),
  immediateRow("movi", { op: 0, mode: 0b1110 }, (bits) => Lanes.of(Size.byte, 1).constant(bits)),
  immediateRow("movi mask", { op: 1, mode: 0b1110 }, byteMask),
  ...[SINGLE, DOUBLE].map((format, op) =>
    immediateRow(
      `fmov ${format.width}`,
      { op, mode: 0b1111 },
      (bits) => Lanes.of(Size.single + op, 1).constant(expandImmediate(format, bits)),
    )
  ),
];

const permutation = group("0 Q 001110 size:2 0 m:5 0 part opcode:2 10 n:5 d:5");

function permutationRows(
  name: string,
  opcode: number,
  arrange: (size: number, bytes: number, a: V128, b: V128, part: number) => V128,
): Row[] {
  return [0, 1].map((part) =>
    permutation(`${name}${part + 1}`, { part, opcode }, (e, { Q, size, m, n, d }) => {
      const out = vectorDestination(e, d, size, Q);
      out.write(arrange(size, out.bytes, e.vector(n), e.vector(m), part));
    })
  );
}

const arrangementRows = [
  ...permutationRows("uzp", 1, (size, bytes, a, b, part) => pairs(size, bytes, a, b)[part]!),
  ...permutationRows("trn", 2, (size, _bytes, a, b, part) => {
    const count = 16 >> size;
    return permute(size, a, b, (lane) => (lane & ~1) + part + (lane & 1) * count);
  }),
  ...permutationRows("zip", 3, (size, bytes, a, b, part) => {
    if (bytes === 16) return zip(size, a, b, part);
    return broadcast(Size.double, zip(size, a, b, 0), part);
  }),
  row("ext", "0 Q 101110000 m:5 0 start:4 0 n:5 d:5", (e, { Q, m, start, n, d }) => {
    if (start >= 8 << Q) e.unallocated();
    const [a, b] = [e.vector(n), e.vector(m)];
    const joined = joinLowHalves(a, b);
    new Destination(e, d, 8 << Q).write(Q ? slide(a, b, start) : slide(joined, joined, start));
  }),
];

const tableLookup = group("0 Q 001110000 m:5 0 last:2 keeps 00 n:5 d:5");

const lookupRows = ["tbl", "tbx"].map((name, keeps) =>
  tableLookup(name, { keeps }, (e, { Q, m, last, n, d }) => {
    const bytes = Lanes.of(Size.byte, 1);
    const indexes = e.vector(m);
    // A swizzle gives zero for an index outside its sixteen bytes, also one that wrapped round.
    let result = i8x16.swizzle(e.vector(n), indexes);
    for (let part = 1; part <= last; part++) {
      const within = bytes.subtract(indexes, bytes.constant(16 * part));
      result = v128.or(result, i8x16.swizzle(e.vector((n + part) % 32), within));
    }
    const outside = bytes.atLeast(indexes, bytes.constant(16 * (last + 1)));
    const out = new Destination(e, d, 8 << Q);
    out.write(keeps ? v128.or(result, v128.and(out.old, outside)) : result);
  })
);

export const moveRows: Row[] = [...copyRows, ...immediateRows, ...arrangementRows, ...lookupRows];
