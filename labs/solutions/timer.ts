// A model solution of the timer lab.

import {
  type Caller,
  capability,
  connect,
  Errno,
  Failure,
  handle,
  IrqHandler,
  Registers,
  serve,
  Timer,
} from "libsos";

const Register = {
  countLow: 0x08,
  countHigh: 0x0c,
  compareLow: 0x30,
  compareHigh: 0x34,
  control: 0x3c,
};
const ENABLE = 1;
const WORD = 2 ** 32;

const registers = connect(Registers, capability("timer.registers"));
const irq = connect(IrqHandler, capability("timer.irq"));

/** Earliest first. */
let sleepers: { deadline: number; wake(): void }[] = [];

function now(): number {
  const read = (offset: number): number => registers.read({ offset }).value;
  while (true) {
    const high = read(Register.countHigh);
    const low = read(Register.countLow);
    if (read(Register.countHigh) === high) return high * WORD + low;
  }
}

/** Sets the timer for the earliest sleeper. A deadline that has passed interrupts at once. */
function rearm(): void {
  registers.write({ offset: Register.control, value: 0 });
  if (sleepers.length === 0) return;
  const { deadline } = sleepers[0]!;
  registers.write({ offset: Register.compareHigh, value: Math.floor(deadline / WORD) });
  registers.write({ offset: Register.compareLow, value: deadline % WORD });
  registers.write({ offset: Register.control, value: ENABLE });
}

function sleepUntil(deadline: number, caller: Caller): Promise<void> {
  return new Promise((wake, fail) => {
    const sleeper = { deadline, wake };
    const place = sleepers.findLastIndex((other) => other.deadline <= deadline) + 1;
    sleepers.splice(place, 0, sleeper);
    if (place === 0) rearm();
    caller.onCancel(() => {
      sleepers = sleepers.filter((other) => other !== sleeper);
      rearm();
      fail(new Failure(Errno.EINTR));
    });
  });
}

serve([
  handle(Timer, {
    now: () => ({ nanoseconds: now() }),
    sleep: ({ nanoseconds }, caller) => sleepUntil(now() + nanoseconds, caller),
    sleepUntil: ({ deadline }, caller) => sleepUntil(deadline, caller),
  }),
], {
  signal() {
    const time = now();
    while (sleepers.length > 0 && sleepers[0]!.deadline <= time) sleepers.shift()!.wake();
    rearm();
    irq.acknowledge();
  },
});
