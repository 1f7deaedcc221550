/** Loads and stores of one register or a pair, general or SIMD and floating-point. */

import { type Emitter, Helper, i32, type I64, i64, Load, type Row, row } from "../code/mod.ts";
import { signed, type Window } from "../code/mod.ts";
import { INSTRUCTION_SIZE, System } from "../layout.ts";
import {
  SIGNED_LOADS,
  SIGNED_WORD_LOADS,
  STORES,
  type Transfer,
  UNSIGNED_LOADS,
  VECTOR_LOADS,
  VECTOR_STORES,
} from "./transfer.ts";
import { DOUBLEWORD, extended } from "./width.ts";

/** The addressing modes of a nine-bit offset, and of a pair, where `unprivileged` is the plain one. */
const Indexing = { plain: 0, post: 1, unprivileged: 2, pre: 3 } as const;
const Size = { word: 2, doubleword: 3 } as const;

type Operation = Record<"size" | "V" | "opc", number>;

function isPrefetch({ size, V, opc }: Operation): boolean {
  return !V && size === Size.doubleword && opc === 2;
}

function transferOf(e: Emitter, { size, V, opc }: Operation): Transfer {
  const transfer = V
    ? (opc & 1 ? VECTOR_LOADS : VECTOR_STORES)[(opc & 2) << 1 | size]
    : [STORES, UNSIGNED_LOADS, SIGNED_LOADS, SIGNED_WORD_LOADS][opc]![size];
  return transfer ?? e.unallocated();
}

function pairTransferOf(e: Emitter, { V, opc, L, mode }: Record<string, number>): Transfer {
  if (V) return (L ? VECTOR_LOADS : VECTOR_STORES)[Size.word + opc!] ?? e.unallocated();
  if (opc! % 2 === 0) return (L ? UNSIGNED_LOADS : STORES)[Size.word + opc! / 2]!;
  return opc === 1 && L && mode !== Indexing.plain ? SIGNED_LOADS[Size.word]! : e.unallocated();
}

function open(e: Emitter, transfer: Transfer, address: I64, count = 1): Window {
  const size = count << transfer.size;
  return transfer.isStore ? e.writable(address, size) : e.readable(address, size);
}

function single(e: Emitter, transfer: Transfer, address: I64, t: number): void {
  transfer.move(e, open(e, transfer, address), 0, t);
}

const LOAD_USER_BANK = new Helper(({ guest }) => guest!.loadUserBank());

/** `LDTR` and `STTR` look into EL0's bank of the TLB, which a guest switches only when it must. */
function unprivileged(e: Emitter, transfer: Transfer, address: I64, t: number): void {
  e.unlessUsual(i32.eqz(e.state(Load.i32, System.userBankIsStale)), () => e.call(LOAD_USER_BANK));
  const check = transfer.isStore ? "writable" : "readable";
  transfer.move(e, e[check](address, 1 << transfer.size, { unprivileged: true }), 0, t);
}

function plus(base: I64, offset: number): I64 {
  return offset ? i64.add(base, offset) : base;
}

/** The address to use, and what the base register becomes, if it changes. */
function indexed(e: Emitter, n: number, offset: number, mode: number): [I64, I64 | undefined] {
  const base = e.xOrSp(n);
  const moved = plus(base, offset);
  if (mode === Indexing.post) return [base, moved];
  return [moved, mode === Indexing.pre ? moved : undefined];
}

export const loadStoreRows: Row[] = [
  row("ldr, ldrsw, prfm (literal)", "opc:2 011 V 00 imm:19 t:5", (e, { opc, V, imm, t }) => {
    if (!V && opc === 3) return;
    const transfer = V
      ? VECTOR_LOADS[Size.word + opc] ?? e.unallocated()
      : opc === 2
      ? SIGNED_LOADS[Size.word]!
      : UNSIGNED_LOADS[Size.word + opc]!;
    single(e, transfer, e.pc(signed(imm, 19) * INSTRUCTION_SIZE), t);
  }),

  row("ldr, str, prfm (unsigned offset)", "size:2 111 V 01 opc:2 imm:12 n:5 t:5", (e, f) => {
    if (isPrefetch(f)) return;
    const transfer = transferOf(e, f);
    single(e, transfer, plus(e.xOrSp(f.n), f.imm << transfer.size), f.t);
  }),

  row("ldr, str, prfum (9-bit offset)", "size:2 111 V 00 opc:2 0 imm:9 mode:2 n:5 t:5", (e, f) => {
    if (isPrefetch(f) && f.mode === Indexing.plain) return;
    if (f.V && f.mode === Indexing.unprivileged) e.unallocated();
    const [address, updated] = indexed(e, f.n, signed(f.imm, 9), f.mode);
    if (f.mode === Indexing.unprivileged) return unprivileged(e, transferOf(e, f), address, f.t);
    single(e, transferOf(e, f), address, f.t);
    if (updated) e.setXOrSp(f.n, updated);
  }),

  row("ldr, str, prfm (register)", "size:2 111 V 00 opc:2 1 m:5 option:3 S 10 n:5 t:5", (e, f) => {
    if (!(f.option & 2)) e.unallocated();
    if (isPrefetch(f)) return;
    const transfer = transferOf(e, f);
    const offset = extended(e, DOUBLEWORD, f.m, f.option, f.S ? transfer.size : 0);
    single(e, transfer, i64.add(e.xOrSp(f.n), offset), f.t);
  }),

  row("ldp, stp, ldnp, stnp, ldpsw", "opc:2 101 V 0 mode:2 L imm:7 t2:5 n:5 t:5", (e, f) => {
    const transfer = pairTransferOf(e, f);
    const [address, updated] = indexed(e, f.n, signed(f.imm, 7) << transfer.size, f.mode);
    const memory = open(e, transfer, address, 2);
    transfer.move(e, memory, 0, f.t);
    transfer.move(e, memory, 1 << transfer.size, f.t2);
    if (updated) e.setXOrSp(f.n, updated);
  }),
];
