// Signals as Node's functions take them.

import { coded } from "../support.ts";
import { signalNumber } from "../system/signals.ts";

/** From a name or a number. */
export function signalOf(signal: unknown): number {
  const number = typeof signal === "number" ? signal : signalNumber(signal);
  if (number !== undefined) return number;
  throw coded(new TypeError(`Unknown signal: ${signal}`), "ERR_UNKNOWN_SIGNAL");
}
