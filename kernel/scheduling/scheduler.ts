// The scheduler: each core runs its highest-priority thread that has budget.
//
// A runnable thread that has a context is in exactly one of three places, on that context's core:
//
//   core.current   it is running
//   core.ready     it has budget, and waits for the core
//   core.release   it waits for a refill
//
// No other thread is in any of them, except that a guest in WFI waits for its timer in `core.release`.
// So a thread that blocks is taken out at once, and choosing the next thread takes constant time.
//
// This file moves threads between these places. It sends no messages; budget.ts raises the faults.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Core } from "../core.ts";
import { Cost } from "../costs.ts";
import * as hooks from "../extensions/hooks.ts";
import { Ipi, sendIpi, sendRescheduleIpi } from "../gic.ts";
import type { Kernel } from "../kernel.ts";
import type { Sender, ThreadState } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import type { SchedContext } from "./sched_context.ts";

/** A worker is not given a shorter run than this for the sake of a budget that it shares. */
const MIN_SHARED_GRANT = 50_000;

/** A thread's time is charged when it stops, so what other cores read of it is never staler. */
const MAX_TIME_ALONE = 40_000_000;

/** Puts a runnable thread, which is in none of the three places, where it belongs. */
export function enqueue(kernel: Kernel, thread: Thread): void {
  const { context } = thread;
  if (!context) return;
  const { core } = context;
  const time = readyAt(kernel, context);
  const remote = core !== kernel.core;
  if (time > 0) {
    core.release.add(thread, time);
    // A budget above its caller's context has run out, and its timeout handler should be told.
    if (thread.chargesCallers && context.parent) kernel.timeoutChecks.add({ thread, context });
    if (remote && time < core.alarm) sendIpi(kernel, core, Ipi.reschedule);
  } else if (kernel.fastPath && !remote && !core.current && thread.priority > core.ready.highest) {
    // The direct switch: `chooseThread` would pick this thread, so it skips the ready queue.
    core.current = thread;
    thread.runningOn = core;
  } else {
    core.ready.append(thread);
    if (remote && thread.priority > (core.current?.priority ?? -1)) {
      sendIpi(kernel, core, Ipi.reschedule);
    }
  }
}

/** Takes a thread off its core, or out of whichever queue it is in. */
export function dequeue(thread: Thread): void {
  hooks.onDequeue(thread);
  if (thread.runningOn) thread.runningOn = thread.runningOn.current = undefined;
  else if (thread.queue) thread.queue.remove(thread);
  else thread.release?.queue.remove(thread);
}

/** Dequeues a thread that did not ask for it. */
export function preempt(kernel: Kernel, thread: Thread): void {
  if (thread.runningOn) hooks.onPreempt(kernel, thread);
  dequeue(thread);
}

/** Moves a thread to where it belongs now, after a change to its context. */
export function requeue(kernel: Kernel, thread: Thread | undefined): void {
  if (thread?.state !== "runnable") return;
  const { context, runningOn } = thread;
  if (runningOn && context?.core === runningOn && readyAt(kernel, context) === 0) {
    // A worker that is running at this moment was granted its time under the old terms.
    if (runningOn.stepThread) sendRescheduleIpi(kernel, thread);
    return;
  }
  preempt(kernel, thread);
  enqueue(kernel, thread);
}

/** Takes a thread or a proxy out of wherever it is, and gives it a new state. */
export function block(sender: Sender, state: ThreadState): void {
  if (sender.type === "thread") dequeue(sender);
  else sender.leaveQueue();
  sender.state = state;
}

/** Makes a thread runnable. */
export function wake(kernel: Kernel, thread: Thread): void {
  if (thread.state === "runnable") return;
  thread.leaveQueue();
  thread.release?.queue.remove(thread);
  thread.state = "runnable";
  enqueue(kernel, thread);
}

/** The thread that `core` should run. A preempted thread stays first among its priority. */
export function chooseThread(kernel: Kernel, core: Core): Thread | undefined {
  const { current, ready } = core;
  if (ready.highest <= (current?.priority ?? -1)) return current;
  if (current && hooks.defersPreemption(kernel, current, ready.highest)) return current;
  kernel.spend(Cost.schedule);
  if (current) {
    preempt(kernel, current);
    ready.prepend(current);
  }
  const next = ready.first!;
  ready.remove(next);
  next.runningOn = core;
  const context = next.context!;
  if (context.callsPerTurn > 0) {
    context.turn ??= { ends: core.time + context.budget, callsLeft: context.callsPerTurn };
  }
  return core.current = next;
}

/**
 * Wakes a thread whose call has been answered. If it keeps its place and its turn is not over, it
 * goes before its equals. A turn is measured by the clock and not by the time that was charged, so
 * a thread cannot stretch it by keeping servers busy.
 */
export function wakeCaller(kernel: Kernel, thread: Thread): void {
  wake(kernel, thread);
  const { context } = thread;
  if (!context?.turn) return;
  if (kernel.core.time < context.turn.ends && --context.turn.callsLeft > 0) moveToFront(thread);
  else context.turn = undefined;
}

