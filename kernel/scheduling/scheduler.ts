// Fixed priorities over scheduling contexts.
//
// A runnable thread with a context is in exactly one place: it is its core's current thread, or in
// the ready queue, or, for want of budget, in the release queue. No other thread is in any of them.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { MIN_BUDGET } from "../../libsos/abi/objects.ts";
import type { Core } from "../core.ts";
import { Cost } from "../costs.ts";
import { dispatcherPreempted } from "../extensions/dispatcher.ts";
import { raiseTimeout, reportExhausted } from "../ipc/faults.ts";
import { defers, endGrace } from "../extensions/non_preemption.ts";
import { interruptCore, Ipi } from "../interrupts.ts";
import type { Kernel } from "../kernel.ts";
import type { SchedContext } from "./sched_context.ts";
import type { Thread, ThreadState } from "../objects/thread.ts";

/** Takes a thread off its core, or out of whichever queue it is in. */
export function unplace(thread: Thread): void {
  if (thread.grace) thread.grace.ends = Infinity;
  if (thread.runningOn) thread.runningOn = thread.runningOn.current = undefined;
  else if (thread.queue) thread.queue.remove(thread);
  else thread.releaseQueue?.remove(thread);
}

/** As `unplace`, for a thread that did not ask for it, and may have asked to be told. */
export function preempt(kernel: Kernel, thread: Thread): void {
  if (thread.runningOn) {
    if (thread.grace) endGrace(kernel, thread, thread.grace);
    if (thread.dispatcher !== 0) dispatcherPreempted(kernel, thread);
  }
  unplace(thread);
}

/** When a context and all its ancestors have budget; 0 if they have now. */
function readyAt(kernel: Kernel, context: SchedContext): number {
  let time = 0;
  for (let level: SchedContext | undefined = context; level; level = level.parent) {
    if (level.refills.length > 0) collect(kernel, level);
    time = Math.max(time, level.readyAt());
  }
  return time;
}

function collect(kernel: Kernel, context: SchedContext): void {
  const amount = context.collect(kernel.core.time);
  if (amount > 0) kernel.observer?.refilled?.(context, amount);
}

/** Puts a runnable thread that is nowhere where it belongs. */
export function place(kernel: Kernel, thread: Thread): void {
  const { context } = thread;
  if (!context) return;
  const { core } = context;
  const time = readyAt(kernel, context);
  const foreign = core !== kernel.core;
  if (time > 0) {
    core.release.add(thread, time);
    if (foreign && time < core.alarm) interruptCore(kernel, core, Ipi.reschedule);
  } else if (kernel.fastPath && !foreign && !core.current && thread.priority > core.ready.highest) {
    // The direct switch: the scheduler would choose this thread, so it is not asked.
    core.current = thread;
    thread.runningOn = core;
  } else {
    core.ready.append(thread);
    if (foreign && thread.priority > (core.current?.priority ?? -1)) {
      interruptCore(kernel, core, Ipi.reschedule);
    }
  }
}

/** Looks again at where a thread belongs, after a change to its context. */
export function replace(kernel: Kernel, thread: Thread | undefined): void {
  if (thread?.state !== "runnable") return;
  const { context, runningOn } = thread;
  if (runningOn && context?.core === runningOn && readyAt(kernel, context) === 0) return;
  preempt(kernel, thread);
  place(kernel, thread);
}

export function block(thread: Thread, state: ThreadState): void {
  unplace(thread);
  thread.state = state;
}

/** Makes a thread runnable. A courier's errand never runs: it is finished instead. */
export function wake(kernel: Kernel, thread: Thread): void {
  if (thread.state === "runnable") return;
  thread.queue?.remove(thread);
  thread.blockedOn = undefined;
  if (thread.finished) {
    thread.state = "suspended";
    thread.finished();
  } else {
    thread.state = "runnable";
    place(kernel, thread);
  }
}

