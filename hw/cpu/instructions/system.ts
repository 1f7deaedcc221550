/** Hints, barriers, cache operations and system registers, as EL0 sees them. */

import { type Emitter, Helper, i32, type I64, i64, Load, type Row, row } from "../code/mod.ts";
import { Store, v128 } from "../code/mod.ts";
import { COUNTER_FREQUENCY, type Counters } from "../counters.ts";
import { Register, State, VECTOR_SIZE } from "../layout.ts";
import { FPCR_MASK, FPSR_MASK, NZCV_MASK } from "../registers.ts";

const Hint = { yield: 1, waitForEvent: 2, waitForInterrupt: 3 } as const;
/** The CRm fields of `DC CVAC`, `DC CVAU`, `DC CIVAC` and `IC IVAU`. */
const CACHE_OPERATIONS = [10, 11, 14, 5];
const ZERO_BLOCK_SIZE = 64;

interface SystemRegister {
  read(e: Emitter): I64;
  write?(e: Emitter, value: I64): void;
}

function constant(value: number): SystemRegister {
  return { read: () => i64.const(value) };
}

/** A register whose every bit reads as zero and ignores writes. */
const IGNORED: SystemRegister = { ...constant(0), write() {} };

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

function counterRegister(
  get: (counters: Counters) => bigint,
  set?: (counters: Counters, value: bigint) => void,
): SystemRegister {
  const getter = new Helper(({ scratch, counters }) =>
    scratch.setBigUint64(0, get(counters), true)
  );
  const read = (e: Emitter): I64 => {
    e.interpretOnly();
    e.call(getter);
    return e.scratch(Load.i64);
  };
  if (!set) return { read };
  const setter = new Helper(({ scratch, counters }) =>
    set(counters, scratch.getBigUint64(0, true))
  );
  return {
    read,
    write(e, value) {
      e.interpretOnly();
      e.call(setter, value);
    },
  };
}

const SYSTEM_COUNT = counterRegister((counters) => BigInt(Math.floor(counters.now())));

/** By op1, CRn, CRm and op2; op0 is always 3. */
const SYSTEM_REGISTERS: Record<string, SystemRegister> = {
  // MIDR_EL1, MPIDR_EL1 and REVIDR_EL1, which Linux lets programs read: a Cortex-A53 r0p4.
  "0 0 0 0": constant(0x410f_d034),
  "0 0 0 5": constant(0x8000_0000),
  "0 0 0 6": constant(0),
  // CTR_EL0: 64-byte lines. DCZID_EL0: the logarithm of the words that DC ZVA clears.
  "3 0 0 1": constant(0x8444_8004),
  "3 0 0 7": constant(Math.log2(ZERO_BLOCK_SIZE / 4)),
  // NZCV, FPCR and FPSR.
  "3 4 2 0": {
    read: (e) => i64.extend_i32_u(e.nzcv()),
    write: (e, value) => e.setNzcv(i32.and(i32.wrap_i64(value), NZCV_MASK)),
  },
  "3 4 4 0": floatRegister(Register.fpcr, FPCR_MASK),
  "3 4 4 1": floatRegister(Register.fpsr, FPSR_MASK),
  // PMCR_EL0, PMCNTENSET_EL0, PMCNTENCLR_EL0 and PMCCNTR_EL0.
  "3 9 12 0": counterRegister((c) => c.control, (c, value) => c.control = value),
  "3 9 12 1": counterRegister((c) => c.enabled, (c, value) => c.enabled |= value),
  "3 9 12 2": counterRegister((c) => c.enabled, (c, value) => c.enabled &= ~value),
  "3 9 13 0": counterRegister((c) => c.cycles, (c, value) => c.cycles = value),
  // PMOVSCLR_EL0, PMOVSSET_EL0 and PMCCFILTR_EL0: overflow and filtering are not modelled.
  "3 9 12 3": IGNORED,
  "3 9 14 3": IGNORED,
  "3 14 15 7": IGNORED,
  // PMUSERENR_EL0: EL0 may use the monitor.
  "3 9 14 0": constant(1),
  // TPIDR_EL0 and TPIDRRO_EL0.
  "3 13 0 2": {
    read: (e) => e.state(Load.i64, Register.threadPointer),
    write: (e, value) => e.setState(Store.i64, Register.threadPointer, value),
  },
  "3 13 0 3": constant(0),
  // CNTFRQ_EL0, CNTPCT_EL0 and CNTVCT_EL0.
  "3 14 0 0": constant(COUNTER_FREQUENCY),
  "3 14 0 1": SYSTEM_COUNT,
  "3 14 0 2": SYSTEM_COUNT,
};

export const systemRows: Row[] = [
  row("hint", "1101010100 0 00 011 0010 hint:7 11111", (e, { hint }) => {
    if (hint >= Hint.yield && hint <= Hint.waitForInterrupt) e.wait();
  }),

  row("clrex", "1101010100 0 00 011 0011 ignored:4 010 11111", (e) => {
    e.setState(Store.i64, State.exclusive, i64.const(0));
  }),

  // Cores take turns, and a store to code takes effect at once, so barriers have nothing to do.
  row("dsb, dmb", "1101010100 0 00 011 0011 option:4 10 dmb 11111", () => {}),
  row("isb", "1101010100 0 00 011 0011 option:4 110 11111", () => {}),

  row("dc zva", "1101010100 0 01 011 0111 0100 001 t:5", (e, { t }) => {
    const block = e.writable(i64.and(e.x(t), -ZERO_BLOCK_SIZE), ZERO_BLOCK_SIZE);
    for (let offset = 0; offset < ZERO_BLOCK_SIZE; offset += VECTOR_SIZE) {
      block.store(Store.v128, offset, v128.zero);
    }
  }),

  row("dc, ic", "1101010100 0 01 011 0111 CRm:4 001 t:5", (e, { CRm, t }) => {
    if (!CACHE_OPERATIONS.includes(CRm)) e.unallocated();
    e.readable(e.x(t), 1, { maintenance: true });
  }),

  row("mrs, msr", "1101010100 L 11 op1:3 CRn:4 CRm:4 op2:3 t:5", (e, f) => {
    const register = SYSTEM_REGISTERS[`${f.op1} ${f.CRn} ${f.CRm} ${f.op2}`] ?? e.unallocated();
    if (f.L) e.setX(f.t, register.read(e));
    else if (register.write) register.write(e, e.x(f.t));
    else e.unallocated();
  }),
];
