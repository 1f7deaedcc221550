/** Carries out the system instructions that the decode table leaves undefined for a guest. */

import { Access } from "../../mmu.ts";
import { CACHE_OPERATIONS, DAIF_SHIFT } from "../instructions/system.ts";
import { PAGE_BITS, PAGE_MASK, System } from "../layout.ts";
import type { RegisterFile } from "../registers.ts";
import { ProcessMode } from "./process_state.ts";
import { Id, SYSTEM_REGISTERS, type SystemRegisters, UserMay } from "./system_registers.ts";

/**
 * How an instruction ended. `trapped` is EL0's use of what EL1 has forbidden it, and with `aborted`
 * the MMU has the fault.
 */
export type Result = "done" | "undefined" | "trapped" | "aborted";

const ZERO_REGISTER = 31;
/** The op2 fields of `MSR` with an immediate. */
const Field = { spSel: 5, daifSet: 6, daifClear: 7 } as const;
/** The op2 fields of `TLBI`. Adding 4 to those for an address means its last level only. */
const Tlbi = { all: 0, page: 1, asid: 2, pageOfAnyAsid: 3 } as const;
const Par = { failed: 1, attributesShift: 56n, shareability: 0x180, reserved: 0xa00 } as const;

export function isSystemInstruction(word: number): boolean {
  return word >>> 22 === 0b1101010100;
}

interface Fields {
  reads: boolean;
  op0: number;
  op1: number;
  CRn: number;
  CRm: number;
  op2: number;
  t: number;
}

function fieldsOf(word: number): Fields {
  return {
    reads: (word >> 21 & 1) === 1,
    op0: word >> 19 & 3,
    op1: word >> 16 & 7,
    CRn: word >> 12 & 15,
    CRm: word >> 8 & 15,
    op2: word >> 5 & 7,
    t: word & 31,
  };
}

/** The details in the syndrome of an instruction that is `trapped`. */
export function trapDetails(word: number): number {
  const { reads, op0, op1, CRn, CRm, op2, t } = fieldsOf(word);
  return op0 << 20 | op2 << 17 | op1 << 14 | CRn << 10 | t << 5 | CRm << 1 | Number(reads);
}

export function executeSystem(system: SystemRegisters, file: RegisterFile, word: number): Result {
  const fields = fieldsOf(word);
  const { reads, op0, t } = fields;
  if (op0 < 2) {
    if (reads) return "undefined";
    if (op0 === 0) return setField(system, fields);
    const { halves } = file;
    if (t === ZERO_REGISTER) return operate(system, fields, 0, 0);
    return operate(system, fields, halves[2 * t + 1]! | 0, halves[2 * t]! | 0);
  }
  const register = SYSTEM_REGISTERS.get(word >> 5 & 0xffff);
  if (!register?.[reads ? "read" : "write"]) return "undefined";
  if (system.state.level === 0) {
    if (!register.userMay) return "undefined";
    if (!register.userMay(system)) return "trapped";
  }
  if (!reads) register.write!(system, t === ZERO_REGISTER ? 0n : file.x[t]!);
  else if (t !== ZERO_REGISTER) file.x[t] = register.read!(system);
  return "done";
}

/** `MSR` with an immediate, which is in CRm. */
function setField({ state, words, control }: SystemRegisters, fields: Fields): Result {
  const { op1, CRn, CRm, op2, t } = fields;
  if (CRn !== 4 || t !== ZERO_REGISTER) return "undefined";
  if (op1 === 0 && op2 === Field.spSel && state.level === 1) {
    state.setMode(CRm & 1 ? ProcessMode.el1h : ProcessMode.el1t);
    return "done";
  }
  if (op1 !== 3 || op2 < Field.daifSet) return "undefined";
  if (state.level === 0 && !(control & UserMay.maskInterrupts)) return "trapped";
  if (op2 === Field.daifSet) words[System.daif / 4]! |= CRm << DAIF_SHIFT;
  else words[System.daif / 4]! &= ~(CRm << DAIF_SHIFT);
  return "done";
}

/** `DC`, `IC`, `AT` and `TLBI`, with the two halves of their operand. */
function operate(system: SystemRegisters, fields: Fields, high: number, low: number): Result {
  const { op1, CRn, CRm, op2 } = fields;
  // EL0's own cache operations come here only while they are forbidden.
  if (op1 === 3 && CRn === 7 && op2 === 1 && (CRm === 4 || CACHE_OPERATIONS.includes(CRm))) {
    return "trapped";
  }
  if (op1 !== 0 || system.state.level === 0) return "undefined";
  if (CRn === 8 && (CRm === 3 || CRm === 7)) return invalidate(system, op2, high, low);
  if (CRn !== 7) return "undefined";
  if (CRm === 8 && op2 < 4) return translate(system, op2, high, low);
  // There are no caches. DC IVAC only checks its address; the others are by set and way, or for all.
  if (CRm === 6 && op2 === 1) {
    return system.mmu.stage1(Access.write, high, low, 1) < 0 ? "aborted" : "done";
  }
  const exists = op2 === 2 ? [6, 10, 14].includes(CRm) : op2 === 0 && [1, 5].includes(CRm);
  return exists ? "done" : "undefined";
}

/** The operand has the ASID in its top 16 bits, and bits 55..12 of the address in its low 44. */
function invalidate(system: SystemRegisters, op2: number, high: number, low: number): Result {
  const { tlb } = system;
  const asid = high >>> 16 & system.asidMask;
  if (op2 === Tlbi.all) tlb.invalidateAll();
  else if (op2 === Tlbi.asid) tlb.invalidateAsid(asid);
  else if (op2 & Tlbi.page) {
    const top = (high << PAGE_BITS | low >>> 32 - PAGE_BITS) << 8 >> 8;
    tlb.invalidatePage(top, low << PAGE_BITS, (op2 & 3) === Tlbi.pageOfAnyAsid ? undefined : asid);
  } else return "undefined";
  return "done";
}

/** `AT S1E1R`, `S1E1W`, `S1E0R` and `S1E0W`, in the order of op2. */
function translate(system: SystemRegisters, op2: number, high: number, low: number): Result {
  const { mmu } = system;
  const address = mmu.stage1(op2 & 1 ? Access.write : Access.read, high, low, op2 & 2 ? 0 : 1);
  if (address < 0) {
    if (mmu.fault.address >= 0) return "aborted";
    system.set(Id.par, BigInt(1 << 11 | mmu.fault.status << 1 | Par.failed));
    return "done";
  }
  // With the MMU off there is no descriptor, and all memory is Device memory, whose attributes are 0.
  const { descriptor } = mmu;
  const index = BigInt(descriptor >> 2 & 7);
  const attributes = descriptor ? BigInt.asUintN(8, system.get(Id.mair) >> 8n * index) : 0n;
  const details = descriptor >> 1 & Par.shareability | Par.reserved;
  const page = BigInt(address - (low & PAGE_MASK) + details);
  system.set(Id.par, attributes << Par.attributesShift | page);
  return "done";
}
