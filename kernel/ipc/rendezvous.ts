// The rendezvous: a checked request meets a receiver.

import { Delivery, Label } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import type { Message } from "../../libsos/abi/message.ts";
import { canWake, donate, lend, shed } from "../scheduling/donation.ts";
import { nudge } from "../interrupts.ts";
import type { Kernel } from "../kernel.ts";
import { offerNews } from "./notification.ts";
import type { Endpoint, Reply } from "../objects/objects.ts";
import { conclude, fail, notifyHolder } from "./reply.ts";
import { block, place, wake } from "../scheduling/scheduler.ts";
import type { Call, Carried, Thread } from "../objects/thread.ts";

/** Hands the call to a waiting receiver, or queues its sender. */
export function send(kernel: Kernel, sender: Thread, call: Call): void {
  const { endpoint } = call;
  const receiver = endpoint.receivers.first;
  sender.call = call;
  if (receiver) {
    transfer(kernel, sender, receiver);
  } else {
    block(sender, "sending");
    sender.blockedOn = endpoint;
    endpoint.senders.append(sender);
    if (endpoint.server?.dispatcher) nudge(kernel, endpoint.server);
  }
}

/** Blocks a thread as a receiver. `collect` then gives it whatever is waiting. */
export function listen(
  kernel: Kernel,
  thread: Thread,
  endpoint: Endpoint,
  reply: Reply | undefined,
): void {
  block(thread, "receiving");
  shed(kernel, thread);
  thread.blockedOn = endpoint;
  thread.reply = reply;
  if (reply) reply.reserved = thread;
  endpoint.server = thread;
  endpoint.receivers.append(thread);
}

/** Notices come first, then signals, then requests by their senders' priority. */
export function collect(kernel: Kernel, thread: Thread, endpoint: Endpoint): void {
  if (offerNews(kernel, thread)) return;
  while (thread.state === "receiving" && endpoint.senders.size > 0) {
    transfer(kernel, endpoint.senders.first!, thread);
  }
}

function donates(sender: Thread, call: Call): boolean {
  return call.wantsReply && sender.context !== undefined &&
    call.method.description.fault !== FaultKind.timeout;
}

function obstacle(sender: Thread, call: Call, receiver: Thread): Failure | undefined {
  if (call.wantsReply && !receiver.reply) {
    return new Failure(
      Errno.EOPNOTSUPP,
      `${receiver.name} waits with no reply object, so it takes no calls`,
    );
  }
  // Delivering this would leave a passive server in the middle of a request, with no time.
  if (!donates(sender, call) && !canWake(receiver, receiver.notification)) {
    return new Failure(
      Errno.EDEADLK,
      `${receiver.name} is passive, and needs a call that brings a context`,
    );
  }
  return call.carried && lacksRoom(receiver, call.carried);
}

function transfer(kernel: Kernel, sender: Thread, receiver: Thread): void {
  const call = sender.call!;
  const refusal = obstacle(sender, call, receiver);
  if (refusal) return fail(kernel, sender, refusal);

  receiver.incoming.copyFrom(sender.outgoing);
  if (call.carried) transferCaps(sender, receiver, call.carried);
  receiver.delivery = call.wantsReply ? Delivery.call : Delivery.message;
  receiver.badge = call.badge;
  receiver.serial = call.serial;
  kernel.counters.ipcCalls++;
  kernel.observer?.received?.(receiver, sender, call);

  const { reply } = receiver;
  if (reply) receiver.reply = reply.reserved = undefined;
  if (!reply || !call.wantsReply) {
    wake(kernel, receiver);
    lend(kernel, receiver.notification, receiver);
    sender.incoming.begin(Label.plain);
    return conclude(kernel, sender);
  }
  // The caller leaves the core first, so that the receiver can be switched to directly.
  block(sender, "calling");
  sender.blockedOn = undefined;
  sender.reply = reply;
  reply.caller = sender;
  reply.holder = receiver;
  reply.pointer = receiver.replyPointer;
  receiver.held.add(reply);
  block(receiver, "runnable");
  receiver.blockedOn = undefined;
  if (receiver.home) place(kernel, receiver);
  else if (donates(sender, call)) donate(kernel, sender.context!, reply);
  else lend(kernel, receiver.notification, receiver);
  if (sender.cancelRequested && call.gate !== "fault") {
    notifyHolder(kernel, reply, Delivery.interrupted);
  }
}

export function lacksRoom(receiver: Thread, { capWords }: Carried): Failure | undefined {
  if (capWords.length <= (receiver.space?.room ?? 0)) return undefined;
  return new Failure(Errno.ENOSPC, `${receiver.name} has no room for a capability`);
}

/** Copies capabilities to the receiver, and rewrites their pointers in its `incoming`. */
export function transferCaps(sender: Thread, receiver: Thread, { capWords }: Carried): void {
  const message: Message = receiver.incoming;
  for (const word of capWords) {
    message.cursor = word;
    // It may have been deleted while its sender was queued.
    const cap = sender.space?.slots.get(message.takeUnsigned());
    const space = receiver.space!;
    message.halves[2 * word] = cap ? space.fill(space.choose(), cap.derive()) : 0;
    message.halves[2 * word + 1] = 0;
  }
}
