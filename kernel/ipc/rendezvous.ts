// The rendezvous on an endpoint: a checked request meets a receiver.
//
// An endpoint stores no messages. Whichever side comes first waits in the endpoint's queue, and
// when the other comes, `transferRequest` copies the message. If the sender wants an answer it is
// then held in the receiver's reply object, and if the receiver is passive it is given the sender's
// scheduling context. reply.ts has the way back.
//
// This file may change endpoints and reply objects, and call the scheduler and donation.

import { Delivery, Label } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import * as hooks from "../extensions/hooks.ts";
import type { Kernel } from "../kernel.ts";
import type { Endpoint, Reply } from "../objects/objects.ts";
import type { Call, Carried, Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { canWake, donate, lendContext, releaseBorrowedContext } from "../scheduling/donation.ts";
import { block, enqueue, wake } from "../scheduling/scheduler.ts";
import { encloseExcerpts } from "./enclosures.ts";
import { cannotHold } from "./long_message.ts";
import { deliverSignalOrNotice, notifyHolder } from "./notification.ts";
import { fail, wakeWithResult } from "./result.ts";

/** Hands a request to a receiver that is waiting, or else queues its sender. */
export function send(kernel: Kernel, sender: Sender, call: Call): void {
  const { endpoint } = call;
  const receiver = endpoint.receivers.first;
  sender.call = call;
  if (receiver) return transferRequest(kernel, sender, receiver);
  block(sender, "sending");
  sender.blockedOn = endpoint;
  endpoint.senders.append(sender);
  if (endpoint.server) hooks.onMessage(kernel, endpoint.server);
}

/** The first half of a receive: the thread leaves its core, and joins the endpoint's queue. */
export function blockOnEndpoint(
  kernel: Kernel,
  thread: Thread,
  endpoint: Endpoint,
  reply: Reply | undefined,
): void {
  block(thread, "receiving");
  releaseBorrowedContext(kernel, thread, endpoint);
  thread.blockedOn = endpoint;
  thread.reply = reply;
  if (reply) reply.reserved = thread;
  endpoint.server = thread;
  endpoint.receivers.append(thread);
}

/** The second half: it is given a notice, or else a signal, or else the most urgent request. */
export function takeWaiting(kernel: Kernel, thread: Thread, endpoint: Endpoint): void {
  if (deliverSignalOrNotice(kernel, thread)) return;
  if (endpoint.senders.size === 0) return;
  transferRequest(kernel, endpoint.senders.first!, thread);
  if (thread.state === "receiving" && endpoint.senders.size > 0) {
    tryOthers(kernel, thread, endpoint);
  }
}

/** A request could not be delivered to `thread`, and has failed. The others are tried one in each step. */
function tryOthers(kernel: Kernel, thread: Thread, endpoint: Endpoint): void {
  endpoint.pairing = true;
  kernel.continueFor(thread, () => {
    const { senders, receivers } = endpoint;
    if (senders.first && receivers.first) transferRequest(kernel, senders.first, receivers.first);
    endpoint.pairing = senders.size > 0 && receivers.size > 0;
    return !endpoint.pairing;
  });
}

function transferRequest(kernel: Kernel, sender: Sender, receiver: Thread): void {
  const call = sender.call!;
  const refusal = whyUndeliverable(sender, call, receiver);
  if (refusal) return fail(kernel, sender, refusal);

  const { delivery, reply } = receiver;
  receiver.incoming.copyFrom(sender.outgoing);
  if (call.carried) transferCaps(sender, receiver, call.carried);
  delivery.kind = call.wantsReply ? Delivery.call : Delivery.message;
  delivery.badge = call.badge;
  delivery.serial = receiver.server.workingOn = call.serial;
  if (receiver.chargesCallers) {
    receiver.payer = sender.payer ?? sender.context;
    receiver.server.unpaid = 0;
  }
  kernel.counters.ipcCalls++;
  kernel.observer?.received?.(receiver, sender, call);

  if (reply) receiver.reply = reply.reserved = undefined;
  if (!reply || !call.wantsReply) {
    // A plain send: both go on.
    wake(kernel, receiver);
    lendContext(kernel, receiver.boundNotification, receiver);
    sender.incoming.begin(Label.plain);
    return wakeWithResult(kernel, sender);
  }

  // A call. The caller leaves the core first, so that the receiver can be switched to directly.
  holdCaller(sender, reply, receiver);
  encloseExcerpts(kernel, sender, receiver);
  block(receiver, "runnable");
  receiver.blockedOn = undefined;
  // The receiver runs on its own time, or else on the caller's, or else on its notification's.
  if (receiver.boundContext) enqueue(kernel, receiver);
  else if (canDonate(sender, call)) donate(kernel, sender.context!, reply);
  else lendContext(kernel, receiver.boundNotification, receiver);
  if (sender.cancelRequested && call.gate !== "fault") {
    notifyHolder(kernel, reply, Delivery.interrupted);
  }
}

/** Blocks a caller in the receiver's reply object. `unlinkReply` undoes this. */
function holdCaller(caller: Sender, reply: Reply, receiver: Thread): void {
  block(caller, "calling");
  caller.blockedOn = undefined;
  caller.reply = reply;
  reply.caller = caller;
  reply.serial = caller.call!.serial;
  reply.holder = receiver;
  reply.pointer = receiver.syscall.reply;
  receiver.server.held.add(reply);
}

/**
 * Whether a request brings its sender's context. A plain send does not, because there is no answer
 * to take the context back. Nor does a timeout fault, because that context has just run out.
 */
function canDonate(sender: Sender, call: Call): boolean {
  return call.wantsReply && sender.context !== undefined &&
    call.method.description.fault !== FaultKind.timeout;
}

function whyUndeliverable(sender: Sender, call: Call, receiver: Thread): Failure | undefined {
  if (call.wantsReply && !receiver.reply) {
    return new Failure(
      Errno.EOPNOTSUPP,
      `${receiver.name} waits with no reply object, so it takes no calls`,
    );
  }
  // Delivering this would leave a passive server in the middle of a request, with no time.
  if (!canDonate(sender, call) && !canWake(receiver, receiver.boundNotification)) {
    return new Failure(
      Errno.EDEADLK,
      `${receiver.name} is passive, and needs a call that brings a context`,
    );
  }
  return cannotHold(receiver, sender.outgoing) ??
    (call.carried && lacksRoom(receiver, call.carried));
}

/** A failure if the capabilities in a message would not fit in the receiver's space. */
export function lacksRoom(receiver: Sender, { caps }: Carried): Failure | undefined {
  if (caps.length <= (receiver.space?.room ?? 0)) return undefined;
  return new Failure(Errno.ENOSPC, `${receiver.name} has no room for a capability`);
}

/** Copies capabilities to the receiver, and rewrites their pointers in its `incoming`. */
export function transferCaps(sender: Sender, receiver: Sender, { caps }: Carried): void {
  const message = receiver.incoming;
  for (const { word, pointer } of caps) {
    // It may have been deleted while its sender was queued.
    const cap = sender.space?.slots.get(pointer);
    const space = receiver.space!;
    message.halves[2 * word] = cap ? space.fill(space.choose(), cap.derive()) : 0;
    message.halves[2 * word + 1] = 0;
  }
}
