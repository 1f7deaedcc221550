// Tells the kernel which call a server is about to crash on, so that no other is failed for it.

import { At, BLAME_NO_CALL, type CapPointer, NO_CAP } from "../../abi/buffer.ts";
import { port } from "../../worker/port.ts";

/** `reply` holds the call. `NO_CAP` says that no held call is the cause. */
export function blameCrashOn(reply: CapPointer): void {
  new Int32Array(port.buffer)[At.blame] = reply === NO_CAP ? BLAME_NO_CALL : reply;
}
