// Sleeping, the jobs of a periodic task, and the time since boot.

import { Label, NO_CAP, Syscall, SYSTEM_CALLS } from "../abi/buffer.ts";
import { connect } from "../ipc/client.ts";
import { message, syscall, throwIfFailed } from "../ipc/syscall.ts";
import { Timer } from "../protocol/timer.ts";
import { port } from "../worker/port.ts";

const timer = connect(Timer, SYSTEM_CALLS);

/** Blocks the whole program, timers included, for at least `milliseconds`. Fractions count. */
export function sleep(milliseconds: number): void {
  const nanoseconds = Math.min(Math.ceil(milliseconds * 1e6), Number.MAX_SAFE_INTEGER);
  timer.sleep({ nanoseconds: Math.max(nanoseconds, 0) });
}

/**
 * For a program that a system description makes a periodic task: ends the job in hand, if there is
 * one, and blocks until the next is released. Returns that release, in nanoseconds since boot.
 */
export function nextJob(): number {
  message.begin(Label.plain);
  syscall(Syscall.nextJob, NO_CAP);
  throwIfFailed();
  return message.takeUnsigned();
}

/** Microseconds since boot. */
export function uptime(): number {
  return Math.floor(port.now() / 1000);
}
