// How a held call ends: it is answered, it is forwarded, or its caller leaves.
//
// Every way out of a reply object goes through `unlinkReply`, which also returns the context that
// the call donated. So time cannot be left behind with a server, however the call ends.
//
// This file may call the rest of IPC, donation and the scheduler.

import { Delivery, Label, MAX_MESSAGE_BYTES } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import type { Message } from "../../libsos/abi/message.ts";
import type { Kernel } from "../kernel.ts";
import type { Reply } from "../objects/objects.ts";
import type { Carried, Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { returnContext } from "../scheduling/donation.ts";
import { moveToFront, wake } from "../scheduling/scheduler.ts";
import type { Check, CheckedMethod } from "./checker.ts";
import { raiseCrash } from "./faults.ts";
import { cannotHold, checkMessage, dropIfLong, messageCost, Unfinished } from "./long_message.ts";
import { notifyHolder } from "./notification.ts";
import { lacksRoom, send, transferCaps } from "./rendezvous.ts";
import { fail, isFaulting, wakeWithResult } from "./result.ts";
import { checkCaps, checkRequest, nextRoute } from "./routing.ts";

const MAX_ERRNO = 4095;

/** Checks the answer in `server.outgoing`, and changes nothing. Returns the capabilities in it. */
export function checkAnswer(kernel: Kernel, server: Thread, reply: Reply): Carried | undefined {
  const { outgoing } = server;
  const call = reply.caller?.call;
  const check = call && checkFor(call.method, outgoing);
  if (!check) return void kernel.spend(messageCost(outgoing));
  const carried = checkMessage(kernel, server, check);
  // A server needs no right to grant. The caller agreed to capabilities by choosing the method.
  if (carried) checkCaps(server, carried, true);
  return carried;
}

/** The check that an answer's fields must pass. A failure has none, unless it is a declared error. */
function checkFor(method: CheckedMethod, answer: Message): Check | undefined {
  if (answer.label === Label.plain) return method.reply;
  if (answer.label !== Label.failure) {
    throw new Failure(Errno.EINVAL, "an answer's label is 0 or 1");
  }
  answer.cursor = 1;
  if (answer.isLong && answer.takeUnsigned() > MAX_MESSAGE_BYTES) {
    throw new Failure(Errno.EMSGSIZE, "a failure's sentence is too long");
  }
  const { code, detail } = answer.failure()!;
  if (!(code >= 1 && code <= MAX_ERRNO)) {
    throw new Failure(Errno.EINVAL, `a failure's first word is -1 to -${MAX_ERRNO}`);
  }
  if (code === Errno.EREMOTEIO && method.description.errors) {
    return method.error(detail, answer.cursor);
  }
  if (answer.isLong) throw new Failure(Errno.EMSGSIZE, "only a declared error can be long");
  return undefined;
}

/** Gives the caller the checked answer in `server.outgoing`. If it is gone, nothing happens. */
export function transferAnswer(
  kernel: Kernel,
  server: Thread,
  reply: Reply,
  carried: Carried | undefined,
): void {
  const caller = unlinkReply(kernel, reply);
  if (!caller) return;
  // Work that an interrupt or a notice began turns out to have been for this caller.
  if (server.chargesCallers) kernel.core.stepPayer ??= caller.payer ?? caller.context;
  if (isFaulting(caller)) return resumeAfterFault(kernel, caller.owner, server.outgoing);
  const noRoom = cannotHold(caller, server.outgoing) ?? (carried && lacksRoom(caller, carried));
  if (noRoom) return fail(kernel, caller, noRoom);
  caller.incoming.copyFrom(server.outgoing);
  if (carried) transferCaps(server, caller, carried);
  wakeWithResult(kernel, caller);
}

/** The answer is not copied to the thread: an earlier result may be waiting in its `incoming`. */
function resumeAfterFault(kernel: Kernel, thread: Thread, answer: Message): void {
  const call = thread.call!;
  kernel.observer?.answered?.(thread, call, answer);
  const failure = answer.failure();
  if (failure?.code === Errno.ENOSYS) return failUnserved(kernel, thread, failure);
  if (failure) return fail(kernel, thread, failure);
  const mistake = thread.vcpu?.takeAnswer(kernel, call.method.description.fault!, answer);
  if (mistake) return failUnserved(kernel, thread, mistake);
  thread.call = undefined;
  wake(kernel, thread);
  // If it queued behind its equals, their faults could evict the page before it had used it.
  if (call.method.description.fault === FaultKind.page) moveToFront(thread);
}

/**
 * Fails a call that no server was able to deal with. If the call is a fault, nobody has decided
 * that the thread should stay stopped, so its handler is told that it has crashed.
 */
export function failUnserved(kernel: Kernel, caller: Sender, failure: Failure): void {
  const { name, description } = caller.call!.method;
  if (!isFaulting(caller) || description.fault === FaultKind.crashed) {
    return fail(kernel, caller, failure);
  }
  caller.call = undefined;
  raiseCrash(kernel, caller.owner, `${name}: ${failure.message}`);
}

/** Frees a reply object, returns the context that came with it, and gives the caller that it held. */
export function unlinkReply(kernel: Kernel, reply: Reply): Sender | undefined {
  const { caller, holder } = reply;
  if (!holder) return undefined;
  returnContext(kernel, reply);
  if (reply.pageIn) cancelPageIn(kernel, reply);
  if (reply.notices) { for (const notice of reply.notices) holder.server.notices.delete(notice); }
  holder.server.held.delete(reply);
  reply.caller = reply.holder = reply.notices = undefined;
  if (caller) caller.reply = undefined;
  return caller;
}

/** Passes a held call to the next endpoint in its caller's call table that has a method for it. */
export function forward(kernel: Kernel, reply: Reply): void {
  const caller = unlinkReply(kernel, reply);
  if (!caller) return;
  const call = caller.call!;
  try {
    const next = nextRoute(call);
    if (!next) throw new Failure(Errno.ENOSYS, `no further server takes ${call.method.name}`);
    send(kernel, caller, checkRequest(kernel, caller, next, call.gate, true, call.serial));
  } catch (error) {
    if (error instanceof Failure) return failUnserved(kernel, caller, error);
    if (!(error instanceof Unfinished)) throw error;
    // The caller is blocked, so a second check could not run on its budget.
    const why =
      "a message that takes long to check is forwarded only to a method with the same fields";
    fail(kernel, caller, new Failure(Errno.EMSGSIZE, why));
  }
}

/** Takes a blocked sender out of whatever it waits for, and leaves it suspended. */
export function cancelIpc(kernel: Kernel, sender: Sender): void {
  const { reply, state, call } = sender;
  if (call) kernel.observer?.abandoned?.(sender, call);
  dropIfLong(sender.outgoing);
  sender.leaveQueue();
  sender.state = "suspended";
  sender.reply = sender.call = sender.ticket = undefined;
  if (!reply) return;
  if (state === "receiving") return void (reply.reserved = undefined);
  reply.caller = undefined;
  if (reply.pageIn) cancelPageIn(kernel, reply);
  // A server that is running on the caller's context keeps it, so as to reach its next receive.
  if (sender.type === "thread" && reply.context && !reply.context.thread) {
    returnContext(kernel, reply);
  }
  notifyHolder(kernel, reply, Delivery.abandoned);
}

// @depth 1: the fault of a lease copy lends nothing, so it has no such fault of its own
function cancelPageIn(kernel: Kernel, reply: Reply): void {
  cancelIpc(kernel, reply.pageIn!);
  reply.pageIn = undefined;
}

/** Asks the server that holds the sender's call, or that will receive it, to answer early. */
export function requestCancel(kernel: Kernel, sender: Sender): void {
  sender.cancelRequested = true;
  if (sender.state === "calling" && sender.call!.gate !== "fault") {
    notifyHolder(kernel, sender.reply!, Delivery.interrupted);
  }
}
