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

/** What the driver does next. The first two are also the interpreter's modes. */
export const Exit = { arrive: 0, resume: 1, stop: 2 } as const;
export type Exit = typeof Exit[keyof typeof Exit];

/**
 * An exit code is the `Exit`, and what the driver must first add to the pc and take off the budget:
 *
 *     31        16 15                   2 1    0
 *     | executed  | signed distance / 4  | exit |
 */
export const ExitCode = { exitMask: 3, executedShift: 16 } as const;

export function exitCode(exit: Exit, distance = 0, executed = 0): number {
  return executed << ExitCode.executedShift | distance & 0xffff | exit;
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

/** A look into a TLB: if `offset`, unsigned, is inside the page, the place is `base + offset`. */
export interface Lookup {
  readonly offset: I64;
  readonly place: I32;
}

/** Writes the first half of a look-up. Its values last until the writer's next pass. */
export function lookUp(code: FunctionWriter, access: Access, address: I64): Lookup {
  const table = Tlb.start + access * Tlb.size;
  const entry = code.temporary(Type.i32);
  const offset = code.temporary(Type.i64);
  const index = i32.shr_u(i32.wrap_i64(address), PAGE_BITS - Tlb.entryBits);
  code.set(entry, i32.and(index, Tlb.entries - 1 << Tlb.entryBits));
  code.set(offset, i64.sub(address, peek(Load.i64, table + Tlb.tag, entry)));
  return { offset, place: i32.add(peek(Load.i32, table + Tlb.base, entry), i32.wrap_i64(offset)) };
}

/** Looks up the pc, given in a local. `place` is its instruction's slot in a code record. */
export function lookUpCode(code: FunctionWriter, pc: I64): { missed: I32; place: I32 } {
  const { offset, place } = lookUp(code, Access.execute, pc);
  return { missed: i64.ne(i64.and(offset, ~(PAGE_SIZE - INSTRUCTION_SIZE)), 0), place };
}
