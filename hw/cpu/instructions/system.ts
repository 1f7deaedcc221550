/**
 * Hints, barriers, cache operations and system registers: those of EL0, and the few of EL1 that a
 * guest's kernel uses all the time. The rest are undefined here, and ../guest/ carries them out.
 */

import {
  type Emitter,
  Helper,
  type I32,
  i32,
  type I64,
  i64,
  Load,
  type Row,
  row,
} from "../code/mod.ts";
import { Store, v128 } from "../code/mod.ts";
import { COUNTER_FREQUENCY, type Counters } from "../counters.ts";
import { DAIF_MASK, Register, State, System, Trap, VECTOR_SIZE, Wait } from "../layout.ts";
import { FPCR_MASK, FPSR_MASK, NZCV_MASK } from "../registers.ts";

/** The CRm fields of `DC CVAC`, `DC CVAU`, `DC CIVAC` and `IC IVAU`. */
export const CACHE_OPERATIONS = [10, 11, 14, 5];
const ZERO_BLOCK_SIZE = 64;
/** A Cortex-A53 r0p4, with 64-byte cache lines, and the logarithm of the words that DC ZVA clears. */
export const MAIN_ID = 0x410f_d034;
export const CACHE_TYPE = 0x8444_8004;
export const ZERO_BLOCK_ID: number = Math.log2(ZERO_BLOCK_SIZE / 4);
export const DAIF_SHIFT = 6;

interface SystemRegister {
  /** The bits of `Trap` that make it undefined. */
  readonly traps?: number;
  read(e: Emitter): I64;
  write?(e: Emitter, value: I64): void;
}

function constant(value: number, traps?: number): SystemRegister {
  return { traps, read: () => i64.const(value) };
}

/** A register that is 64 bits of state, and no more. */
function stored(address: number, traps?: number): SystemRegister {
  return {
    traps,
    read: (e) => e.state(Load.i64, address),
    write: (e, value) => e.setState(Store.i64, address, value),
  };
}

/** A write that lets a pending interrupt in is trapped, so that the interrupt is taken at once. */
function setDaif(e: Emitter, daif: I32): void {
  e.trapIf(i32.and(e.state(Load.i32, System.irq), i32.xor(daif, -1)));
  e.setState(Store.i32, System.daif, daif);
}

/** A register whose every bit reads as zero and ignores writes. */
const IGNORED: SystemRegister = { ...constant(0, Trap.native), write() {} };

/** FPCR or FPSR. Regions assume that neither changes under them, but for flags being raised. */
function floatRegister(address: number, mask: number): SystemRegister {
  return {
    read: (e) => e.state(Load.i64_32_u, address),
    write(e, value) {
      e.setState(Store.i32, address, i32.and(i32.wrap_i64(value), mask));
      e.interpretOnly();
    },
  };
}

function readCount(e: Emitter, getter: Helper): I64 {
  e.interpretOnly();
  e.call(getter);
  return e.scratch(Load.i64);
}

function monitorRegister(
  get: (counters: Counters) => bigint,
  set: (counters: Counters, value: bigint) => void,
): SystemRegister {
  const getter = new Helper(({ scratch, counters }) =>
    scratch.setBigUint64(0, get(counters), true)
  );
  const setter = new Helper(({ scratch, counters }) =>
    set(counters, scratch.getBigUint64(0, true))
  );
  return {
    traps: Trap.native,
    read: (e) => readCount(e, getter),
    write(e, value) {
      e.interpretOnly();
      e.call(setter, value);
    },
  };
}

const SYSTEM_COUNT = new Helper(({ scratch, counters, guest }) => {
  const now = Math.floor(counters.now());
  scratch.setBigUint64(0, BigInt(guest ? guest.count(now) : now), true);
});

