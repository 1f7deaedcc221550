/**
 * The system registers that a guest reaches by a trap: those of a Cortex-A53 with no EL2, EL3,
 * AArch32, physical timer or performance monitor. The busiest are rows of the decode table instead.
 */

import { type GenericTimer, TimerRegister } from "../../devices/generic_timer.ts";
import { COUNTER_FREQUENCY } from "../counters.ts";
import { CACHE_TYPE, MAIN_ID, ZERO_BLOCK_ID } from "../instructions/system.ts";
import { DAIF_MASK, System, Trap } from "../layout.ts";
import { Control, type GuestMmu } from "./guest_mmu.ts";
import type { GuestTlb } from "./guest_tlb.ts";
import { ProcessMode, type ProcessState } from "./process_state.ts";

/** Bits 20..5 of the instruction. */
export function encoding(op0: number, op1: number, CRn: number, CRm: number, op2: number): number {
  return op0 << 14 | op1 << 11 | CRn << 7 | CRm << 3 | op2;
}

export const Id = {
  mdscr: encoding(2, 0, 0, 2, 2),
  oslar: encoding(2, 0, 1, 0, 4),
  csselr: encoding(3, 2, 0, 0, 0),
  sctlr: encoding(3, 0, 1, 0, 0),
  cpacr: encoding(3, 0, 1, 0, 2),
  ttbr0: encoding(3, 0, 2, 0, 0),
  ttbr1: encoding(3, 0, 2, 0, 1),
  tcr: encoding(3, 0, 2, 0, 2),
  par: encoding(3, 0, 7, 4, 0),
  mair: encoding(3, 0, 10, 2, 0),
  vbar: encoding(3, 0, 12, 0, 0),
  cntkctl: encoding(3, 0, 14, 1, 0),
} as const;

/** The bits of SCTLR_EL1 that let EL0 do things. */
export const UserMay = {
  maskInterrupts: 1 << 9,
  zeroBlock: 1 << 14,
  readCacheType: 1 << 15,
  waitForInterrupt: 1 << 16,
  waitForEvent: 1 << 18,
  maintainCaches: 1 << 26,
} as const;
/** Those of CNTKCTL_EL1. */
const UserTime = { physicalCount: 1, virtualCount: 2, virtualTimer: 1 << 8 } as const;
const RESET_CONTROL = 0x00c5_0838;
/** TCR_EL1.A1, and TCR_EL1.AS in the high half. */
const Tcr = { upperAsid: 1 << 22, wideAsid: 1 << 4 } as const;
const ROOT_MASK = 0xffff_ffff_fff8n;
/** CCSIDR_EL1 for each value of CSSELR_EL1: 32 KiB of data, 32 KiB of code, and 1 MiB at level 2. */
const CACHE_SIZES = [0x700f_e01an, 0x201f_e00an, 0x707f_e07an];
const [BREAKPOINTS, WATCHPOINTS] = [6, 4];

export interface Definition {
  read?(registers: SystemRegisters): bigint;
  write?(registers: SystemRegisters, value: bigint): void;
  /** For a register that EL0 has: whether EL1 lets it be used. */
  userMay?(registers: SystemRegisters): boolean;
}

export class SystemRegisters {
  affinity = 0;
  /** The low halves of SCTLR_EL1 and CNTKCTL_EL1. */
  control = 0;
  timerControl = 0;
  /** A bit for each exception level at which CPACR_EL1 traps floating point. */
  floatTraps = 0;
  /** MDSCR_EL1.SS, unless the OS lock is held. */
  stepsUser = false;
  readonly #values = new Map<number, bigint>();

  constructor(
    readonly words: Int32Array,
    readonly state: ProcessState,
    readonly mmu: GuestMmu,
    readonly tlb: GuestTlb,
    readonly timer: GenericTimer,
  ) {}

  reset(affinity: number): void {
    this.affinity = affinity;
    this.#values.clear();
    this.set(Id.sctlr, BigInt(RESET_CONTROL));
    this.set(Id.oslar, 1n);
    this.timer.control = 0;
    this.deriveControls();
    this.deriveTables();
  }

  get(id: number): bigint {
    return this.#values.get(id) ?? 0n;
  }

  set(id: number, value: bigint): void {
    this.#values.set(id, value);
  }

  /** The bits of an ASID that count. */
  get asidMask(): number {
    return this.mmu.regime.tcrHigh & Tcr.wideAsid ? 0xffff : 0xff;
  }

