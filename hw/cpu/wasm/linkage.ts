/**
 * How regions and the interpreter call one another and look into the TLB.
 *
 * Each is a function from a budget to a budget and an exit code. It starts at the address in the pc
 * register, and passes control on by a tail call through the table. A region makes the guest's calls
 * as calls of the host, and a guest's return comes back as one, so that the host predicts it.
 *
 * The host's stack is only a guess at where the guest will return. It holds none of the guest's
 * state, and may be unwound at any time.
 */

import { Access } from "../../mmu.ts";
import { Load, peek } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, Type } from "../code/value.ts";
import {
  CodeRecord,
  INSTRUCTION_SIZE,
  PAGE_BITS,
  PAGE_SIZE,
  Register,
  System,
  Tlb,
} from "../layout.ts";
import { type FunctionWriter, Hint, Opcode } from "./function.ts";
import { Signature } from "./module.ts";

/** Why a function came back, and so what the driver does next. */
export const Exit = {
  /** The guest has returned to the pc. The budget has yet to be checked. */
  returned: 0,
  /** Look for a region at the pc. */
  arrive: 1,
  /** Interpret the instruction at the pc. */
  resume: 2,
  /** The same, because its access fell outside a window (see translator/windows.ts). */
  straddled: 3,
  /** The same, because floating point is not plain. */
  surprised: 4,
  /** Empty the host's stack, and then arrive. */
  unwind: 5,
  stop: 6,
} as const;
export type Exit = typeof Exit[keyof typeof Exit];

/**
 * An exit code is the `Exit`, and what the driver must first add to the pc and take off the budget:
 *
 *     31                  10 9        3 2    0
 *     | signed distance / 4  | executed | exit |
 */
export const ExitCode = { exitMask: 7, executedShift: 3, distanceShift: 10 } as const;
export const MAX_EXECUTED = 0x7f;
/** No instruction of a region is as far as this from its entry. */
export const REACH = INSTRUCTION_SIZE << 31 - ExitCode.distanceShift;

export function exitCode(exit: Exit, distance = 0, executed = 0): number {
  if (Math.abs(distance) >= REACH || executed > MAX_EXECUTED) {
    throw new RangeError(`no exit code holds a distance of ${distance} and a count of ${executed}`);
  }
  const instructions = distance / INSTRUCTION_SIZE;
  return instructions << ExitCode.distanceShift | executed << ExitCode.executedShift | exit;
}

/**
 * A budget is the instructions left, and below them the depth of the host's stack in calls:
 *
 *     31                        8 7     0
 *     | signed instructions left | depth |
 */
export const Budget = { shift: 8, instruction: 1 << 8, depthMask: 0xff, tooDeep: 0x80 } as const;

/** Whether nothing is left of a budget once some more instructions are taken off it. */
export function isSpent(budget: I32, uncounted = 0): I32 {
  return i32.lt_s(budget, (uncounted + 1) * Budget.instruction);
}

export const PC: I64 = peek(Load.i64, Register.pc);

/** Returns to the driver, or to the region that called. */
export function leave(code: FunctionWriter, budget: I32, exit: number): void {
  code.evaluate(budget);
  code.integer(exit);
  code.op(Opcode.return);
}

/** Passes control to the function at an index of the table. */
export function enter(code: FunctionWriter, budget: I32, index: I32): void {
  throughTable(code, Opcode.returnCallIndirect, budget, index);
}

/** Calls the function at an index of the table, and takes what it gives into two locals. */
export function call(code: FunctionWriter, budget: I32, index: I32, exit: I32): void {
  throughTable(code, Opcode.callIndirect, budget, index);
  code.pop(exit);
  code.pop(budget);
}

function throughTable(code: FunctionWriter, opcode: number, budget: I32, index: I32): void {
  code.evaluate(budget);
  code.evaluate(index);
  code.op(opcode, Signature.region);
  code.op(0);
}

/** The offset of a bank of the TLB. A region knows its own, and EL0's needs none. */
export type Bank = I32 | undefined;

/** The bank of the present exception level. */
export const BANK: I32 = peek(Load.i32, System.bank);

/** The offset of an address's entry in any of a bank's tables. */
export function entryOf(address: I64, bank: Bank): I32 {
  const index = i32.shr_u(i32.wrap_i64(address), PAGE_BITS - Tlb.entryBits);
  const entry = i32.and(index, Tlb.entries - 1 << Tlb.entryBits);
  return bank ? i32.or(entry, bank) : entry;
}

export function tagAt(table: number, entry: I32): I64 {
  return peek(Load.i64, Tlb.start + table * Tlb.size + Tlb.tag, entry);
}

export function addendAt(table: number, entry: I32): I32 {
  return peek(Load.i32, Tlb.start + table * Tlb.size + Tlb.addend, entry);
}

/** Where an address is in the memory, if its entry is that of its page. */
export function placeOf(table: number, entry: I32, address: I64): I32 {
  return i32.add(i32.wrap_i64(address), addendAt(table, entry));
}

/** A look into a TLB. `place` is right if `offset`, unsigned, lies inside the page. */
export interface Lookup {
  readonly offset: I64;
  readonly place: I32;
}

/** Starts a look-up of an address in a local. Its values last until the writer's next pass. */
export function lookUp(code: FunctionWriter, access: Access, address: I64, bank: Bank): Lookup {
  const entry = code.temporary(Type.i32);
  code.set(entry, entryOf(address, bank));
  return { offset: i64.sub(address, tagAt(access, entry)), place: placeOf(access, entry, address) };
}

/** Looks up the pc, given in a local. `place` is its instruction's slot in a code record. */
export function lookUpCode(code: FunctionWriter, pc: I64, bank: Bank): { missed: I32; place: I32 } {
  const { offset, place } = lookUp(code, Access.execute, pc, bank);
  return { missed: i64.ne(i64.and(offset, ~(PAGE_SIZE - INSTRUCTION_SIZE)), 0), place };
}

/** Gives a temporary with the index of the function for a pc. On a miss that is the interpreter. */
export function findFunction(code: FunctionWriter, pc: I64, bank: Bank): I32 {
  const { missed, place } = lookUpCode(code, pc, bank);
  const index = code.temporary(Type.i32);
  code.evaluate(missed);
  code.if(Hint.unlikely, Type.i32);
  code.integer(0);
  code.op(Opcode.else);
  code.evaluate(peek(Load.i32, CodeRecord.entries, place));
  code.end();
  code.pop(index);
  return index;
}
