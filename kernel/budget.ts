// Charging time to scheduling contexts, and the timeout faults that follow when one runs out.
//
// A timeout fault is a call, so this is where scheduling meets IPC. The scheduler and donation lie
// below IPC and cannot make calls: they leave a note in `kernel.timeoutChecks`. `charge` and
// `raisePendingTimeout` run at the end of a step, when no thread is half-way through an operation.

import { FaultKind } from "../libsos/abi/faults.ts";
import { MIN_BUDGET } from "../libsos/abi/objects.ts";
import { sendFault } from "./ipc/faults.ts";
import type { Kernel } from "./kernel.ts";
import { ProxySender } from "./objects/sender.ts";
import { Thread } from "./objects/thread.ts";
import type { SchedContext } from "./scheduling/sched_context.ts";
import { collectRefills, enqueue, preempt } from "./scheduling/scheduler.ts";

/** The owner of the proxies that speak for contexts. It has no memory and no capabilities. */
const NOBODY = Object.assign(new Thread(), { name: "an exhausted context" });

/** Charges a stretch of time to a context and its ancestors, and deals with any that run out. */
export function charge(kernel: Kernel, context: SchedContext, start: number, used: number): void {
  if (used <= 0) return;
  const endsSlice = context.isTimeSlice && context.available - used < MIN_BUDGET;
  let mustStop = false;
  for (let level: SchedContext | undefined = context; level; level = level.parent) {
    if (level !== context) level.noteChildRun(start, kernel.core.time);
    level.charge(start, used);
    if (level.available >= MIN_BUDGET) continue;
    if (level.isTimeSlice) level.available = level.budget;
    else collectRefills(kernel, level);
    if (level !== context && level.available < MIN_BUDGET && level.scheduler) {
      kernel.timeoutChecks.add({ context: level });
    }
    mustStop ||= level.isTimeSlice || level.available < MIN_BUDGET;
  }
  const { thread } = context;
  // A thread that blocked just as its budget ended has overrun nothing, and is left alone.
  if (!mustStop || thread?.state !== "runnable") return;
  if (context.available < MIN_BUDGET && raiseTimeout(kernel, thread, context)) return;
  // The thread leaves its core. `enqueue` makes it wait for a refill, if it has no time left.
  const core = thread.runningOn;
  preempt(kernel, thread);
  // At the end of a slice, the parent may have run out too. `enqueue` would then put this thread
  // in the release queue ahead of its siblings, which are still in the ready queue, and it would
  // run first again after the refill. So it goes to the back of the ready queue instead.
  if (endsSlice && core && context.parent) core.ready.append(thread);
  else enqueue(kernel, thread);
}

/**
 * Charges a step of a server that has `chargesCallers` to the budgets that `payer` is under. Work
 * that no call began is kept until the server answers somebody, or else receives again.
 */
export function chargeCaller(
  kernel: Kernel,
  { server }: Thread,
  payer: SchedContext | undefined,
  start: number,
  used: number,
): void {
  const owed = server.unpaid + used;
  server.unpaid = payer ? 0 : owed;
  if (!payer || owed <= 0) return;
  payer.served += owed;
  for (let level = payer.parent; level; level = level.parent) {
    if (level.isTimeSlice) continue;
    collectRefills(kernel, level);
    level.chargeForServer(start, owed);
    if (level.available < MIN_BUDGET && level.scheduler) {
      kernel.timeoutChecks.add({ context: level });
    }
  }
}

/** Takes the oldest note. A thread gets its fault if it wants to run, and has no time to run on. */
export function raisePendingTimeout(kernel: Kernel): void {
  const [check] = kernel.timeoutChecks;
  kernel.timeoutChecks.delete(check!);
  const { thread, context } = check!;
  if (!thread) return reportToScheduler(kernel, context);
  const isThrottled = context.available < MIN_BUDGET ||
    (thread.chargesCallers && thread.release !== undefined);
  const hasNoTime = !thread.context || (thread.context === context && isThrottled);
  if (thread.state === "runnable" && hasNoTime) raiseTimeout(kernel, thread, context);
}

/** False if the thread has no timeout handler, and should simply wait for budget. */
function raiseTimeout(kernel: Kernel, thread: Thread, context: SchedContext): boolean {
  if (!thread.timeoutHandler?.object) return false;
  // A program chooses the badges of the contexts that it makes, but not those of its calls.
  const isClients = thread.chargesCallers && context !== thread.boundContext;
  const badge = isClients ? context.chain.first?.caller?.call?.badge ?? 0 : context.badge;
  const fault = { badge, consumed: context.takeConsumed() };
  return sendFault(kernel, thread, thread.timeoutHandler, FaultKind.timeout, fault);
}

/** Tells a parent context's scheduler that it has run out, unless the last report is unanswered. */
function reportToScheduler(kernel: Kernel, context: SchedContext): void {
  if (!context.scheduler?.object) return;
  const reporter = context.reporter ??= new ProxySender(NOBODY, () => {});
  if (reporter.state !== "suspended") return;
  const fault = { badge: context.badge, consumed: context.takeConsumed() };
  sendFault(kernel, reporter, context.scheduler, FaultKind.timeout, fault);
}
