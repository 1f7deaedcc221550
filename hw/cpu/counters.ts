/** One core's view of the system counter, and its performance monitor's cycle counter. */

/** The system counter and the core's clock both run at 1 GHz. */
export const COUNTER_FREQUENCY = 1_000_000_000;

/** Bits of PMCR_EL0. */
const Control = { enable: 1, resetCycles: 4, divide: 8, stored: 0x79 } as const;
/** Implemented by Arm, a Cortex-A53, with no event counters. */
const CONTROL_IDENTITY = 0x4103_0000;
/** The cycle counter's bit in PMCNTENSET_EL0. */
const CYCLE_COUNTER = 1n << 31n;
const DIVIDER = 64;

export class Counters {
  #control = 0;
  #enabled = 0n;
  /** The cycle count when the system counter read `#since`. */
  #cycles = 0n;
  #since = 0;

  constructor(readonly now: () => number) {}

  /** PMCR_EL0. */
  get control(): bigint {
    return BigInt(CONTROL_IDENTITY | this.#control);
  }

  set control(value: bigint) {
    const bits = Number(BigInt.asUintN(32, value));
    this.cycles = bits & Control.resetCycles ? 0n : this.cycles;
    this.#control = bits & Control.stored;
  }

  /** PMCNTENSET_EL0: which counters count. */
  get enabled(): bigint {
    return this.#enabled;
  }

  set enabled(value: bigint) {
    const cycles = this.cycles;
    this.#enabled = value & CYCLE_COUNTER;
    this.cycles = cycles;
  }

  /** PMCCNTR_EL0. */
  get cycles(): bigint {
    if (!(this.#control & Control.enable && this.#enabled)) return this.#cycles;
    const elapsed = (this.now() - this.#since) / (this.#control & Control.divide ? DIVIDER : 1);
    return BigInt.asUintN(64, this.#cycles + BigInt(Math.floor(elapsed)));
  }

  set cycles(value: bigint) {
    this.#cycles = value;
    this.#since = this.now();
  }
}