/** By op1, CRn, CRm and op2; op0 is always 3. */
const SYSTEM_REGISTERS: Record<string, SystemRegister> = {
  // MIDR_EL1, MPIDR_EL1 and REVIDR_EL1, which Linux lets programs read.
  "0 0 0 0": constant(MAIN_ID, Trap.native),
  "0 0 0 5": constant(0x8000_0000, Trap.native),
  "0 0 0 6": constant(0, Trap.native),
  // SPSR_EL1, ELR_EL1, SP_EL0, ESR_EL1, FAR_EL1 and TPIDR_EL1.
  "0 4 0 0": stored(System.spsr, Trap.privileged),
  "0 4 0 1": stored(System.elr, Trap.privileged),
  "0 4 1 0": stored(System.stackPointers, Trap.userStack),
  "0 5 2 0": stored(System.esr, Trap.privileged),
  "0 6 0 0": stored(System.far, Trap.privileged),
  "0 13 0 4": stored(System.tpidr, Trap.privileged),
  // CTR_EL0 and DCZID_EL0.
  "3 0 0 1": constant(CACHE_TYPE, Trap.cacheType),
  "3 0 0 7": constant(ZERO_BLOCK_ID, Trap.zeroBlock),
  // NZCV, DAIF, FPCR and FPSR.
  "3 4 2 0": {
    read: (e) => i64.extend_i32_u(e.nzcv()),
    write: (e, value) => e.setNzcv(i32.and(i32.wrap_i64(value), NZCV_MASK)),
  },
  "3 4 2 1": {
    traps: Trap.privileged,
    read: (e) => e.state(Load.i64_32_u, System.daif),
    write: (e, value) => setDaif(e, i32.and(i32.wrap_i64(value), DAIF_MASK)),
  },
  "3 4 4 0": floatRegister(Register.fpcr, FPCR_MASK),
  "3 4 4 1": floatRegister(Register.fpsr, FPSR_MASK),
  // PMCR_EL0, PMCNTENSET_EL0, PMCNTENCLR_EL0 and PMCCNTR_EL0.
  "3 9 12 0": monitorRegister((c) => c.control, (c, value) => c.control = value),
  "3 9 12 1": monitorRegister((c) => c.enabled, (c, value) => c.enabled |= value),
  "3 9 12 2": monitorRegister((c) => c.enabled, (c, value) => c.enabled &= ~value),
  "3 9 13 0": monitorRegister((c) => c.cycles, (c, value) => c.cycles = value),
  // PMOVSCLR_EL0, PMOVSSET_EL0 and PMCCFILTR_EL0: overflow and filtering are not modelled.
  "3 9 12 3": IGNORED,
  "3 9 14 3": IGNORED,
  "3 14 15 7": IGNORED,
  // PMUSERENR_EL0: EL0 may use the monitor.
  "3 9 14 0": constant(1, Trap.native),
  // TPIDR_EL0 and TPIDRRO_EL0.
  "3 13 0 2": stored(Register.threadPointer),
  "3 13 0 3": {
    read: (e) => e.state(Load.i64, System.tpidrro),
    write(e, value) {
      e.trapOn(Trap.privileged);
      e.setState(Store.i64, System.tpidrro, value);
    },
  },
  // CNTFRQ_EL0, CNTPCT_EL0 and CNTVCT_EL0.
  "3 14 0 0": constant(COUNTER_FREQUENCY, Trap.virtualCount),
  "3 14 0 1": { traps: Trap.physicalCount, read: (e) => readCount(e, SYSTEM_COUNT) },
  "3 14 0 2": { traps: Trap.virtualCount, read: (e) => readCount(e, SYSTEM_COUNT) },
};

export const systemRows: Row[] = [
  row("hint", "1101010100 0 00 011 0010 hint:7 11111", (e, { hint }) => {
    if (hint < Wait.yield || hint > Wait.interrupt) return;
    e.setState(Store.i32, System.wait, i32.const(hint));
    e.wait();
  }),

  row("msr daifset, daifclr", "1101010100 0 00 011 0100 bits:4 11 clear 11111", (e, f) => {
    e.trapOn(Trap.privileged);
    const [daif, bits] = [e.state(Load.i32, System.daif), f.bits << DAIF_SHIFT];
    if (f.clear) setDaif(e, i32.and(daif, ~bits));
    else e.setState(Store.i32, System.daif, i32.or(daif, bits));
  }),

  row("clrex", "1101010100 0 00 011 0011 ignored:4 010 11111", (e) => {
    e.setState(Store.i64, State.exclusive, i64.const(0));
  }),

  // Cores take turns, and a store to code takes effect at once, so barriers have nothing to do.
  row("dsb, dmb", "1101010100 0 00 011 0011 option:4 10 dmb 11111", () => {}),
  row("isb", "1101010100 0 00 011 0011 option:4 110 11111", () => {}),

  row("dc zva", "1101010100 0 01 011 0111 0100 001 t:5", (e, { t }) => {
    e.trapOn(Trap.zeroBlock);
    const block = e.writable(i64.and(e.x(t), -ZERO_BLOCK_SIZE), ZERO_BLOCK_SIZE);
    for (let offset = 0; offset < ZERO_BLOCK_SIZE; offset += VECTOR_SIZE) {
      block.store(Store.v128, offset, v128.zero);
    }
  }),

  row("dc, ic", "1101010100 0 01 011 0111 CRm:4 001 t:5", (e, { CRm, t }) => {
    if (!CACHE_OPERATIONS.includes(CRm)) e.unallocated();
    e.trapOn(Trap.cacheMaintenance);
    e.readable(e.x(t), 1, { maintenance: true });
  }),

  row("mrs, msr", "1101010100 L 11 op1:3 CRn:4 CRm:4 op2:3 t:5", (e, f) => {
    const register = SYSTEM_REGISTERS[`${f.op1} ${f.CRn} ${f.CRm} ${f.op2}`] ?? e.unallocated();
    if (register.traps) e.trapOn(register.traps);
    if (f.L) e.setX(f.t, register.read(e));
    else if (register.write) register.write(e, e.x(f.t));
    else e.unallocated();
  }),
];
