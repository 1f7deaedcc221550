// One step of one core. This is the kernel's top level, and the only way in which it runs.
//
// A step does the first of these that applies: take an interrupt, raise a timeout, release a thread
// whose budget is back, do one piece of kernel work, or run the current thread until it next enters
// the kernel. Every step is short and leaves every invariant true, so the kernel needs no locks,
// and is preemptible between any two steps. docs/kernel-bound.md says how short.
//
// A worker runs on a host thread of its own, so its step stays open until the host finishes it.
// Other cores may take steps meanwhile, and do anything to the worker's thread. Kernel code itself
// never runs on two cores at once.
//
// The host decides which core steps next, and waits for workers. This file may call any other.

import { MIN_BUDGET } from "../libsos/abi/objects.ts";
import { charge, chargeCaller, raisePendingTimeout } from "./budget.ts";
import type { Core } from "./core.ts";
import { Cost } from "./costs.ts";
import { handleWorkerExit, runA64, runPendingWork } from "./execute.ts";
import * as hooks from "./extensions/hooks.ts";
import { setAlarm } from "./gic.ts";
import type { Worker, WorkerExit } from "./host.ts";
import { takeInterrupt } from "./interrupts.ts";
import { raiseCrash } from "./ipc/faults.ts";
import type { Kernel } from "./kernel.ts";
import {
  availableTime,
  chooseThread,
  preempt,
  releaseOne,
  requeue,
  timeAlone,
  workerGrant,
  yieldTime,
} from "./scheduling/scheduler.ts";

/** Whether a step of `core` would do anything before its next timer interrupt. */
export function isBusy(kernel: Kernel, core: Core): boolean {
  return core.current !== undefined || core.ready.size > 0 || kernel.board.gic.pending(core.id) ||
    core.release.deadline < core.alarm || core.deadline <= core.time ||
    core.continuations.length > 0 ||
    (core.id === 0 && (!kernel.orphanedWork.isEmpty || kernel.timeoutChecks.size > 0));
}

/**
 * Takes one step. If that hands the core to a worker, it returns the worker and stays open until the
 * host calls `finishWorkerStep`. At the time `until` the host wants to step another core, so a
 * thread stops by then, unless it is a worker under the host's clock.
 */
export function step(kernel: Kernel, core: Core, until: number): Worker | void {
  kernel.core = core;
  if (core.deadline <= core.time) {
    core.timer.update(core.time);
    core.driverTimer.update(core.time);
  }
  if (kernel.board.gic.pending(core.id)) {
    takeInterrupt(kernel, core);
    return endUnpaidStep(kernel, core);
  }
  if (kernel.timeoutChecks.size > 0) {
    raisePendingTimeout(kernel);
    return endUnpaidStep(kernel, core);
  }
  if (releaseOne(kernel, core)) return endUnpaidStep(kernel, core);
  if (core.continuations.length > 0 && runContinuation(kernel, core)) return endStep(kernel, core);

  const thread = chooseThread(kernel, core);
  if (!thread) {
    setAlarm(core, core.release.deadline);
    if (!kernel.orphanedWork.isEmpty) kernel.doWork();
    return endStep(kernel, core);
  }
  const context = thread.context!;
  const available = availableTime(kernel, context);
  if (available < MIN_BUDGET) {
    // An ancestor of its context ran out while the thread was in the ready queue.
    requeue(kernel, thread);
    return endStep(kernel, core);
  }

  // From here on the step is for this thread, and its context pays.
  core.stepThread = thread;
  core.stepContext = context;
  core.stepPayer = thread.payer;
  kernel.workStack = thread.work;
  if (runPendingWork(kernel, thread)) return endStep(kernel, core);
  const allowed = hooks.limitRun(kernel, thread, available);
  if (allowed === 0) {
    core.stepContext = undefined;
    preempt(kernel, thread);
    yieldTime(kernel, thread);
    return endStep(kernel, core);
  }

  const { counter } = kernel;
  const { worker } = thread;
  core.runsAlone = worker !== undefined && !counter.virtual && context.isTimeSlice &&
    core.ready.highest < thread.priority;
  const time = core.runsAlone ? Math.max(allowed, timeAlone(context)) : allowed;
  setAlarm(core, Math.min(core.time + time, core.release.deadline));
  const now = counter.virtual ? counter.now() : core.time;
  const nanoseconds = Math.max(1, Math.min(core.deadline, until) - now);
  if (worker) {
    const grant = counter.virtual ? nanoseconds : workerGrant(kernel, core, context);
    worker.resume(now, grant, counter.virtual);
    kernel.workStack = kernel.orphanedWork;
    return worker;
  }
  if (thread.buffer) raiseCrash(kernel, thread, "its worker has ended");
  else runA64(kernel, core, thread, nanoseconds);
  endStep(kernel, core);
}

