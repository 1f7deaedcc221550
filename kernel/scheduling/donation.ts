// Who runs on a scheduling context.
//
// A caller's context goes with its call to a passive server, and on to that server's servers:
//
//   bound: A     chain: [reply held by B, reply held by C]     thread: C
//
// One rule decides the user, and `settle` applies it after every change: the holder of the latest
// reply in the chain, or else the context's home. A passive thread that waits for its next request
// uses none, so a context whose call is deferred stays parked in the chain until the answer.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { MIN_BUDGET } from "../../libsos/abi/objects.ts";
import { raiseTimeout } from "../ipc/faults.ts";
import type { Kernel } from "../kernel.ts";
import { offerNews } from "../ipc/notification.ts";
import type { Notification, Reply } from "../objects/objects.ts";
import type { SchedContext } from "./sched_context.ts";
import { place, unplace } from "./scheduler.ts";
import type { Thread } from "../objects/thread.ts";

export function rightfulUser(context: SchedContext): Thread | undefined {
  const { chain, bound } = context;
  if (chain.length === 0 && bound?.type === "thread") return bound;
  const user = chain.length > 0 ? chain.at(-1)!.holder : context.borrower;
  const idle = user?.state === "receiving" || user?.state === "waiting";
  if (!user || idle || user.home || user.dead) return undefined;
  return user.context && user.context !== context ? undefined : user;
}

function settle(kernel: Kernel, context: SchedContext): void {
  const [before, after] = [context.thread, rightfulUser(context)];
  if (before === after) return;
  if (before) {
    if (before.state === "runnable") unplace(before);
    before.context = undefined;
  }
  context.thread = after;
  if (!after) return;
  after.context = context;
  if (after.state === "runnable") place(kernel, after);
}

/** Sends `context` along the call that `reply` now holds. */
export function donate(kernel: Kernel, context: SchedContext, reply: Reply): void {
  reply.context = context;
  context.chain.push(reply);
  settle(kernel, context);
  // The caller's budget may have ended while it was queued.
  if (reply.holder!.releaseQueue) timeOut(kernel, reply.holder!, context);
}

/** Tells the timeout handler of a server that is in the middle of a request, and has no time. */
function timeOut(kernel: Kernel, server: Thread, context: SchedContext): void {
  kernel.afterStep(() => {
    const starved = !server.context || server.context === context && context.available < MIN_BUDGET;
    if (server.state === "runnable" && starved) raiseTimeout(kernel, server, context);
  });
}

/** Drops the chain from `length` on. A server that loses its time mid-request times out. */
function cutChain(kernel: Kernel, context: SchedContext, length: number, expected?: Thread): void {
  const user = context.thread;
  while (context.chain.length > length) context.chain.pop()!.context = undefined;
  settle(kernel, context);
  if (!user || user.state === "receiving") return;
  // It goes back to a context that was parked with another of its calls, if there is one.
  for (const reply of user.held) {
    if (user.context) break;
    if (reply.context) settle(kernel, reply.context);
  }
  if (user !== expected && !user.context) timeOut(kernel, user, context);
}

/** Sends back the context that came with `reply`, from however far it has gone. */
export function recall(kernel: Kernel, reply: Reply): void {
  const { context } = reply;
  if (context) cutChain(kernel, context, context.chain.lastIndexOf(reply), reply.holder);
}

/** A passive thread is about to wait for its next request, and gives up what it ran on. */
export function shed(kernel: Kernel, thread: Thread): void {
  if (thread.home?.loaned && thread.state === "receiving") unbind(kernel, thread.home);
  const { context } = thread;
  if (!context || thread.home) return;
  if (context.borrower === thread && context.chain.length === 0) context.borrower = undefined;
  const latest = context.chain.at(-1);
  if (latest && !latest.caller) recall(kernel, latest);
  else settle(kernel, context);
}

/** Whether `thread` would have a context to run on, if it were woken now by a signal or a notice. */
export function canWake(thread: Thread, notification: Notification | undefined): boolean {
  if (thread.home) return true;
  const context = notification?.context;
  return context !== undefined && !context.thread && context.chain.length === 0;
}

/** Lends a notification's context to the passive thread that it has just woken. */
export function lend(kernel: Kernel, notification: Notification | undefined, thread: Thread): void {
  if (thread.home || !notification?.context) return;
  notification.context.borrower = thread;
  settle(kernel, notification.context);
}

export function bind(kernel: Kernel, context: SchedContext, home: Thread | Notification): void {
  if (context.bound === home) return;
  if (context.bound) throw new Failure(Errno.EBUSY, "the context is already bound");
  if (home.type === "thread" ? home.home : home.context) {
    throw new Failure(Errno.EBUSY, `the ${home.type} already has a context`);
  }
  context.bound = home;
  if (home.type === "thread") {
    home.home = context;
    if (home.context) settle(kernel, home.context);
  } else home.context = context;
  settle(kernel, context);
  offerNews(kernel, home.type === "thread" ? home : home.waiters.first ?? home.boundThread);
}

/** Takes a context from its home, and from wherever it was donated or lent. */
export function unbind(kernel: Kernel, context: SchedContext): void {
  const { bound } = context;
  if (bound?.type === "thread") bound.home = undefined;
  else if (bound) bound.context = undefined;
  context.bound = context.borrower = undefined;
  context.loaned = false;
  cutChain(kernel, context, 0, bound?.type === "thread" ? bound : undefined);
}

/** A thread is going away, and must be the user of no context. */
export function releaseContexts(kernel: Kernel, thread: Thread): void {
  if (thread.context && !thread.home) settle(kernel, thread.context);
  const lent = thread.context ?? thread.notification?.context;
  if (lent?.borrower !== thread) return;
  lent.borrower = undefined;
  cutChain(kernel, lent, 0, thread);
}