/** Takes one thread whose refill is due out of the release queue. False if there is none. */
export function releaseOne(kernel: Kernel, core: Core): boolean {
  const thread = core.release.takeDue(core.time);
  if (!thread) return false;
  if (thread.state === "standby") {
    wake(kernel, thread);
    return true;
  }
  enqueue(kernel, thread);
  // A thread whose parent ran out in the middle of its slice finishes that slice before its equals.
  const { isTimeSlice, available, budget } = thread.context!;
  if (isTimeSlice && available < budget) moveToFront(thread);
  return true;
}

/** Adds the refills that are due to what a context has available. */
export function collectRefills(kernel: Kernel, context: SchedContext): void {
  const amount = context.collect(kernel.core.time);
  if (amount > 0) kernel.observer?.refilled?.(context, amount);
}

/** How long a context may run now: the least that it or any ancestor has available. */
export function availableTime(kernel: Kernel, context: SchedContext): number {
  let least = Infinity;
  for (let level: SchedContext | undefined = context; level; level = level.parent) {
    if (level.refills.length > 0) collectRefills(kernel, level);
    least = Math.min(least, level.available);
  }
  return least;
}

/**
 * How long a worker may run when it has nobody to take turns with. Only budgets limit that, and not
 * time slices. To stop it at the end of each slice cost a busy program up to half of its speed.
 */
export function timeAlone(context: SchedContext): number {
  let least = MAX_TIME_ALONE;
  for (let level = context.parent; level; level = level.parent) {
    if (!level.isTimeSlice) least = Math.min(least, level.available);
  }
  return least;
}

/**
 * How long a worker may run under the host's clock. Workers on other cores may spend its ancestors'
 * budgets at the same time, so it gets only its core's part of what is left of those.
 */
export function workerGrant({ cores }: Kernel, core: Core, context: SchedContext): number {
  let grant = core.deadline - core.time;
  if (cores.length === 1) return Math.max(1, grant);
  for (let level = context.parent; level; level = level.parent) {
    if (level.isTimeSlice) continue;
    let left = level.available;
    // The steps that are open have not been charged yet.
    for (const other of cores) {
      if (other.stepContext?.descendsFrom(level)) left -= core.time - other.time;
    }
    grant = Math.min(grant, Math.max(MIN_SHARED_GRANT, left / cores.length));
  }
  return Math.max(1, grant);
}

/** When a context and all its ancestors will have budget, or 0 if they have it now. */
function readyAt(kernel: Kernel, context: SchedContext): number {
  let time = 0;
  for (let level: SchedContext | undefined = context; level; level = level.parent) {
    if (level.refills.length > 0) collectRefills(kernel, level);
    time = Math.max(time, level.readyAt());
  }
  return time;
}

export function setPriority(kernel: Kernel, thread: Thread, priority: number): void {
  const { queue } = thread;
  if (priority === thread.priority) return;
  queue?.remove(thread);
  thread.priority = priority;
  if (queue && thread.state === "runnable") enqueue(kernel, thread);
  else queue?.append(thread);
}

/** Gives up the available budget until the next refill. A time slice goes behind its equals. */
export function yieldTime(kernel: Kernel, thread: Thread): void {
  const { context } = thread;
  if (!context) return;
  if (context.isTimeSlice) context.available = context.budget;
  else context.forfeit(kernel.core.time);
  dequeue(thread);
  enqueue(kernel, thread);
}

/** Ends the job of the periodic task that `thread` is part of, and returns the next release. */
export function awaitRelease(kernel: Kernel, thread: Thread): number {
  let level = thread.boundContext;
  // @bound MAX_DEPTH
  while (level && level.firstRelease === undefined) level = level.parent;
  const task = level;
  if (!task) {
    throw new Failure(Errno.EINVAL, "the program is no periodic task; give it a period in startup");
  }
  const release = task.endJob(kernel.counter.now());
  kernel.observer?.awaitsRelease?.(thread, task, release);
  // This step has yet to be charged, so what is left is known only in the next.
  kernel.defer(() => {
    if (release > kernel.core.time) task.forfeitUntil(release);
    return true;
  });
  return release;
}

/** Puts a ready thread first among its priority, and the caller next among its own. */
export function yieldTo(caller: Thread, thread: Thread): void {
  const core = thread.context?.core;
  if (!core || thread.queue !== core.ready) return;
  if (caller.runningOn === core) {
    dequeue(caller);
    core.ready.prepend(caller);
  }
  moveToFront(thread);
}

/** `limit` is the highest priority whose order the caller may change. */
export function checkYieldTo(caller: Thread, thread: Thread | undefined, limit: number): void {
  if (!thread || thread === caller) {
    throw new Failure(Errno.EINVAL, "there is no other thread to yield to");
  }
  if (thread.priority > limit) {
    throw new Failure(Errno.EPERM, "the thread is above the caller's maximum controlled priority");
  }
}

/** Puts a thread that is in a queue first among its priority. */
export function moveToFront(thread: Thread): void {
  const { queue } = thread;
  queue?.remove(thread);
  queue?.prepend(thread);
}
