// A terminal ioctl, as it comes from a program.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Ioctl, TERMINAL_IOCTLS } from "../../../libsos/linux/termios.ts";
import type { Call } from "../calls/call.ts";

/** The requests that a background process may make although they change something. */
const UNCHECKED: number[] = [Ioctl.TIOCSWINSZ, Ioctl.TIOCSCTTY, Ioctl.TIOCNOTTY];

export interface TerminalRequest {
  argument: Uint8Array;
  changes: boolean;
  needsForeground: boolean;
}

export async function readRequest(
  call: Call,
  request: number,
  address: number,
): Promise<TerminalRequest> {
  const shape = TERMINAL_IOCTLS.get(request);
  if (!shape) throw new Failure(Errno.ENOTTY);
  const argument = shape.byValue
    ? new Uint8Array(Int32Array.of(address).buffer)
    : await call.caller.read(address, shape.argument);
  const changes = shape.result === 0;
  return { argument, changes, needsForeground: changes && !UNCHECKED.includes(request) };
}
