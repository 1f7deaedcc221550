// What calls wait for. Nothing here is saved: after a restart each call comes again and waits anew.

import { Failure } from "../../libsos/abi/errno.ts";
import type { PendingCall } from "../../libsos/ipc/async_client.ts";
import type { Awaitable } from "./systems/file_system.ts";

/** Told that something may have changed, or that the wait cannot go on. */
export type Listener = (failure?: Failure) => void;
export type Unsubscribe = () => void;

export interface Source {
  subscribe(listener: Listener): Unsubscribe;
}

export class Condition implements Source {
  /** Counts the notifications, for edge-triggered polling. */
  generation = 0;
  #listeners: Set<Listener> | undefined;

  subscribe(listener: Listener): Unsubscribe {
    (this.#listeners ??= new Set()).add(listener);
    return () => void this.#listeners!.delete(listener);
  }

  notify(): void {
    this.generation++;
    if (this.#listeners?.size) { for (const listener of this.#listeners) listener(); }
  }
}

/** Taken with `Call.lock`. */
export class Mutex extends Condition {
  held = false;

  unlock(): void {
    this.held = false;
    this.notify();
  }
}

/** `next(await value)`, with no promise unless `value` is one. The commonest calls never wait. */
export function after<Value, Result>(
  value: Awaitable<Value>,
  next: (value: Value) => Awaitable<Result>,
): Awaitable<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

export function unsubscribeAll(subscriptions: Unsubscribe[]): Unsubscribe {
  return () => subscriptions.forEach((unsubscribe) => unsubscribe());
}

/** Makes the answer to a call into an event. Unsubscribing cancels the call. */
export function listenTo(pending: PendingCall<unknown>, listener: Listener): Unsubscribe {
  let wanted = true;
  pending.then(() => wanted && listener(), (error) => wanted && listener(asFailure(error)));
  return () => {
    wanted = false;
    pending.cancel();
  };
}

/** Lets anything but a `Failure` go on to crash the server. */
export function asFailure(error: unknown): Failure {
  if (error instanceof Failure) return error;
  throw error;
}
