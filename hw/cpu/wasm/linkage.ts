/**
 * How regions and the interpreter call one another and look into the TLB.
 *
 * Each is a function from the instructions left in the budget to that number and an exit code. It
 * starts at the address in the pc register, and passes control on by a tail call through the table.
 * It returns, to the driver, only for what is rare.
 */

import { Access } from "../../mmu.ts";
import { Load, peek } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, Type } from "../code/value.ts";
import { INSTRUCTION_SIZE, PAGE_BITS, PAGE_SIZE, Register, Tlb } from "../layout.ts";
import { type FunctionWriter, Opcode } from "./function.ts";
import { Signature } from "./module.ts";

/** What the driver does next. The low bit is the interpreter's mode. */
export const Exit = {
  arrive: 0,
  resume: 1,
  stop: 2,
  /** Resume, because floating point is not plain. */
  surprised: 3,
} as const;
export type Exit = typeof Exit[keyof typeof Exit];

/**
 * An exit code is the `Exit`, and what the driver must first add to the pc and take off the budget:
 *
 *     31                  10 9        2 1    0
 *     | signed distance / 4  | executed | exit |
 */
export const ExitCode = { exitMask: 3, executedShift: 2, distanceShift: 10 } as const;
export const MAX_EXECUTED = 0xff;
/** No instruction of a region is as far as this from its entry. */
export const REACH = INSTRUCTION_SIZE << 31 - ExitCode.distanceShift;

export function exitCode(exit: Exit, distance = 0, executed = 0): number {
  const instructions = distance / INSTRUCTION_SIZE;
  return instructions << ExitCode.distanceShift | executed << ExitCode.executedShift | exit;
}

export const PC: I64 = peek(Load.i64, Register.pc);

/** Returns to the driver. */
export function leave(code: FunctionWriter, budget: I32, exit: number): void {
  code.evaluate(budget);
  code.integer(exit);
  code.op(Opcode.return);
}

/** Passes control to the function at an index of the table. */
export function enter(code: FunctionWriter, budget: I32, index: I32): void {
  code.evaluate(budget);
  code.evaluate(index);
  code.op(Opcode.returnCallIndirect, Signature.region);
  code.op(0);
}

/** The offset of an address's entry in any of the TLB's tables. */
export function entryOf(address: I64): I32 {
  const index = i32.shr_u(i32.wrap_i64(address), PAGE_BITS - Tlb.entryBits);
  return i32.and(index, Tlb.entries - 1 << Tlb.entryBits);
}

export function tagAt(table: number, entry: I32): I64 {
  return peek(Load.i64, Tlb.start + table * Tlb.size + Tlb.tag, entry);
}

export function baseAt(table: number, entry: I32): I32 {
  return peek(Load.i32, Tlb.start + table * Tlb.size + Tlb.base, entry);
}

/** A look into a TLB. `place` is right if `offset`, unsigned, lies inside the page. */
export interface Lookup {
  readonly offset: I64;
  readonly place: I32;
}

/** Writes the first half of a look-up. Its values last until the writer's next pass. */
export function lookUp(code: FunctionWriter, access: Access, address: I64): Lookup {
  const entry = code.temporary(Type.i32);
  const offset = code.temporary(Type.i64);
  code.set(entry, entryOf(address));
  code.set(offset, i64.sub(address, tagAt(access, entry)));
  return { offset, place: i32.add(baseAt(access, entry), i32.wrap_i64(offset)) };
}

/** Looks up the pc, given in a local. `place` is its instruction's slot in a code record. */
export function lookUpCode(code: FunctionWriter, pc: I64): { missed: I32; place: I32 } {
  const { offset, place } = lookUp(code, Access.execute, pc);
  return { missed: i64.ne(i64.and(offset, ~(PAGE_SIZE - INSTRUCTION_SIZE)), 0), place };
}
