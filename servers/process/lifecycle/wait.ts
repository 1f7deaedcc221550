// Waiting for children: the logic under `wait4`, `waitid` and the native wait.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { Manager } from "../manager.ts";
import type { Change, Process, Usage } from "../records/records.ts";
import { addUsage, usageOf } from "../records/usage.ts";
import { Restart } from "../signals/signal.ts";
import { block, changeOf } from "../support/blocking.ts";
import { collect } from "./exit.ts";

export interface Query {
  /** As for `wait4`: a process, -1 for any, 0 for the caller's group, or minus a group. */
  pid: number;
  /** With `pid` -1, narrows it to a group; this can name group 1. */
  group?: number | undefined;
  ends: boolean;
  stops: boolean;
  continues: boolean;
  /** Answer at once if nothing has changed. */
  poll: boolean;
  /** Leave the change to be reported again. */
  keep?: boolean;
  /** `clones` are the children that send another signal than SIGCHLD when they end. */
  kinds?: "ordinary" | "clones" | "all";
  /** Only the children that this thread started. */
  creator?: number | undefined;
  /** An ignored SIGINT ends the wait. */
  interruptible?: boolean | undefined;
}

export interface Report {
  child: Process;
  change: Change;
  /** With that of the children which it collected. */
  usage: Usage;
}

function wanted(query: Query, { kind }: Change): boolean {
  return kind === "stopped" ? query.stops : kind === "continued" ? query.continues : query.ends;
}

function isEligible({ kinds = "all", creator }: Query, child: Process): boolean {
  if (creator !== undefined && child.creator !== creator) return false;
  return kinds === "all" || (kinds === "ordinary") === (child.exitSignal === Signal.SIGCHLD);
}

/** The child to report, if there is one yet. ECHILD if there never can be. */
function find(manager: Manager, parent: Process, query: Query): Process | undefined {
  const { pid } = query;
  if (pid > 0) {
    const child = manager.table.processes.get(pid);
    if (child?.parent !== parent || !isEligible(query, child) || (child.ended && !query.ends)) {
      throw new Failure(Errno.ECHILD);
    }
    return child.change && wanted(query, child.change) ? child : undefined;
  }
  const group = pid === -1 ? query.group : -pid || parent.group;
  const matches = (child: Process): boolean =>
    (group === undefined || child.group === group) && isEligible(query, child);
  for (const child of parent.changed) {
    if (matches(child) && wanted(query, child.change!)) return child;
  }
  if (!parent.children.values().some(matches)) throw new Failure(Errno.ECHILD);
}

export async function waitForChild(
  manager: Manager,
  caller: Caller,
  query: Query,
): Promise<Report | undefined> {
  const parent = manager.processOf(caller);
  const interrupts = parent.ignoredInterrupts;
  while (true) {
    const child = find(manager, parent, query);
    if (child) {
      const usage = addUsage(usageOf(manager, child), child.ofChildren);
      const report = { child, change: child.change!, usage };
      if (query.keep) return report;
      if (child.ended) collect(manager, child);
      child.change = undefined;
      parent.changed.delete(child);
      return report;
    }
    if (query.poll) return undefined;
    if (caller.cancelled) throw new Failure(Restart.ifAllowed);
    if (query.interruptible && parent.ignoredInterrupts !== interrupts) {
      throw new Failure(Errno.EINTR);
    }
    const reason = query.pid > 0 ? `process ${query.pid}` : "a child";
    const process = manager.table.processes.get(query.pid);
    await block(manager, caller, { reason, process, until: changeOf(parent) });
    if (caller.cancelled === "gone") throw new Failure(Errno.EINTR);
  }
}

/** Waits until any process, child or not, has ended. */
export async function waitForEnd(
  manager: Manager,
  caller: Caller,
  target: Process,
  interruptible: boolean = false,
): Promise<Change> {
  const waiter = manager.processOf(caller);
  if (target === waiter) throw new Failure(Errno.EDEADLK, "a process cannot wait for itself");
  const interrupts = waiter.ignoredInterrupts;
  while (!target.ended) {
    if (caller.cancelled === "gone" || (interruptible && waiter.ignoredInterrupts !== interrupts)) {
      throw new Failure(Errno.EINTR);
    }
    const until = changeOf(target, waiter);
    const outcome = await block(manager, caller, {
      reason: `process ${target.pid}`,
      process: target,
      until,
    });
    if (outcome === "cancelled" && !target.ended) throw new Failure(Errno.EINTR);
  }
  return target.ended;
}
