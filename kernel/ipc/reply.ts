// How a call ends: with an answer, with a failure, by being forwarded, or by its caller leaving.

import { Delivery, Label } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import type { Message } from "../../libsos/abi/message.ts";
import { Cost } from "../costs.ts";
import { recall } from "../scheduling/donation.ts";
import { unhandled } from "./faults.ts";
import { lacksRoom, send, transferCaps } from "./rendezvous.ts";
import type { Kernel } from "../kernel.ts";
import { post } from "./notification.ts";
import type { Reply } from "../objects/objects.ts";
import { checkCaps, nextRoute, prepare } from "./routing.ts";
import { moveToFront, wake } from "../scheduling/scheduler.ts";
import type { Carried, Thread } from "../objects/thread.ts";

const MAX_ERRNO = 4095;
/** A call is failed, not received again, once this many servers have crashed on it. */
const MAX_CRASHES = 3;

/** Ends a thread's system call with what is in its `incoming`, in the form that its gate has. */
export function conclude(kernel: Kernel, thread: Thread): void {
  const { call, incoming } = thread;
  thread.call = undefined;
  if (call) kernel.observer?.answered?.(thread, call, incoming);
  else if (incoming.label === Label.failure) kernel.observer?.refused?.(thread, incoming);
  deliver(thread);
  wake(kernel, thread);
}

/** Ends a system call that never blocked. It may have suspended or deleted its own thread. */
export function complete(kernel: Kernel, thread: Thread): void {
  if (thread.finished) conclude(kernel, thread);
  else deliver(thread);
}

function deliver(thread: Thread): void {
  const { incoming } = thread;
  if (thread.gate === "trap") {
    // A failure's first word is minus its number, which is what x0 should hold.
    const { halves } = thread.registers;
    if (incoming.length > 0) [halves[0], halves[1]] = [incoming.halves[0]!, incoming.halves[1]!];
  } else {
    // By the numbered calls' convention, a longer answer is a structure.
    if (thread.gate === "number" && incoming.label === Label.failure) incoming.length = 1;
    thread.delivery = Delivery.answer;
    thread.serial = 0;
  }
}

/** A fault's answer must leave `incoming` alone: a delivery may be waiting there. */
function isFaulting(thread: Thread): boolean {
  return thread.call?.gate === "fault" && !thread.finished;
}

export function fail(kernel: Kernel, thread: Thread, failure: Failure): void {
  if (isFaulting(thread)) {
    const { method } = thread.call!;
    thread.call = undefined;
    // With its timeout handler gone it waits for budget, like a thread that never had one.
    const orphaned = method.description.fault === FaultKind.timeout && failure.code === Errno.EPIPE;
    if (orphaned) return wake(kernel, thread);
    return unhandled(kernel, thread, `${method.name}: ${failure.message}`);
  }
  if (thread.state === "receiving" && thread.reply) {
    thread.reply = thread.reply.reserved = undefined;
  }
  thread.incoming.putFailure(failure);
  conclude(kernel, thread);
}

/** Checks an answer before anything changes. Returns the capabilities in it. */
export function checkAnswer(kernel: Kernel, server: Thread, reply: Reply): Carried | undefined {
  const { outgoing } = server;
  const call = reply.caller?.call;
  kernel.spend(Cost.message + Cost.word * outgoing.length);
  if (!call) return undefined;
  if (outgoing.label === Label.failure) {
    const { code } = outgoing.failure()!;
    if (code >= 1 && code <= MAX_ERRNO) return undefined;
    throw new Failure(Errno.EINVAL, `a failure's first word is -1 to -${MAX_ERRNO}`);
  }
  if (outgoing.label !== Label.plain) {
    throw new Failure(Errno.EINVAL, "an answer's label is 0 or 1");
  }
  call.method.reply.parse(outgoing);
  const { carried } = call.method.reply;
  // The server may always grant: what a caller accepts is settled by the protocol that it calls.
  if (carried) checkCaps(server, outgoing, carried, true);
  return carried;
}