export function setPriority(kernel: Kernel, thread: Thread, priority: number): void {
  const { queue } = thread;
  if (priority === thread.priority) return;
  queue?.remove(thread);
  thread.priority = priority;
  if (queue && thread.state === "runnable") place(kernel, thread);
  else queue?.append(thread);
}

/** Moves the first thread whose refill is due back among the ready. False if there is none. */
export function releaseOne(kernel: Kernel, core: Core): boolean {
  if (core.release.deadline > core.time) return false;
  const thread = core.release.heap[0]!;
  core.release.remove(thread);
  place(kernel, thread);
  return true;
}

/** The thread to run. One that is preempted keeps its place at the head of its priority. */
export function choose(kernel: Kernel, core: Core): Thread | undefined {
  const { current, ready } = core;
  if (ready.highest <= (current?.priority ?? -1)) return current;
  if (current?.grace && defers(kernel, current, ready.highest)) return current;
  kernel.spend(Cost.schedule);
  if (current) {
    preempt(kernel, current);
    ready.prepend(current);
  }
  const next = ready.first!;
  ready.remove(next);
  next.runningOn = core;
  return core.current = next;
}

/** How long a context may run now: the least that it or an ancestor has. */
export function allowance(kernel: Kernel, context: SchedContext): number {
  let least = Infinity;
  for (let level: SchedContext | undefined = context; level; level = level.parent) {
    if (level.refills.length > 0) collect(kernel, level);
    least = Math.min(least, level.available);
  }
  return least;
}

/** Charges a stretch of time to a context and its ancestors, and deals with any that run out. */
export function charge(kernel: Kernel, context: SchedContext, start: number, used: number): void {
  if (used <= 0) return;
  const endsTurn = context.isTimeSlice && context.available - used < MIN_BUDGET;
  let spent = false;
  for (let level: SchedContext | undefined = context; level; level = level.parent) {
    level.charge(start, used);
    if (level.available >= MIN_BUDGET) continue;
    if (level.isTimeSlice) level.available = level.budget;
    else collect(kernel, level);
    if (level !== context && level.available < MIN_BUDGET) reportExhausted(kernel, level);
    spent ||= level.isTimeSlice || level.available < MIN_BUDGET;
  }
  const { thread } = context;
  // A thread that blocked as its budget ended is left alone: it has overrun nothing.
  if (!spent || thread?.state !== "runnable") return;
  if (context.available < MIN_BUDGET && raiseTimeout(kernel, thread, context)) return;
  const core = thread.runningOn;
  preempt(kernel, thread);
  // If its parent has run out too, it must wait behind its siblings, who have yet to find that out.
  if (endsTurn && core && context.parent) core.ready.append(thread);
  else place(kernel, thread);
}

/** Gives up what the thread could run on now. A time slice starts again, behind its equals. */
export function yieldTime(kernel: Kernel, thread: Thread): void {
  const { context } = thread;
  if (!context) return;
  if (context.isTimeSlice) context.available = context.budget;
  else context.forfeit(kernel.core.time);
  unplace(thread);
  place(kernel, thread);
}

/** `limit` is the highest priority whose order the caller may change. */
export function checkYieldTo(caller: Thread, thread: Thread | undefined, limit: number): void {
  if (!thread || thread === caller || caller.finished) {
    throw new Failure(Errno.EINVAL, "there is no other thread to yield to");
  }
  if (thread.priority > limit) {
    throw new Failure(Errno.EPERM, "the thread is above the caller's maximum controlled priority");
  }
}

/** Puts a ready thread first among its priority, and the caller after it. */
export function yieldTo(caller: Thread, thread: Thread): void {
  const core = thread.context?.core;
  if (!core || thread.queue !== core.ready) return;
  if (caller.runningOn === core) {
    unplace(caller);
    core.ready.prepend(caller);
  }
  moveToFront(thread);
}

/** Puts a thread that is in a queue first among its priority. */
export function moveToFront(thread: Thread): void {
  const { queue } = thread;
  queue?.remove(thread);
  queue?.prepend(thread);
}
