/**
 * LD1 to LD4 and ST1 to ST4: loads and stores of whole registers, interleaved or not, and of single
 * lanes. Each is one access of up to 64 bytes, so a fault leaves registers and memory as they were.
 */

import {
  type Emitter,
  i64,
  i64x2,
  i8x16,
  Load,
  type Row,
  Store,
  type V128,
  v128,
} from "../code/mod.ts";
import { group } from "./encoding.ts";
import { Lanes } from "./lanes.ts";
import { keepLow, Size, unzip, VECTOR_BYTES, zip } from "./shuffles.ts";

const LANE_LOADS = [Load.i64_8_u, Load.i64_16_u, Load.i64_32_u, Load.i64];
const LANE_STORES = [Store.i64_8, Store.i64_16, Store.i64_32, Store.i64];
const SPLAT_LOADS = [Load.v128_8_splat, Load.v128_16_splat, Load.v128_32_splat, Load.v128_64_splat];

/** As Rm, this asks for the base to advance by the size of the access. */
const BY_SIZE = 31;

function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

function advanceBase(e: Emitter, fields: { post: number; m: number; n: number }, bytes: number) {
  const { post, m, n } = fields;
  if (post) e.setXOrSp(n, i64.add(e.xOrSp(n), m === BY_SIZE ? bytes : e.x(m)));
  else if (m !== 0) e.unallocated();
}

/** Lane `i` of the result is lane `source(i)` of the vectors laid end to end. */
function gather(size: number, vectors: V128[], source: (lane: number) => number): V128 {
  const bytes = times(VECTOR_BYTES, (byte) => (source(byte >> size) << size) + byte % (1 << size));
  return vectors.map((vector, index) => {
    const own = bytes.map((byte) => byte >> 4 === index ? byte % VECTOR_BYTES : 0xff);
    return i8x16.swizzle(vector, v128.const(Uint8Array.from(own)));
  }).reduce((all, part) => v128.or(all, part));
}

/** Vectors that hold structures of `vectors.length` lanes, as one vector for each member. */
function deinterleave(size: number, vectors: V128[]): V128[] {
  const members = vectors.length;
  if (members === 3) {
    return times(members, (member) => gather(size, vectors, (lane) => members * lane + member));
  }
  // Each round of unzips moves the low bit of a lane's position to the top.
  for (let done = 1; done < members; done *= 2) {
    const source = vectors;
    vectors = times(members, (index) => {
      const first = 2 * index % members;
      return unzip(size, source[first]!, source[first + 1]!, Math.floor(2 * index / members));
    });
  }
  return vectors;
}

/** The inverse of `deinterleave`. */
function interleave(size: number, vectors: V128[]): V128[] {
  const members = vectors.length;
  const count = VECTOR_BYTES >> size;
  if (members === 3) {
    const source = (position: number) =>
      position % members * count + Math.floor(position / members);
    return times(members, (index) => gather(size, vectors, (lane) => source(index * count + lane)));
  }
  for (let done = 1; done < members; done *= 2) {
    const source = vectors;
    vectors = times(
      members,
      (index) => zip(size, source[index >> 1]!, source[index + members >> 1]!, index & 1),
    );
  }
  return vectors;
}

const multiple = group("0 Q 001100 post L 0 m:5 opcode:4 size:2 n:5 t:5");

