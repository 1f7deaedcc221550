// Sleeping, and the time since boot.

import { SYSTEM_CALLS } from "../abi/buffer.ts";
import { connect } from "../ipc/client.ts";
import { Timer } from "../protocol/timer.ts";
import { port } from "../worker/port.ts";

const timer = connect(Timer, SYSTEM_CALLS);

/** Blocks the whole program, timers included, for at least `milliseconds`. Fractions count. */
export function sleep(milliseconds: number): void {
  const nanoseconds = Math.min(Math.ceil(milliseconds * 1e6), Number.MAX_SAFE_INTEGER);
  timer.sleep({ nanoseconds: Math.max(nanoseconds, 0) });
}

/** Microseconds since boot. */
export function uptime(): number {
  return Math.floor(port.now() / 1000);
}
