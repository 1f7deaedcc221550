/** Data processing with an immediate. */

import { type Emitter, type I64, i64, type Row, row, signed, wide } from "../code/mod.ts";
import { PAGE_BITS, PAGE_SIZE } from "../layout.ts";
import {
  addOrSubtract,
  type Int,
  Logical,
  logical,
  low,
  ones,
  read,
  signExtend,
  type Width,
  widthOf,
  write,
  writeOrSp,
} from "./width.ts";

/** The constant of a logical instruction: a run of ones, rotated and repeated. */
function bitmask(e: Emitter, N: number, immr: number, imms: number): I64 {
  const pattern = N << 6 | ~imms & 0x3f;
  const size = 1 << 31 - Math.clz32(pattern);
  const count = (imms & size - 1) + 1;
  if (pattern < 2 || count === size) e.unallocated();
  let [high, low] = [0, 0];
  for (let bit = 0; bit < 32; bit++) {
    if ((bit + immr & size - 1) < count) low |= 1 << bit;
    if ((bit + 32 + immr & size - 1) < count) high |= 1 << bit;
  }
  return wide(high, low);
}

/** Sixteen bits in the place that `hw` names, with every bit inverted if `flip` is -1. */
function halfword(e: Emitter, int: Width, imm: number, hw: number, flip = 0): Int {
  if (hw * 16 >= int.bits) e.unallocated();
  const bits = imm << (hw & 1) * 16;
  return int.narrow(hw & 2 ? wide(bits ^ flip, flip) : wide(flip, bits ^ flip));
}

type BitfieldFields = Record<"sf" | "N" | "immr" | "imms" | "n" | "d", number>;

/** A bitfield move takes `count` bits from bit `from` of its source to bit `to`. */
interface Move {
  readonly int: Width;
  readonly source: Int;
  readonly from: number;
  readonly to: number;
  readonly count: number;
}

function bitfield(result: (move: Move, old: Int) => Int) {
  return (e: Emitter, { sf, N, immr, imms, n, d }: BitfieldFields): void => {
    const int = widthOf(sf);
    if (N !== sf || immr >= int.bits || imms >= int.bits) e.unallocated();
    const source = read(e, int, n);
    const move = imms >= immr
      ? { int, source, from: immr, to: 0, count: imms - immr + 1 }
      : { int, source, from: 0, to: int.bits - immr, count: imms + 1 };
    write(e, int, d, result(move, read(e, int, d)));
  };
}

function unsignedField({ int, source, from, to, count }: Move): Int {
  const shifted = from ? int.shr_u(source, from) : source;
  const field = from + to + count === int.bits ? shifted : low(int, shifted, count);
  return to ? int.shl(field, to) : field;
}

function signedField({ int, source, from, to, count }: Move): Int {
  const top = signExtend(int, source, from + count);
  return from ? int.shr_s(top, from) : to ? int.shl(top, to) : top;
}

export const immediateRows: Row[] = [
  row("adr", "0 low:2 10000 high:19 d:5", (e, { low, high, d }) => {
    e.setX(d, e.pc(signed(high << 2 | low, 21)));
  }),

  row("adrp", "1 low:2 10000 high:19 d:5", (e, { low, high, d }) => {
    const pages = signed(high << 2 | low, 21);
    e.setX(d, i64.add(e.page(), pages * PAGE_SIZE));
  }),

  row("add, sub (immediate)", "sf op S 100010 sh imm:12 n:5 d:5", (e, f) => {
    const int = widthOf(f.sf);
    const a = int.narrow(e.xOrSp(f.n));
    const b = int.const(f.sh ? f.imm << PAGE_BITS : f.imm);
    const result = f.imm === 0 && !f.S ? a : addOrSubtract(e, int, a, b, f.op, f.S);
    writeOrSp(e, int, f.d, result, f.S === 1);
  }),

  row("and, orr, eor, ands (immediate)", "sf opc:2 100100 N immr:6 imms:6 n:5 d:5", (e, f) => {
    if (f.N > f.sf) e.unallocated();
    const int = widthOf(f.sf);
    const mask = int.narrow(bitmask(e, f.N, f.immr, f.imms));
    const result = logical(e, int, f.opc, read(e, int, f.n), mask);
    writeOrSp(e, int, f.d, result, f.opc === Logical.andSettingFlags);
  }),

  row("movn", "sf 00 100101 hw:2 imm:16 d:5", (e, { sf, hw, imm, d }) => {
    write(e, widthOf(sf), d, halfword(e, widthOf(sf), imm, hw, -1));
  }),

  row("movz", "sf 10 100101 hw:2 imm:16 d:5", (e, { sf, hw, imm, d }) => {
    write(e, widthOf(sf), d, halfword(e, widthOf(sf), imm, hw));
  }),

  row("movk", "sf 11 100101 hw:2 imm:16 d:5", (e, { sf, hw, imm, d }) => {
    const int = widthOf(sf);
    const kept = int.and(read(e, int, d), halfword(e, int, 0xffff, hw, -1));
    write(e, int, d, int.or(kept, halfword(e, int, imm, hw)));
  }),

  row("sbfm", "sf 00 100110 N immr:6 imms:6 n:5 d:5", bitfield(signedField)),

  row(
    "bfm",
    "sf 01 100110 N immr:6 imms:6 n:5 d:5",
    bitfield((move, old) => {
      const { int, to, count } = move;
      return int.or(int.and(old, ones(int, to, count, true)), unsignedField(move));
    }),
  ),

  row("ubfm", "sf 10 100110 N immr:6 imms:6 n:5 d:5", bitfield(unsignedField)),

  row("extr", "sf 00 100111 N 0 m:5 lsb:6 n:5 d:5", (e, { sf, N, m, lsb, n, d }) => {
    const int = widthOf(sf);
    if (N !== sf || lsb >= int.bits) e.unallocated();
    const bottom = read(e, int, m);
    const result = lsb === 0
      ? bottom
      : n === m
      ? int.rotr(bottom, lsb)
      : int.or(int.shr_u(bottom, lsb), int.shl(read(e, int, n), int.bits - lsb));
    write(e, int, d, result);
  }),
];