/** Gives the caller the checked answer in `server.outgoing`. If it is gone, nothing happens. */
export function answer(
  kernel: Kernel,
  server: Thread,
  reply: Reply,
  carried: Carried | undefined,
): void {
  const caller = empty(kernel, reply);
  if (!caller) return;
  const { outgoing } = server;
  if (isFaulting(caller)) {
    kernel.observer?.answered?.(caller, caller.call!, outgoing);
    if (outgoing.label === Label.failure) return fail(kernel, caller, outgoing.failure()!);
    const isPageFault = caller.call!.method.description.fault === FaultKind.page;
    caller.call = undefined;
    wake(kernel, caller);
    // Behind its equals it would lose the page to their faults before it had used it.
    if (isPageFault) moveToFront(caller);
    return;
  }
  const full = carried && lacksRoom(caller, carried);
  if (full) return fail(kernel, caller, full);
  caller.incoming.copyFrom(outgoing);
  if (carried) transferCaps(server, caller, carried);
  conclude(kernel, caller);
}

/** Frees a reply object, sends its context back, and returns the caller that it held. */
export function empty(kernel: Kernel, reply: Reply): Thread | undefined {
  const { caller, holder } = reply;
  if (!holder) return undefined;
  recall(kernel, reply);
  stopPageIn(kernel, reply);
  if (reply.notices) { for (const notice of reply.notices) holder.notices.delete(notice); }
  holder.held.delete(reply);
  reply.caller = reply.holder = reply.notices = undefined;
  if (caller) caller.reply = undefined;
  return caller;
}

export function forward(kernel: Kernel, reply: Reply): void {
  const caller = empty(kernel, reply);
  if (!caller) return;
  const call = caller.call!;
  try {
    const next = nextRoute(call);
    if (!next) throw new Failure(Errno.ENOSYS, `no further server takes ${call.method.name}`);
    send(kernel, caller, prepare(kernel, caller, next, call.gate, true, call.serial));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    fail(kernel, caller, error);
  }
}

/** Puts a call back on its endpoint, because the server that held it is starting again. */
export function requeue(kernel: Kernel, reply: Reply, blamed: boolean): void {
  const server = reply.holder!.name;
  const caller = empty(kernel, reply);
  if (!caller) return;
  const call = caller.call!;
  if (call.endpoint.dead) fail(kernel, caller, new Failure(Errno.EPIPE, `${server} is gone`));
  else if (blamed && ++call.crashes >= MAX_CRASHES) {
    fail(kernel, caller, new Failure(Errno.EIO, `${server} crashes on ${call.method.name}`));
  } else send(kernel, caller, call);
}

export function notifyHolder(
  kernel: Kernel,
  reply: Reply,
  delivery: number,
  message?: Message,
): void {
  const notices = reply.notices ??= new Set();
  for (const notice of notices) if (notice.delivery === delivery) return;
  const notice = { delivery, subject: reply.pointer, about: reply, message };
  notices.add(notice);
  post(kernel, reply.holder!, notice);
}

function stopPageIn(kernel: Kernel, reply: Reply): void {
  if (reply.pageIn) withdraw(kernel, reply.pageIn);
  reply.pageIn = undefined;
}

/** Takes a blocked thread out of what it waits for, and leaves it suspended. */
export function withdraw(kernel: Kernel, thread: Thread): void {
  const { reply, state, call } = thread;
  if (call) kernel.observer?.abandoned?.(thread, call);
  thread.queue?.remove(thread);
  thread.state = "suspended";
  thread.blockedOn =
    thread.reply =
    thread.call =
    thread.deviceTicket =
      undefined;
  if (!reply) return;
  if (state === "receiving") return void (reply.reserved = undefined);
  reply.caller = undefined;
  stopPageIn(kernel, reply);
  // A server that is running on the caller's context keeps it, to finish. A parked one goes home.
  if (reply.context && !reply.context.thread) recall(kernel, reply);
  notifyHolder(kernel, reply, Delivery.abandoned);
}

/** Asks whoever holds the thread's call, now or once it is received, to answer early. */
export function requestCancel(kernel: Kernel, thread: Thread): void {
  thread.cancelRequested = true;
  if (thread.state === "calling" && thread.call!.gate !== "fault") {
    notifyHolder(kernel, thread.reply!, Delivery.interrupted);
  }
}