/** Does one piece of the core's latest continuation. False if a thread is more urgent. */
function runContinuation(kernel: Kernel, core: Core): boolean {
  const { continuations, current, ready } = core;
  const continuation = continuations.at(-1)!;
  if (continuation.priority < Math.max(ready.highest, current?.priority ?? -1)) return false;
  core.stepThread = continuation.thread;
  core.stepContext = core.stepPayer = continuation.context;
  kernel.spend(Cost.step);
  continuations.pop();
  if (continuation.work()) return true;
  continuation.priority = Math.max(continuation.priority, continuations.at(-1)?.priority ?? 0);
  continuations.push(continuation);
  return true;
}

/** Whether the thread of an open step may still enter the kernel from that step. */
export function keepsCore({ current, stepThread, stepContext }: Core): boolean {
  return current === stepThread && current!.context === stepContext && !current!.interruptPending;
}

/** Whether something has come up for which the worker of an open step must be preempted. */
export function needsCore(kernel: Kernel, core: Core, now: number): boolean {
  return core.deadline <= now || kernel.board.gic.pending(core.id) ||
    core.ready.highest > core.stepThread!.priority - Number(core.runsAlone) ||
    core.release.deadline < core.alarm ||
    kernel.timeoutChecks.size > 0 ||
    (core.continuations.at(-1)?.priority ?? -1) >= core.stepThread!.priority;
}

/** Finishes the step that returned `worker`. With no `exit`, the worker is taken as preempted. */
export function finishWorkerStep(
  kernel: Kernel,
  core: Core,
  worker: Worker,
  exit: WorkerExit | undefined,
): void {
  const thread = core.stepThread!;
  kernel.core = core;
  kernel.workStack = thread.work;
  if (!exit) return endStep(kernel, core);
  handleWorkerExit(kernel, thread, worker, exit);
  endStep(kernel, core, worker.takeOverrun(core.time));
}

/** Ends a step that is for no thread. */
function endUnpaidStep(kernel: Kernel, core: Core): void {
  core.time = Math.max(core.time, kernel.counter.now());
  kernel.observer?.stepped?.();
}

/** Advances the core's time, and charges it and any `overrun` to the context of the step. */
function endStep(kernel: Kernel, core: Core, overrun: number = 0): void {
  const { time: start, stepThread: thread, stepContext: context } = core;
  const end = core.time = Math.max(start, kernel.counter.now());
  core.stepThread = core.stepContext = undefined;
  if (context) {
    kernel.observer?.ran?.(core, thread!, context, start, end);
    const used = end - start + overrun;
    charge(kernel, context, start, used);
    if (thread!.chargesCallers && core.stepPayer !== context) {
      chargeCaller(kernel, thread!, core.stepPayer, start, used);
    }
  }
  kernel.workStack = kernel.orphanedWork;
  // Any other timeouts get steps of their own.
  if (kernel.timeoutChecks.size > 0) raisePendingTimeout(kernel);
  kernel.observer?.stepped?.();
}
