// Which thread runs on a scheduling context: binding, donation and lending.
//
// A passive server has no context of its own. A call to it donates the caller's context, so that
// the client pays for the work that it asks for. The context remembers each such call by its reply
// object, in a stack called its chain. When A has called B, and B has called C:
//
//   boundThread: A     chain: [reply held by B, reply held by C]     thread: C
//
// Answering a call pops its reply, and so the context goes back one step. Nothing records "give it
// back to B": `rightfulUser` works out who should have the context from the chain and the bindings,
// and every function here changes those and then calls `updateUser`.
//
// ipc/rendezvous.ts calls `donate`, and ipc/reply.ts calls `returnContext`. This file may change
// contexts and call the scheduler. It sends no messages, so it only notes a timeout for budget.ts.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { MIN_BUDGET } from "../../libsos/abi/objects.ts";
import { Cost } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import type { Endpoint, Notification, Reply } from "../objects/objects.ts";
import type { Thread } from "../objects/thread.ts";
import type { Work } from "../work.ts";
import type { SchedContext } from "./sched_context.ts";
import { dequeue, enqueue } from "./scheduler.ts";

const REPLIES_PER_PIECE = 32;

/**
 * The thread that should run on a context: the holder of the latest reply in its chain, or else its
 * bound thread, or else the thread that its notification lent it to.
 */
export function rightfulUser(context: SchedContext): Thread | undefined {
  const { chain, boundThread } = context;
  if (chain.length === 0 && boundThread) return boundThread;
  const user = chain.length > 0 ? chain.last!.holder : context.borrower;
  // A server may hold a call and wait for the next one. The context then stays parked in the chain,
  // used by nobody, until the answer. The same goes for a server that has other time to run on.
  const idle = user?.state === "receiving" || user?.state === "waiting";
  if (!user || idle || user.boundContext || user.dead) return undefined;
  return user.context && user.context !== context ? undefined : user;
}

/** Moves a context to its rightful user. No other function changes who runs on what. */
function updateUser(kernel: Kernel, context: SchedContext): void {
  const [before, after] = [context.thread, rightfulUser(context)];
  if (before === after) return;
  if (before) {
    if (before.state === "runnable") dequeue(before);
    before.context = undefined;
  }
  context.thread = after;
  if (!after) return;
  after.context = context;
  if (after.state === "runnable") enqueue(kernel, after);
}

// Donation along calls.

/** Gives `context` to the passive server that has just received the call in `reply`. */
export function donate(kernel: Kernel, context: SchedContext, reply: Reply): void {
  const server = reply.holder!;
  reply.donated = context;
  context.chain.push(reply);
  updateUser(kernel, context);
  // The caller's budget may have ended just as it made the call. `updateUser` has then put the
  // server in the release queue, to wait for a refill, and its timeout handler should be told.
  if (server.release) kernel.timeoutChecks.add({ thread: server, context });
}

/** Takes back the context that came with `reply`, however far it has been donated since. */
export function returnContext(kernel: Kernel, reply: Reply): void {
  const { context } = reply;
  if (!context) return;
  cutChain(kernel, context, reply.depth, reply.holder);
  // As in seL4, a caller that gets an exhausted context back takes a timeout fault of its own.
  const { thread } = context;
  if (thread && context.available < MIN_BUDGET) kernel.timeoutChecks.add({ thread, context });
}

/** Shortens the chain to `length`. `expected` is a thread for which losing the context is normal. */
function cutChain(kernel: Kernel, context: SchedContext, length: number, expected?: Thread): void {
  const user = context.thread;
  context.chain.length = length;
  updateUser(kernel, context);
  if (!user || user.context || user.state === "receiving") return;
  const search = findParkedContext(kernel, user, user === expected ? undefined : context);
  if (!search()) kernel.continueFor(user, search);
}

/**
 * A thread that has lost its context may hold other calls. If one of those brought a context that
 * nobody is using, the thread goes on with that. If not, and `lost` is given, it is in the middle of
 * a request with no time, and its timeout handler should be told.
 */
function findParkedContext(kernel: Kernel, user: Thread, lost: SchedContext | undefined): Work {
  let reply: Reply | undefined;
  return () => {
    if (user.context || user.state === "receiving") return true;
    // The reply at which the last piece stopped may have been answered since.
    if (reply?.holder !== user) reply = user.server.held.first;
    for (let count = 0; reply && count < REPLIES_PER_PIECE; count++, reply = reply.later) {
      if (reply.context && rightfulUser(reply.context) === user) break;
      if (count > 0) kernel.spend(Cost.probe);
    }
    if (reply?.context) updateUser(kernel, reply.context);
    if (!reply && lost) kernel.timeoutChecks.add({ thread: user, context: lost });
    return !reply || user.context !== undefined;
  };
}