  /** Works out what the control registers mean, in the form that the rest of the processor uses. */
  deriveControls(): void {
    const { state, mmu: { regime } } = this;
    const control = this.control = this.#half(Id.sctlr);
    const time = this.timerControl = this.#half(Id.cntkctl);
    regime.control = control & (Control.mmu | Control.writeIsExecuteNever);
    regime.tcrLow = this.#half(Id.tcr);
    regime.tcrHigh = this.#half(Id.tcr, 32n);
    state.vectorsLow = this.#half(Id.vbar) & ~0x7ff;
    state.vectorsHigh = this.#half(Id.vbar, 32n);
    state.userTraps = (control & UserMay.readCacheType ? 0 : Trap.cacheType) |
      (control & UserMay.zeroBlock ? 0 : Trap.zeroBlock) |
      (control & UserMay.maintainCaches ? 0 : Trap.cacheMaintenance) |
      (time & UserTime.virtualCount ? 0 : Trap.virtualCount) |
      (time & UserTime.physicalCount ? 0 : Trap.physicalCount);
    this.floatTraps = [0b11, 0b01, 0b11, 0b00][this.#half(Id.cpacr, 20n) & 3]!;
    this.stepsUser = (this.#half(Id.mdscr) & ~this.#half(Id.oslar) & 1) === 1;
  }

  deriveTables(): void {
    const { regime } = this.mmu;
    const [lower, upper] = [this.get(Id.ttbr0), this.get(Id.ttbr1)];
    regime.lowerRoot = Number(lower & ROOT_MASK);
    regime.upperRoot = Number(upper & ROOT_MASK);
    regime.asid = Number((regime.tcrLow & Tcr.upperAsid ? upper : lower) >> 48n) & this.asidMask;
  }

  #half(id: number, shift = 0n): number {
    return Number(BigInt.asIntN(32, this.get(id) >> shift));
  }
}

type Entry = [id: number, Definition];

function constant(value: number): Definition {
  return { read: () => BigInt(value) };
}

/** A register that holds what is written, and has no effect. */
function plain(id: number): Entry {
  return [id, { read: (r) => r.get(id), write: (r, value) => r.set(id, value) }];
}

/** One that the processor acts on. */
function control(id: number): Entry {
  const isTable = id === Id.ttbr0 || id === Id.ttbr1;
  const write = (registers: SystemRegisters, value: bigint): void => {
    registers.set(id, value);
    if (!isTable) registers.deriveControls();
    registers.deriveTables();
    registers.tlb.select(registers.mmu.regime);
  };
  return [id, { read: (r) => r.get(id), write }];
}

/** A register of the virtual timer, from the offsets of its halves. */
function timerRegister(low: number, high?: number): Definition {
  return {
    read: ({ timer }) => BigInt(high ? timer.read(high) : 0) << 32n | BigInt(timer.read(low)),
    write({ timer }, value) {
      timer.write(low, Number(BigInt.asUintN(32, value)));
      if (high) timer.write(high, Number(value >> 32n));
    },
    userMay: (r) => (r.timerControl & UserTime.virtualTimer) !== 0,
  };
}

function range(count: number): number[] {
  return Array.from({ length: count }, (_, index) => index);
}

const NEVER = (): boolean => false;

/** Where an encoding is listed twice, the later entry counts. */
export const SYSTEM_REGISTERS: ReadonlyMap<number, Definition> = new Map<number, Definition>([
  // MIDR_EL1, MPIDR_EL1, REVIDR_EL1 and AIDR_EL1.
  [encoding(3, 0, 0, 0, 0), constant(MAIN_ID)],
  [encoding(3, 0, 0, 0, 5), { read: (r) => BigInt(2 ** 31 + r.affinity) }],
  [encoding(3, 0, 0, 0, 6), constant(0)],
  [encoding(3, 1, 0, 0, 7), constant(0)],
  // The feature registers read as zero, but for four. ID_AA64PFR0_EL1: EL0 and EL1, in AArch64 only.
  ...range(7 * 8).map((index): Entry => [encoding(3, 0, 0, 1, 0) + index, constant(0)]),
  [encoding(3, 0, 0, 4, 0), constant(0x11)],
  // ID_AA64DFR0_EL1: ARMv8 debug, with the numbers of breakpoints and watchpoints.
  [encoding(3, 0, 0, 5, 0), constant(1 << 28 | WATCHPOINTS - 1 << 20 | BREAKPOINTS - 1 << 12 | 6)],
  // ID_AA64ISAR0_EL1: AES, PMULL, SHA-1, SHA-256 and CRC32.
  [encoding(3, 0, 0, 6, 0), constant(0x1_1120)],
  // ID_AA64MMFR0_EL1: 40-bit physical addresses, 16-bit ASIDs, and 4 KiB pages only.
  [encoding(3, 0, 0, 7, 0), constant(0x0f00_0022)],

  // CCSIDR_EL1, CLIDR_EL1, CSSELR_EL1, CTR_EL0 and DCZID_EL0. The last traps only while DC ZVA does.
  [encoding(3, 1, 0, 0, 0), { read: (r) => CACHE_SIZES[Number(r.get(Id.csselr) & 15n)] ?? 0n }],
  [encoding(3, 1, 0, 0, 1), constant(0x0a20_0023)],
  plain(Id.csselr),
  [encoding(3, 3, 0, 0, 1), { ...constant(CACHE_TYPE), userMay: NEVER }],
  [encoding(3, 3, 0, 0, 7), { ...constant(ZERO_BLOCK_ID | 0x10), userMay: () => true }],

  ...[Id.sctlr, Id.cpacr, Id.ttbr0, Id.ttbr1, Id.tcr, Id.vbar, Id.cntkctl, Id.mdscr].map(control),
  plain(Id.par),
  plain(Id.mair),
  // CONTEXTIDR_EL1; then ACTLR_EL1, AFSR0_EL1, AFSR1_EL1 and AMAIR_EL1, which have no bits here.
  plain(encoding(3, 0, 13, 0, 1)),
  ...[[1, 0, 1], [5, 1, 0], [5, 1, 1], [10, 3, 0]].map(([CRn, CRm, op2]): Entry => [
    encoding(3, 0, CRn!, CRm!, op2!),
    { ...constant(0), write() {} },
  ]),

  // SPSel, CurrentEL, DAIF and ISR_EL1.
  [encoding(3, 0, 4, 2, 0), {
    read: (r) => BigInt(r.state.mode & 1),
    write: (r, value) => r.state.setMode(value & 1n ? ProcessMode.el1h : ProcessMode.el1t),
  }],
  [encoding(3, 0, 4, 2, 2), constant(ProcessMode.el1t)],
  [encoding(3, 3, 4, 2, 1), {
    read: (r) => BigInt(r.words[System.daif / 4]!),
    write: (r, value) => void (r.words[System.daif / 4] = Number(value & BigInt(DAIF_MASK))),
    userMay: (r) => (r.control & UserMay.maskInterrupts) !== 0,
  }],
  [encoding(3, 0, 12, 1, 0), { read: (r) => BigInt(r.words[System.irq / 4]!) }],

  // CNTFRQ_EL0; CNTPCT_EL0 and CNTVCT_EL0, which trap only if EL0 may not read them; the timer.
  [encoding(3, 3, 14, 0, 0), {
    ...constant(COUNTER_FREQUENCY),
    userMay: (r) => (r.timerControl & UserTime.physicalCount) !== 0,
  }],
  [encoding(3, 3, 14, 0, 1), { ...constant(0), userMay: NEVER }],
  [encoding(3, 3, 14, 0, 2), { ...constant(0), userMay: NEVER }],
  [encoding(3, 3, 14, 3, 0), timerRegister(TimerRegister.virtualTimerValue)],
  [encoding(3, 3, 14, 3, 1), timerRegister(TimerRegister.virtualControl)],
  [
    encoding(3, 3, 14, 3, 2),
    timerRegister(TimerRegister.virtualCompareLow, TimerRegister.virtualCompareHigh),
  ],

  // MDCCINT_EL1, OSLAR_EL1, OSLSR_EL1 and OSDLR_EL1.
  plain(encoding(2, 0, 0, 2, 0)),
  [Id.oslar, { write: control(Id.oslar)[1].write }],
  [encoding(2, 0, 1, 1, 4), { read: (r) => 8n | (r.get(Id.oslar) & 1n) << 1n }],
  plain(encoding(2, 0, 1, 3, 4)),
  // The values and controls of breakpoints and watchpoints. Linux needs them, but they never fire.
  ...range(BREAKPOINTS).flatMap((n) => [4, 5].map((op2) => plain(encoding(2, 0, 0, n, op2)))),
  ...range(WATCHPOINTS).flatMap((n) => [6, 7].map((op2) => plain(encoding(2, 0, 0, n, op2)))),
]);
