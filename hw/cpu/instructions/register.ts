/** Data processing on registers. */

import { Condition, type Emitter, i32, type I64, i64, type Row, row, wide } from "../code/mod.ts";
import { crc32 } from "./crc.ts";
import {
  addOrSubtract,
  DOUBLEWORD,
  extended,
  type Int,
  Logical,
  logical,
  low,
  not,
  read,
  type Width,
  widthOf,
  write,
  writeOrSp,
} from "./width.ts";

const ZERO_REGISTER = 31;
const SHIFTS = ["shl", "shr_u", "shr_s", "rotr"] as const;
const ROTATE = 3;
const MAX_EXTEND_SHIFT = 4;

function shifted(e: Emitter, int: Width, m: number, shift: number, amount: number): Int {
  if (amount >= int.bits) e.unallocated();
  const value = read(e, int, m);
  return amount ? int[SHIFTS[shift]!](value, amount) : value;
}

/** For each power of two, the mask of the lower of every pair of fields of that many bits. */
const LOWER_FIELDS = [0x5555_5555, 0x3333_3333, 0x0f0f_0f0f, 0x00ff_00ff, 0x0000_ffff];

/** Reverses the order of the fields of `unit` bits inside each container. */
function reverse(int: Width, value: Int, unit: number, container: number): Int {
  for (let size = unit; size < container; size *= 2) {
    if (2 * size === int.bits) return int.rotr(value, size);
    const half = LOWER_FIELDS[Math.log2(size)]!;
    const mask = int.narrow(wide(half, half));
    value = int.or(int.shl(int.and(value, mask), size), int.and(int.shr_u(value, size), mask));
  }
  return value;
}

/** The high half of the unsigned 128-bit product, from four products of 32-bit halves. */
function multiplyHigh(a: I64, b: I64): I64 {
  const bottom = (value: I64) => low(DOUBLEWORD, value, 32);
  const top = (value: I64) => i64.shr_u(value, 32);
  const [a0, a1, b0, b1] = [bottom(a), top(a), bottom(b), top(b)];
  const first = i64.add(i64.mul(a1, b0), top(i64.mul(a0, b0)));
  const second = i64.add(i64.mul(a0, b1), bottom(first));
  return i64.add(i64.add(i64.mul(a1, b1), top(first)), top(second));
}

/** Register `a` plus or minus a product. */
function accumulate(e: Emitter, int: Width, a: number, product: Int, subtract: number): Int {
  if (subtract) return int.sub(read(e, int, a), product);
  return a === ZERO_REGISTER ? product : int.add(read(e, int, a), product);
}

function oneSource(result: (int: Width, value: Int) => Int) {
  return (e: Emitter, { sf, n, d }: Record<"sf" | "n" | "d", number>): void => {
    const int = widthOf(sf);
    write(e, int, d, result(int, read(e, int, n)));
  };
}

function twoSources(result: (e: Emitter, int: Width, a: Int, b: Int) => Int) {
  return (e: Emitter, { sf, m, n, d }: Record<"sf" | "m" | "n" | "d", number>): void => {
    const int = widthOf(sf);
    write(e, int, d, result(e, int, read(e, int, n), read(e, int, m)));
  };
}