/** A thread has begun to wait on `source`, and gives up whatever time is not its own to keep. */
export function releaseBorrowedContext(
  kernel: Kernel,
  thread: Thread,
  source: Endpoint | Notification,
): void {
  if (thread.boundContext && bindingEnds(thread, thread.boundContext, source)) {
    unbindThread(kernel, thread.boundContext);
  }
  const { context } = thread;
  if (!context || thread.boundContext) return;
  if (context.borrower === thread && context.chain.length === 0) context.borrower = undefined;
  const latest = context.chain.last;
  // If the caller is gone, no answer will ever return the context.
  if (latest && !latest.caller) returnContext(kernel, latest);
  else updateUser(kernel, context);
}

/** Whether a thread becomes passive by waiting on `source`. */
function bindingEnds(thread: Thread, own: SchedContext, source: Endpoint | Notification): boolean {
  if (own.boundForOneRequest && source.type === "endpoint") return true;
  // A context that is bound to a notification too goes there when the thread blocks on it.
  const notification = source.type === "notification" ? source : thread.boundNotification;
  return notification?.boundContext === own && !thread.hasWaiting(source);
}

// Lending by notifications. A signal brings no caller, so it can bring no caller's context.

/** Whether `thread` would have a context to run on, if a signal or a notice woke it now. */
export function canWake(thread: Thread, notification: Notification | undefined): boolean {
  if (thread.boundContext) return true;
  const context = notification?.boundContext;
  return context !== undefined && !context.thread && context.chain.length === 0;
}

/** Lends a notification's context to the thread that has just been woken, if that is passive. */
export function lendContext(
  kernel: Kernel,
  notification: Notification | undefined,
  thread: Thread,
): void {
  if (thread.boundContext || !notification?.boundContext) return;
  const context = notification.boundContext;
  context.borrower = thread;
  updateUser(kernel, context);
  // Other clients would wait for this context's refill, so the timeout handler should be told.
  if (thread.chargesCallers && thread.release) kernel.timeoutChecks.add({ thread, context });
}

/** A thread is being reset or destroyed, and must not keep what it has borrowed. */
export function dropBorrowedContexts(kernel: Kernel, thread: Thread): void {
  if (thread.context && !thread.boundContext) updateUser(kernel, thread.context);
  const lent = thread.context ?? thread.boundNotification?.boundContext;
  if (lent?.borrower !== thread) return;
  lent.borrower = undefined;
  cutChain(kernel, lent, 0, thread);
}

// Binding. A context may be bound to one thread and to one notification.

export function bindThread(kernel: Kernel, context: SchedContext, thread: Thread): void {
  if (context.boundThread === thread) return;
  if (context.boundThread) throw new Failure(Errno.EBUSY, "the context is already bound");
  if (context.thread || context.chain.length > 0) {
    throw new Failure(Errno.EBUSY, "the context's notification has lent it to a thread");
  }
  if (thread.boundContext) throw new Failure(Errno.EBUSY, "the thread already has a context");
  context.boundThread = thread;
  context.borrower = undefined;
  thread.boundContext = context;
  if (thread.context) updateUser(kernel, thread.context);
  updateUser(kernel, context);
}

export function bindNotification(context: SchedContext, notification: Notification): void {
  if (context.boundNotification === notification) return;
  if (context.boundNotification) throw new Failure(Errno.EBUSY, "the context is already bound");
  if (notification.boundContext) {
    throw new Failure(Errno.EBUSY, "the notification already has a context");
  }
  context.boundNotification = notification;
  notification.boundContext = context;
}

/** Takes a context from its thread, and from wherever that thread had donated it. */
export function unbindThread(kernel: Kernel, context: SchedContext): void {
  const thread = context.boundThread;
  if (!thread) return;
  context.boundThread = thread.boundContext = undefined;
  context.boundForOneRequest = false;
  cutChain(kernel, context, 0, thread);
}

/** Takes a context from its notification, and from wherever that had lent it. */
export function unbindNotification(kernel: Kernel, context: SchedContext): void {
  const notification = context.boundNotification;
  if (!notification) return;
  context.boundNotification = notification.boundContext = context.borrower = undefined;
  if (!context.boundThread) cutChain(kernel, context, 0);
}

export function unbindAll(kernel: Kernel, context: SchedContext): void {
  unbindNotification(kernel, context);
  unbindThread(kernel, context);
}
