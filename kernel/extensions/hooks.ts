// Every place where dispatchers and temporary non-preemption affect how a thread runs.
//
// The rest of the kernel calls these functions and nothing else of the two extensions. For a thread
// that uses neither, each does nothing, returns false or returns its argument, so a first reading
// can skip every `hooks.` call. They may touch the thread's registers and the memory that it shares
// with the kernel, but no queue.

import { sendRescheduleIpi } from "../gic.ts";
import type { Kernel } from "../kernel.ts";
import type { Thread } from "../objects/thread.ts";
import * as dispatcher from "./dispatcher.ts";
import * as nonPreemption from "./non_preemption.ts";

/** The thread is about to run. True if it has been given a system call to make first. */
export function beforeRun(kernel: Kernel, thread: Thread): boolean {
  return thread.dispatcher !== undefined && dispatcher.resuming(kernel, thread);
}

/** How much of its `available` time the thread may run for now. 0 ends its turn. */
export function limitRun(kernel: Kernel, thread: Thread, available: number): number {
  return thread.grace ? Math.min(available, nonPreemption.runLimit(kernel, thread)) : available;
}

/** True if the running thread may keep its core for now, although `priority` is ready. */
export function defersPreemption(kernel: Kernel, thread: Thread, priority: number): boolean {
  return thread.grace !== undefined && nonPreemption.defers(kernel, thread, priority);
}

/** The running thread is losing its core, and did not ask to. */
export function onPreempt(kernel: Kernel, thread: Thread): void {
  if (thread.grace) nonPreemption.preempted(kernel, thread);
  if (thread.dispatcher) dispatcher.preempted(kernel, thread);
}

/** The thread is leaving its core or its queue, for whatever reason. */
export function onDequeue({ grace }: Thread): void {
  if (grace) grace.ends = Infinity;
}

/** A request, a signal or a notice has arrived for the thread, which may be running. */
export function onMessage(kernel: Kernel, thread: Thread): void {
  if (thread.dispatcher) sendRescheduleIpi(kernel, thread);
}

/** True if the thread handles this exception itself, so that no fault is to be sent. */
export function takesException(
  kernel: Kernel,
  thread: Thread,
  isPageFault: boolean,
  address: number,
  esr: number,
): boolean {
  return thread.dispatcher !== undefined &&
    dispatcher.faulted(kernel, thread, isPageFault, address, esr);
}

/** The thread yields. True if it waits for a message instead, so that the yield does not return. */
export function takesYield(kernel: Kernel, thread: Thread): boolean {
  return thread.dispatcher !== undefined && dispatcher.yielded(kernel, thread);
}

/** Another thread has replaced this one's registers. */
export function onWriteRegisters(thread: Thread): void {
  if (thread.dispatcher) thread.dispatcher.savedDisabled = false;
}
