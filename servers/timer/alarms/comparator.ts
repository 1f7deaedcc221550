// Drives the virtual timer through the registers of its frame. Each write enters the kernel, so a
// register is written only when it changes.

export interface TimerRegisters {
  write(request: { offset: number; value: number }): unknown;
}

const Register = { compareLow: 0x30, compareHigh: 0x34, control: 0x3c } as const;
const Control = { off: 0, enable: 1 } as const;
const WORD = 2 ** 32;

export class Comparator {
  #written = new Map<number, number>();

  constructor(private readonly registers: TimerRegisters) {}

  /** Asks for one interrupt at `deadline`, or for none at Infinity. */
  set(deadline: number): void {
    if (deadline === Infinity) return this.#write(Register.control, Control.off);
    // The value between the two writes may fire early. Waking looks at the clock, so that is safe.
    this.#write(Register.compareHigh, Math.floor(deadline / WORD));
    this.#write(Register.compareLow, deadline % WORD);
    this.#write(Register.control, Control.enable);
  }

  #write(offset: number, value: number): void {
    if (this.#written.get(offset) === value) return;
    this.#written.set(offset, value);
    this.registers.write({ offset, value });
  }
}
