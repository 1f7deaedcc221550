// Calls that wait for a queue or a semaphore set to change.
//
// Whoever makes a change also completes the waiting calls that it allows, the oldest first, as Linux
// does. So a newcomer cannot take what a waiter was promised, and the waiter's answer is saved in
// the same turn as the change. Waiters are not saved: after a crash their calls come again.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Manager } from "../manager.ts";
import type { Thread } from "../records/records.ts";
import { Restart } from "../signals/signal.ts";
import { block } from "../support/blocking.ts";
import type { IpcObject } from "./records.ts";

export interface Operation {
  /** What `ps` shows while it waits. */
  readonly reason: string;
  /** Whether it changes the object. Those that only watch are served first. */
  readonly alters: boolean;
  /** Carries it out if that is possible now, and says whether it did. It may throw a `Failure`. */
  attempt(): boolean;
}

interface Waiter {
  readonly operation: Operation;
  readonly thread: Thread;
  finish(failure?: Failure): void;
}

const waiters = new WeakMap<IpcObject, Set<Waiter>>();

/** A thread that was killed stays in the set until the kernel reports that its call is gone. */
function livingWaiters(object: IpcObject): Waiter[] {
  return [...waiters.get(object) ?? []].filter(({ thread }) => !thread.ended);
}

export function waitingOperations(object: IpcObject): Operation[] {
  return livingWaiters(object).map(({ operation }) => operation);
}

/** Says whether the waiter's call is over. */
function serve({ operation, finish }: Waiter): boolean {
  try {
    if (!operation.attempt()) return false;
    finish();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    finish(error);
  }
  return true;
}

/** Call this after every change of an object. */
export function serveWaiters(object: IpcObject): void {
  for (let changed = true; changed;) {
    const all = livingWaiters(object);
    for (const waiter of all) if (!waiter.operation.alters) serve(waiter);
    changed = all.some((waiter) => waiter.operation.alters && serve(waiter));
  }
}

/** The object has been removed. */
export function dismissWaiters(object: IpcObject): void {
  for (const { finish } of livingWaiters(object)) finish(new Failure(Errno.EIDRM));
}

/** Carries out an operation as soon as it is possible. At the deadline it fails with EAGAIN. */
export async function perform(
  manager: Manager,
  caller: Caller,
  object: IpcObject,
  operation: Operation,
  deadline?: number,
): Promise<void> {
  const thread = manager.threadOf(caller);
  if (operation.attempt()) return serveWaiters(object);
  if (deadline !== undefined && deadline <= manager.now()) throw new Failure(Errno.EAGAIN);
  let failure: Failure | undefined;
  const outcome = await block(manager, caller, {
    reason: operation.reason,
    deadline,
    until(wake) {
      const finish = (cause?: Failure): void => {
        failure = cause;
        wake();
      };
      const waiter = { operation, thread, finish };
      waiters.set(object, (waiters.get(object) ?? new Set()).add(waiter));
      return () => waiters.get(object)!.delete(waiter);
    },
  });
  if (outcome === "timedOut") throw new Failure(Errno.EAGAIN);
  // Even a handler with SA_RESTART ends these calls.
  if (outcome === "cancelled") throw new Failure(Restart.ifUnhandled);
  if (failure) throw failure;
}
