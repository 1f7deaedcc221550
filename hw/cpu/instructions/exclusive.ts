/**
 * Exclusive and ordered loads and stores. The monitor holds one address. It opens whenever another
 * core runs, so no store can come between a load and its store unnoticed.
 */

import { type Emitter, i32, i64, Load, type Row, row, Store } from "../code/mod.ts";
import { State } from "../layout.ts";
import { STORES, UNSIGNED_LOADS } from "./transfer.ts";

const ALIGNED = { aligned: true };

function loadExclusive(e: Emitter, size: number, n: number, registers: number[]): void {
  const address = e.xOrSp(n);
  const memory = e.readable(address, registers.length << size, ALIGNED);
  registers.forEach((t, index) => UNSIGNED_LOADS[size]!.move(e, memory, index << size, t));
  e.setState(Store.i64, State.exclusive, i64.add(address, 1));
}

function storeExclusive(e: Emitter, size: number, s: number, n: number, registers: number[]): void {
  const address = e.xOrSp(n);
  const memory = e.writable(address, registers.length << size, ALIGNED);
  const held = i64.eq(e.state(Load.i64, State.exclusive), i64.add(address, 1));
  e.when(held, () => {
    registers.forEach((t, index) => STORES[size]!.move(e, memory, index << size, t));
  });
  e.setState(Store.i64, State.exclusive, i64.const(0));
  e.setW(s, i32.eqz(held));
}

export const exclusiveRows: Row[] = [
  row("stxr, stlxr", "size:2 001000 000 s:5 release ignored:5 n:5 t:5", (e, f) => {
    storeExclusive(e, f.size, f.s, f.n, [f.t]);
  }),

  row("stxp, stlxp", "1 wide 001000 001 s:5 release t2:5 n:5 t:5", (e, f) => {
    storeExclusive(e, 2 + f.wide, f.s, f.n, [f.t, f.t2]);
  }),

  row("ldxr, ldaxr", "size:2 001000 010 ignored:5 acquire ignored:5 n:5 t:5", (e, f) => {
    loadExclusive(e, f.size, f.n, [f.t]);
  }),

  row("ldxp, ldaxp", "1 wide 001000 011 ignored:5 acquire t2:5 n:5 t:5", (e, f) => {
    loadExclusive(e, 2 + f.wide, f.n, [f.t, f.t2]);
  }),

  row("stlr", "size:2 001000 100 ignored:5 1 ignored:5 n:5 t:5", (e, { size, n, t }) => {
    STORES[size]!.move(e, e.writable(e.xOrSp(n), 1 << size, ALIGNED), 0, t);
  }),

  row("ldar", "size:2 001000 110 ignored:5 1 ignored:5 n:5 t:5", (e, { size, n, t }) => {
    UNSIGNED_LOADS[size]!.move(e, e.readable(e.xOrSp(n), 1 << size, ALIGNED), 0, t);
  }),
];
