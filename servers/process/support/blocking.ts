// Holding a caller until something happens, its time is up, or its call is cancelled.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";

export type Outcome = "woken" | "timedOut" | "cancelled";

export interface Wait {
  /** What `ps` shows. */
  reason: string;
  /** The process whose end it waits for, if any, by which `ps` finds a deadlock. */
  process?: Process | undefined;
  /** Arranges for `wake` to be called, and returns what undoes that. */
  until(wake: () => void): () => void;
  deadline?: number | undefined;
  /** Only the caller's death cancels it, and not a signal. */
  uninterruptible?: boolean;
}

export function block(manager: Manager, caller: Caller, wait: Wait): Promise<Outcome> {
  const thread = manager.table.threads.get(caller.badge);
  return new Promise((resolve) => {
    const finish = (outcome: Outcome): void => {
      undo();
      manager.alarms.cancel(alarm);
      caller.onCancel(undefined);
      if (thread) thread.waiting = undefined;
      resolve(outcome);
    };
    const undo = wait.until(() => finish("woken"));
    const alarm = wait.deadline === undefined
      ? undefined
      : manager.alarms.at(wait.deadline, () => finish("timedOut"));
    if (thread) thread.waiting = wait;
    caller.onCancel(() => {
      if (!wait.uninterruptible || caller.cancelled === "gone") finish("cancelled");
    });
  });
}

/** For `Wait.until`: the next change of any of these processes, or of their children. */
export function changeOf(...processes: Process[]): Wait["until"] {
  return (wake) => {
    for (const { watchers } of processes) watchers.add(wake);
    return () => {
      for (const { watchers } of processes) watchers.delete(wake);
    };
  };
}