export const registerRows: Row[] = [
  row("logical (shifted register)", "sf opc:2 01010 shift:2 N m:5 amount:6 n:5 d:5", (e, f) => {
    const int = widthOf(f.sf);
    const operand = shifted(e, int, f.m, f.shift, f.amount);
    const b = f.N ? not(int, operand) : operand;
    const isMove = f.opc === Logical.or && f.n === ZERO_REGISTER;
    write(e, int, f.d, isMove ? b : logical(e, int, f.opc, read(e, int, f.n), b));
  }),

  row("add, sub (shifted register)", "sf op S 01011 shift:2 0 m:5 amount:6 n:5 d:5", (e, f) => {
    if (f.shift === ROTATE) e.unallocated();
    const int = widthOf(f.sf);
    const b = shifted(e, int, f.m, f.shift, f.amount);
    write(e, int, f.d, addOrSubtract(e, int, read(e, int, f.n), b, f.op, f.S));
  }),

  row("add, sub (extended register)", "sf op S 01011001 m:5 option:3 amount:3 n:5 d:5", (e, f) => {
    if (f.amount > MAX_EXTEND_SHIFT) e.unallocated();
    const int = widthOf(f.sf);
    const b = extended(e, int, f.m, f.option, f.amount);
    const result = addOrSubtract(e, int, int.narrow(e.xOrSp(f.n)), b, f.op, f.S);
    writeOrSp(e, int, f.d, result, f.S === 1);
  }),

  row("adc, sbc", "sf op S 11010000 m:5 000000 n:5 d:5", (e, { sf, op, S, m, n, d }) => {
    const int = widthOf(sf);
    const a = read(e, int, n);
    const b = op ? not(int, read(e, int, m)) : read(e, int, m);
    const carry = e.condition(Condition.cs);
    const sum = int.add(int.add(a, b), int.from32(carry));
    write(e, int, d, sum);
    if (!S) return;
    const bits = [
      int.lt_s(sum, 0),
      int.eqz(sum),
      i32.or(int.lt_u(sum, a), i32.and(int.eq(sum, a), carry)),
      int.lt_s(int.and(int.xor(a, sum), int.xor(b, sum)), 0),
    ];
    e.setNzcv(bits.map((bit, index) => i32.shl(bit, 31 - index)).reduce((x, y) => i32.or(x, y)));
  }),

  row("ccmn, ccmp", "sf op 1 11010010 m:5 cond:4 immediate 0 n:5 0 nzcv:4", (e, f) => {
    const int = widthOf(f.sf);
    const b = f.immediate ? int.const(f.m) : read(e, int, f.m);
    const kind = f.op ? int.subtractFlags : int.addFlags;
    e.setFlags(kind, read(e, int, f.n), b, e.condition(f.cond), f.nzcv);
  }),

  row("csel, csinc, csinv, csneg", "sf invert 0 11010100 m:5 cond:4 0 add n:5 d:5", (e, f) => {
    const int = widthOf(f.sf);
    const isSet = f.add && !f.invert && f.n === ZERO_REGISTER && f.m === ZERO_REGISTER;
    if (isSet) return e.setW(f.d, i32.eqz(e.condition(f.cond)));
    let other = read(e, int, f.m);
    if (f.invert) other = f.add ? int.sub(0, other) : not(int, other);
    else if (f.add) other = int.add(other, 1);
    write(e, int, f.d, int.select(read(e, int, f.n), other, e.condition(f.cond)));
  }),

  row("madd, msub", "sf 0011011000 m:5 subtract a:5 n:5 d:5", (e, f) => {
    const int = widthOf(f.sf);
    const product = int.mul(read(e, int, f.n), read(e, int, f.m));
    write(e, int, f.d, accumulate(e, int, f.a, product, f.subtract));
  }),

  row("smaddl, smsubl, umaddl, umsubl", "10011011 U 01 m:5 subtract a:5 n:5 d:5", (e, f) => {
    const extend = f.U ? i64.extend_i32_u : i64.extend_i32_s;
    const product = i64.mul(extend(e.w(f.n)), extend(e.w(f.m)));
    e.setX(f.d, accumulate(e, DOUBLEWORD, f.a, product, f.subtract));
  }),

  row("smulh, umulh", "10011011 U 10 m:5 0 ignored:5 n:5 d:5", (e, { U, m, n, d }) => {
    const [a, b] = [e.x(n), e.x(m)];
    const excess = i64.add(i64.and(i64.shr_s(a, 63), b), i64.and(i64.shr_s(b, 63), a));
    e.setX(d, U ? multiplyHigh(a, b) : i64.sub(multiplyHigh(a, b), excess));
  }),

  row(
    "udiv",
    "sf 0011010110 m:5 000010 n:5 d:5",
    twoSources((e, int, a, b) => e.choose(int.ne(b, 0), () => int.div_u(a, b), () => int.const(0))),
  ),

  // Dividing by 0 or -1, either of which could trap, gives the same as multiplying by it.
  row(
    "sdiv",
    "sf 0011010110 m:5 000011 n:5 d:5",
    twoSources((e, int, a, b) =>
      e.choose(int.gt_u(int.add(b, 1), 1), () => int.div_s(a, b), () => int.mul(a, b))
    ),
  ),

  row("lslv, lsrv, asrv, rorv", "sf 0011010110 m:5 0010 shift:2 n:5 d:5", (e, f) => {
    const int = widthOf(f.sf);
    write(e, int, f.d, int[SHIFTS[f.shift]!](read(e, int, f.n), read(e, int, f.m)));
  }),

  row("crc32, crc32c", "sf 0011010110 m:5 010 C size:2 n:5 d:5", (e, { sf, m, C, size, n, d }) => {
    if (sf !== Number(size === 3)) e.unallocated();
    e.setW(d, crc32(C === 1, e.w(n), e.x(m), 1 << size));
  }),

  row(
    "rbit",
    "sf 101101011000000 000000 n:5 d:5",
    oneSource((int, value) => reverse(int, value, 1, int.bits)),
  ),

  row("rev16, rev32, rev", "sf 101101011000000 0000 size:2 n:5 d:5", (e, { sf, size, n, d }) => {
    const int = widthOf(sf);
    if (8 << size > int.bits) e.unallocated();
    write(e, int, d, reverse(int, read(e, int, n), 8, 8 << size));
  }),

  row("clz", "sf 101101011000000 000100 n:5 d:5", oneSource((int, value) => int.clz(value))),

  row(
    "cls",
    "sf 101101011000000 000101 n:5 d:5",
    oneSource((int, value) => int.sub(int.clz(int.xor(value, int.shr_s(value, int.bits - 1))), 1)),
  ),
];
