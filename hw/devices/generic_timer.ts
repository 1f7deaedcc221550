// One comparator of the Arm generic timer, with the registers of a CNTBase frame.
//
// The line is high while the timer is enabled, unmasked, and the count has reached the compare
// value. Nothing here ticks: the board reads `deadline` and calls `update` once it has passed.
// Counts are doubles, exact for the first 104 days at 1 GHz.

import type { InterruptLine, RegisterDevice } from "./register_device.ts";

export const COUNTER_FREQUENCY = 1_000_000_000;

/** Offsets in a CNTBase frame. The physical and the virtual view show the same comparator. */
export const TimerRegister = {
  physicalCountLow: 0x00,
  physicalCountHigh: 0x04,
  virtualCountLow: 0x08,
  virtualCountHigh: 0x0c,
  frequency: 0x10,
  physicalCompareLow: 0x20,
  physicalCompareHigh: 0x24,
  physicalTimerValue: 0x28,
  physicalControl: 0x2c,
  virtualCompareLow: 0x30,
  virtualCompareHigh: 0x34,
  virtualTimerValue: 0x38,
  virtualControl: 0x3c,
} as const;

/** Bits of CNTx_CTL. */
export const TimerControl = { enable: 1, mask: 2, status: 4 } as const;

const WORD = 2 ** 32;
/** The largest double below 2^64: what a compare value of Infinity reads as. */
const LARGEST_COMPARE = 2 ** 64 - 2048;

export class GenericTimer implements RegisterDevice {
  /** When the line will next rise: Infinity if the timer is disabled, masked or already firing. */
  deadline = Infinity;

  #counter: () => number;
  #line: InterruptLine;
  #control = 0;
  #level = false;
  // Kept in halves, so that a value above 2^53 reads back as it was written.
  #compareLow = 0;
  #compareHigh = 0;
  /** The latest count seen. The count never falls, so a compare value below it needs no look. */
  #seen = 0;

  constructor(counter: () => number, line: InterruptLine) {
    this.#counter = counter;
    this.#line = line;
  }

  /** CNTx_CTL. */
  get control(): number {
    const met = (this.#control & TimerControl.enable) !== 0 && this.#count() >= this.compare;
    return this.#control | (met ? TimerControl.status : 0);
  }

  set control(value: number) {
    this.#control = value & (TimerControl.enable | TimerControl.mask);
    this.update(this.#seen);
  }

  /** CNTx_CVAL. One that has passed unseen leaves a past `deadline`, for the next `update`. */
  get compare(): number {
    return this.#compareHigh * WORD + this.#compareLow;
  }

  set compare(value: number) {
    const count = value < 0 ? 0 : Math.min(Math.ceil(value), LARGEST_COMPARE);
    this.#compareHigh = Math.floor(count / WORD);
    this.#compareLow = count - this.#compareHigh * WORD;
    this.update(this.#seen);
  }

  /** Tells the comparator that the count has reached `now`. */
  update(now: number): void {
    if (now > this.#seen) this.#seen = now;
    const armed = this.#control === TimerControl.enable;
    const compare = this.compare;
    const level = armed && this.#seen >= compare;
    this.deadline = armed && !level ? compare : Infinity;
    if (level === this.#level) return;
    this.#level = level;
    this.#line(level);
  }

  read(offset: number): number {
    switch (offset) {
      case TimerRegister.physicalCountLow:
      case TimerRegister.virtualCountLow:
        return this.#count() % WORD;
      case TimerRegister.physicalCountHigh:
      case TimerRegister.virtualCountHigh:
        return Math.floor(this.#count() / WORD);
      case TimerRegister.frequency:
        return COUNTER_FREQUENCY;
      case TimerRegister.physicalCompareLow:
      case TimerRegister.virtualCompareLow:
        return this.#compareLow;
      case TimerRegister.physicalCompareHigh:
      case TimerRegister.virtualCompareHigh:
        return this.#compareHigh;
      case TimerRegister.physicalTimerValue:
      case TimerRegister.virtualTimerValue:
        return (this.#compareLow - this.#count()) >>> 0;
      case TimerRegister.physicalControl:
      case TimerRegister.virtualControl:
        return this.control;
      default:
        return 0;
    }
  }

  write(offset: number, value: number): void {
    const now = this.#count();
    switch (offset) {
      case TimerRegister.physicalCompareLow:
      case TimerRegister.virtualCompareLow:
        this.#compareLow = value >>> 0;
        break;
      case TimerRegister.physicalCompareHigh:
      case TimerRegister.virtualCompareHigh:
        this.#compareHigh = value >>> 0;
        break;
      case TimerRegister.physicalTimerValue:
      case TimerRegister.virtualTimerValue:
        this.compare = now + (value | 0); // TVAL is signed
        break;
      case TimerRegister.physicalControl:
      case TimerRegister.virtualControl:
        this.control = value;
        break;
    }
    this.update(now);
  }

  #count(): number {
    this.update(Math.floor(this.#counter()));
    return this.#seen;
  }
}
