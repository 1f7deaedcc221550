// The machine's clock, and the way to the timer server.

import { type CapPointer, SYSTEM_CALLS } from "../abi/buffer.ts";
import { boot } from "../ipc/boot.ts";
import { port } from "../worker/port.ts";

export const MICROSECOND = 1e3;
export const MILLISECOND = 1e6;
export const SECOND = 1e9;

/** Nanoseconds since boot. */
export function now(): number {
  return port.now();
}

/** A server has the timer by name, and a program through its call table. */
export function timerCapability(): CapPointer {
  return boot.caps.timer ?? SYSTEM_CALLS;
}