/** `members` is 1 if the registers are not interleaved, and else their number. */
function multipleRows(opcode: number, registers: number, members: number): Row[] {
  const name = `${members} of ${registers} registers`;
  const measure = (e: Emitter, size: number, Q: number) => {
    if (size === Size.double && !Q && members > 1) e.unallocated();
    // Interleaved halves are moved as whole vectors, with whatever is past the end left out.
    return { bytes: registers * (8 << Q), step: members > 1 ? VECTOR_BYTES : 8 << Q };
  };
  return [
    multiple(`ld${name}`, { L: 1, opcode }, (e, fields) => {
      const { bytes, step } = measure(e, fields.size, fields.Q);
      const memory = e.readable(e.xOrSp(fields.n), bytes);
      const loaded = times(registers, (index) => {
        const length = Math.min(step, bytes - index * step);
        if (length <= 0) return v128.zero;
        return memory.load(length === VECTOR_BYTES ? Load.v128 : Load.v128_64_zero, index * step);
      });
      const values = members > 1 ? deinterleave(fields.size, loaded) : loaded;
      values.forEach((value, index) => e.setVector((fields.t + index) % 32, value));
      advanceBase(e, fields, bytes);
    }),
    multiple(`st${name}`, { L: 0, opcode }, (e, fields) => {
      const { bytes, step } = measure(e, fields.size, fields.Q);
      const memory = e.writable(e.xOrSp(fields.n), bytes);
      const values = times(registers, (index) => e.vector((fields.t + index) % 32));
      (members > 1 ? interleave(fields.size, values) : values).forEach((value, index) => {
        const length = Math.min(step, bytes - index * step);
        if (length === VECTOR_BYTES) memory.store(Store.v128, index * step, value);
        else if (length > 0) memory.store(Store.i64, index * step, i64x2.extract_lane(value, 0));
      });
      advanceBase(e, fields, bytes);
    }),
  ];
}

const single = group("0 Q 001101 post L even m:5 scale:2 many position:3 n:5 t:5");
const REPLICATE = 3;

/** The lane's byte offset is Q:position. Words and doublewords share a scale, and bit 0 tells. */
function laneOf(e: Emitter, fields: { Q: number; scale: number; position: number }) {
  const { Q, scale, position } = fields;
  const isDouble = scale === Size.single && position === 1;
  const size = isDouble ? Size.double : scale;
  if (scale === REPLICATE || !isDouble && position % (1 << size) !== 0) e.unallocated();
  return { size, index: (Q << 3 | position) >> size };
}

function singleRows(members: number): Row[] {
  const fixed = { many: members - 1 >> 1, even: members - 1 & 1 };
  const registers = (first: number) => times(members, (member) => (first + member) % 32);
  return [
    single(`ld${members} lane`, { ...fixed, L: 1 }, (e, fields) => {
      const { size, index } = laneOf(e, fields);
      const memory = e.readable(e.xOrSp(fields.n), members << size);
      registers(fields.t).forEach((t, member) => {
        const value = memory.load(LANE_LOADS[size]!, member << size);
        e.setVector(t, Lanes.of(size, 1).replace(e.vector(t), index, value));
      });
      advanceBase(e, fields, members << size);
    }),
    single(`st${members} lane`, { ...fixed, L: 0 }, (e, fields) => {
      const { size, index } = laneOf(e, fields);
      const memory = e.writable(e.xOrSp(fields.n), members << size);
      registers(fields.t).forEach((t, member) => {
        const value = Lanes.of(size, 1).extract(e.vector(t), index);
        memory.store(LANE_STORES[size]!, member << size, value);
      });
      advanceBase(e, fields, members << size);
    }),
    single(`ld${members}r`, { ...fixed, L: 1, scale: REPLICATE }, (e, fields) => {
      const size = fields.position;
      if (size > Size.double) e.unallocated();
      const memory = e.readable(e.xOrSp(fields.n), members << size);
      registers(fields.t).forEach((t, member) => {
        e.setVector(t, keepLow(memory.load(SPLAT_LOADS[size]!, member << size), 8 << fields.Q));
      });
      advanceBase(e, fields, members << size);
    }),
  ];
}

export const structureRows: Row[] = [
  multipleRows(0b0111, 1, 1),
  multipleRows(0b1010, 2, 1),
  multipleRows(0b0110, 3, 1),
  multipleRows(0b0010, 4, 1),
  multipleRows(0b1000, 2, 2),
  multipleRows(0b0100, 3, 3),
  multipleRows(0b0000, 4, 4),
  ...[1, 2, 3, 4].map(singleRows),
].flat();
