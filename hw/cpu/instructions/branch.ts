/** Branches, and the instructions that generate exceptions. */

import { i32, i64, type Row, row, signed } from "../code/mod.ts";
import { INSTRUCTION_SIZE } from "../layout.ts";
import { ExceptionClass, syndrome } from "../syndrome.ts";
import { read, widthOf } from "./width.ts";

const LINK_REGISTER = 30;

const distance = (field: number, width: number) => signed(field, width) * INSTRUCTION_SIZE;

export const branchRows: Row[] = [
  row("b", "000101 displacement:26", (e, { displacement }) => e.branch(distance(displacement, 26))),

  row("bl", "100101 displacement:26", (e, { displacement }) => {
    e.setX(LINK_REGISTER, e.pc(INSTRUCTION_SIZE));
    e.branch(distance(displacement, 26));
  }),

  row("b.cond", "01010100 displacement:19 0 cond:4", (e, { displacement, cond }) => {
    e.branch(distance(displacement, 19), e.condition(cond));
  }),

  row(
    "cbz, cbnz",
    "sf 011010 nonzero displacement:19 t:5",
    (e, { sf, nonzero, displacement, t }) => {
      const int = widthOf(sf);
      const value = read(e, int, t);
      e.branch(distance(displacement, 19), nonzero ? int.ne(value, 0) : int.eqz(value));
    },
  ),

  row(
    "tbz, tbnz",
    "bit 011011 nonzero bit:5 displacement:14 t:5",
    (e, { bit, nonzero, displacement, t }) => {
      const half = bit < 32 ? e.w(t) : i32.wrap_i64(i64.shr_u(e.x(t), 32));
      const tested = i32.and(i32.shr_u(half, bit % 32), 1);
      e.branch(distance(displacement, 14), nonzero ? tested : i32.eqz(tested));
    },
  ),

  row("br", "1101011 0000 11111 000000 n:5 00000", (e, { n }) => e.jump(e.x(n))),

  row("blr", "1101011 0001 11111 000000 n:5 00000", (e, { n }) => {
    e.setX(LINK_REGISTER, e.pc(INSTRUCTION_SIZE));
    e.jump(e.x(n));
  }),

  row("ret", "1101011 0010 11111 000000 n:5 00000", (e, { n }) => e.jump(e.x(n), true)),

  row("svc", "11010100 000 imm:16 00001", (e, { imm }) => {
    e.raise(syndrome(ExceptionClass.supervisorCall, imm), true);
  }),

  row("brk", "11010100 001 imm:16 00000", (e, { imm }) => {
    e.raise(syndrome(ExceptionClass.breakpoint, imm));
  }),
];
