// The methods of scheduling contexts, and of the authority that gives them time.
//
// A new context has no budget. Only a core's `SchedControl` can give it one, which makes time a
// resource that is handed out like memory. This file checks, and scheduling/ does the rest.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { deliverSignalOrNotice } from "../ipc/notification.ts";
import type { Kernel } from "../kernel.ts";
import { deleteCap } from "../lifetime.ts";
import type { Notification, SchedControl } from "../objects/objects.ts";
import type { Thread } from "../objects/thread.ts";
import {
  bindNotification,
  bindThread,
  unbindAll,
  unbindNotification,
  unbindThread,
} from "../scheduling/donation.ts";
import { MAX_DEPTH, type SchedContext } from "../scheduling/sched_context.ts";
import { checkYieldTo, requeue, yieldTo } from "../scheduling/scheduler.ts";
import type { Implementation } from "./invocation.ts";

export function bindContext(
  kernel: Kernel,
  context: SchedContext,
  to: Thread | Notification,
): void {
  if (to.type === "thread") bindThread(kernel, context, to);
  else bindNotification(context, to);
  // A signal may have been kept because there was no time to handle it on.
  deliverSignalOrNotice(kernel, to.type === "thread" ? to : to.listener);
}

export const contextMethods: Implementation<typeof Objects.SchedContext, SchedContext> = {
  bind({ object }, invocation) {
    const to = invocation.capAt(object, "object", "thread", "notification").object!;
    bindContext(invocation.kernel, invocation.object, to);
  },

  lend(request, invocation) {
    const thread = invocation.capAt(request.thread, "thread", "thread").object!;
    if (thread.state === "receiving") throw new Failure(Errno.EINVAL, "thread: it has no request");
    bindContext(invocation.kernel, invocation.object, thread);
    invocation.object.boundForOneRequest = true;
  },

  unbind: (_, { kernel, object }) => unbindAll(kernel, object),

  unbindObject({ object }, invocation) {
    const { kernel, object: context } = invocation;
    const from = invocation.capAt(object, "object", "thread", "notification").object!;
    if (from.boundContext !== context) throw new Failure(Errno.EINVAL, "object: it is not bound");
    if (from.type === "notification") return unbindNotification(kernel, context);
    unbindThread(kernel, context);
    // Its notification, if it has one, can now lend it.
    deliverSignalOrNotice(kernel, context.boundNotification?.listener);
  },

  consumed: (_, { object }) => ({ consumed: object.takeConsumed() }),

  times: (_, { object }) => ({ own: object.total, served: object.served }),

  yieldTo(_, { kernel, caller, object }) {
    if (caller.type !== "thread") throw new Failure(Errno.EINVAL, "a courier cannot yield");
    checkYieldTo(caller, object.thread, caller.maxPriority);
    yieldTo(caller, object.thread!);
    // Work runs when the caller next has the core, which is when the figure is wanted.
    kernel.defer(() => {
      caller.incoming.begin(caller.incoming.label).putInteger(object.takeConsumed());
      return true;
    });
    return { consumed: 0 };
  },

  status(_, { kernel, object }) {
    const { budget, period, total, core, refills } = object;
    const due = refills.reduce(
      (sum, { time, amount }) => sum + (time <= kernel.core.time ? amount : 0),
      0,
    );
    return { budget, period, available: Math.max(0, object.available + due), total, core: core.id };
  },
};

function checkParent(context: SchedContext, parent: SchedContext): void {
  let depth = 1;
  for (let level: SchedContext | undefined = parent; level; level = level.parent, depth++) {
    if (level === context) throw new Failure(Errno.ELOOP, "parent: it descends from the context");
  }
  if (depth + context.height > MAX_DEPTH) {
    throw new Failure(Errno.EINVAL, `parent: contexts nest at most ${MAX_DEPTH} deep`);
  }
}

function setParent(context: SchedContext, parent: SchedContext | undefined): void {
  context.parent?.children.delete(context);
  context.parent = parent;
  parent?.children.add(context);
  for (let level = context; level.parent; level = level.parent) {
    level.parent.height = Math.max(level.parent.height, level.height + 1);
  }
}

/** Requeues every thread below a context whose terms changed, one in each piece of work. */
function requeueBelow(kernel: Kernel, context: SchedContext): void {
  requeue(kernel, context.thread);
  if (context.children.size === 0) return;
  const children = context.children.values();
  kernel.defer(() => {
    const child = children.next().value;
    if (child) requeueBelow(kernel, child);
    return !child;
  });
}

export const schedControlMethods: Implementation<typeof Objects.SchedControl, SchedControl> = {
  keepPlace(request, invocation) {
    const context = invocation.capAt(request.context, "context", "context").object!;
    context.callsPerTurn = request.calls;
    context.turn = undefined;
  },

  setReleases(request, invocation) {
    const context = invocation.capAt(request.context, "context", "context").object!;
    if (context.budget === 0) throw new Failure(Errno.EINVAL, "context: it has no budget");
    if (context.isTimeSlice) context.available = context.budget;
    context.firstRelease = request.first;
    context.jobRelease = undefined;
  },

  configure(request, invocation) {
    const { budget, period, extraRefills, badge } = request;
    const { kernel, object: control } = invocation;
    const context = invocation.capAt(request.context, "context", "context").object!;
    const parent = invocation.capOrNone(request.parent, "parent", "context")?.object;
    const scheduler = invocation.capOrNone(request.scheduler, "scheduler", "endpoint");
    if (budget > period) throw new Failure(Errno.EINVAL, "budget: must be at most the period");
    if (budget > 0 && budget < Objects.MIN_BUDGET) {
      throw new Failure(Errno.EINVAL, `budget: must be 0 or at least ${Objects.MIN_BUDGET}`);
    }
    if (parent) checkParent(context, parent);

    if (request.parent !== undefined) setParent(context, parent);
    if (request.scheduler !== undefined) {
      const old = context.scheduler;
      context.scheduler = scheduler?.derive();
      deleteCap(kernel, old);
    }
    context.badge = badge ?? context.badge;
    context.core = control.core;
    context.configure(budget, period, extraRefills, kernel.core.time);
    requeueBelow(kernel, context);
  },
};
