// deno-lint-ignore-file no-unused-vars
// Your timer driver. README.md says what to write.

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

/** The offsets of the timer's registers. Each holds 32 bits. */
const Register = {
  countLow: 0x08,
  countHigh: 0x0c,
  compareLow: 0x30,
  compareHigh: 0x34,
  control: 0x3c,
};
/** The bit of the control register that turns the timer on. */
const ENABLE = 1;

const registers = connect(Registers, capability("timer.registers"));
const irq = connect(IrqHandler, capability("timer.irq"));

serve([
  handle(Timer, {
    now() {
      throw new Failure(Errno.ENOSYS, "milestone 1: write now");
    },
    sleep({ nanoseconds }, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 2: write sleep");
    },
    sleepUntil({ deadline }, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 2: write sleepUntil");
    },
  }),
], {
  signal(bits) {
    // Milestone 2: the timer's interrupt arrives here.
  },
});
