// Keeps the calls for which a server got ENOSYS, until its loop reports them.
//
// A replacement server may lack a method. Its caller is often another server, half-way through work
// that nobody is waiting for, so without a report the user would see a hang and no reason. This file
// has no effects, so a server's logic may import it.

import type { CapPointer } from "../../abi/buffer.ts";
import { Errno, Failure } from "../../abi/errno.ts";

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

/** Every failed call passes through here. */
export function noteFailure(failure: Failure, method: string, target: CapPointer): Failure {
  if (failure.code === Errno.ENOSYS) unreported?.set(failure, { method, target });
  return failure;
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
