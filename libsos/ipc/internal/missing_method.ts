// Explains a call that nobody serves. In a server, also keeps it until the loop reports it.
//
// A replacement server may lack a method. Its caller is often another server, half-way through work
// that nobody is waiting for, so without a report the user would see a hang and no reason. This file
// has no effects, so a server's logic may import it.

import { type CapPointer, NO_CAP, SYSTEM_CALLS } from "../../abi/buffer.ts";
import { Errno, Failure } from "../../abi/errno.ts";
import type { Wire } from "../../abi/protocol.ts";

export interface MissedCall {
  /** With its protocol. */
  method: string;
  target: CapPointer;
}

/** Undefined in a program, which has nobody to report to. */
let unreported: Map<Failure, MissedCall> | undefined;

/** Begins to keep missed calls. Whoever calls this must keep emptying the result. */
export function keepMissedCalls(): Map<Failure, MissedCall> {
  return unreported ??= new Map();
}

/** The kernel knows a method that nobody serves by its label alone. */
function explained(failure: Failure, { name, label }: Wire, target: CapPointer): Failure {
  // Where a program has its call table, a server has the endpoint that it receives on.
  if (target === SYSTEM_CALLS && failure.detail.endsWith("has no right to send")) {
    const cure = "list the other server in its calls, and connect to capability(NAME)";
    return new Failure(Errno.EACCES, `${name}: a server has no system calls; ${cure}`);
  }
  if (failure.code !== Errno.ENOSYS || !failure.detail.endsWith(`label ${label}`)) return failure;
  const cure = target === NO_CAP
    ? "give connect a target, such as SYSTEM_CALLS"
    : "is its server in the system (--system), and may this caller reach it?";
  return new Failure(Errno.ENOSYS, `${name}: nothing here serves it; ${cure}`);
}

/** Every failure of a call passes through here, on its way to the caller. */
export function failedCall(failure: Failure, wire: Wire, target: CapPointer): Failure {
  const result = explained(failure, wire, target);
  if (result.code === Errno.ENOSYS) unreported?.set(result, { method: wire.name, target });
  return result;
}

/**
 * Whether `error` says that a server lacks the method. It is for a caller that can do without that
 * method, and so it also keeps the failure from being reported.
 */
export function isMissingMethod(error: unknown): boolean {
  if (!(error instanceof Failure) || error.code !== Errno.ENOSYS) return false;
  unreported?.delete(error);
  return true;
}
