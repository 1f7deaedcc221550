// Ending a system call: giving a thread or a proxy its result, or a failure.
//
// The result is first put in the sender's `incoming`. It reaches the thread's own memory only when
// the thread next runs (see ipc_buffer.ts), because writing there may fault.
//
// This file may wake or suspend the sender. It touches no endpoint, and sends nothing.

import { Delivery, Label } from "../../libsos/abi/buffer.ts";
import { Errno, type Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import type { Kernel } from "../kernel.ts";
import type { Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { block, wake, wakeCaller } from "../scheduling/scheduler.ts";
import { dropIfLong } from "./long_message.ts";

/** Ends a system call that may have blocked. Its result is in `incoming`. */
export function wakeWithResult(kernel: Kernel, sender: Sender): void {
  const { call, incoming } = sender;
  sender.call = undefined;
  if (call) kernel.observer?.answered?.(sender, call, incoming);
  else if (incoming.label === Label.failure) kernel.observer?.refused?.(sender, incoming);
  dropIfLong(sender.outgoing);
  formatResult(sender);
  if (sender.type === "thread") return wakeCaller(kernel, sender);
  block(sender, "suspended");
  sender.onAnswer();
}

/**
 * Ends a system call that never blocked. A thread is not woken, because the call may have been one
 * that suspended or deleted that very thread.
 */
export function returnResult(kernel: Kernel, sender: Sender): void {
  if (sender.type === "thread") formatResult(sender);
  else wakeWithResult(kernel, sender);
}

/** Gives the result the form that the sender's way of calling expects. */
function formatResult(sender: Sender): void {
  const { incoming, gate } = sender;
  // The numbered calls take an answer of several words for a structure, so a failure has one.
  if (gate === "number" && incoming.label === Label.failure) incoming.length = 1;
  if (sender.type !== "thread") return;
  if (gate !== "trap") {
    sender.delivery.kind = Delivery.answer;
    sender.delivery.serial = 0;
  } else if (incoming.length > 0) {
    // The first word goes in x0. A failure's is minus its number, just as Linux returns it.
    const { halves } = sender.registers;
    halves[0] = incoming.halves[0]!;
    halves[1] = incoming.halves[1]!;
  }
}

/** Whether this is a thread whose call is a fault. It made no system call, and gets no result. */
export function isFaulting(sender: Sender): boolean {
  return sender.type === "thread" && sender.call?.gate === "fault";
}

/** Ends a system call with `failure`. A thread whose fault fails is suspended. */
export function fail(kernel: Kernel, sender: Sender, failure: Failure): void {
  if (isFaulting(sender)) return failFault(kernel, sender.owner, failure);
  if (sender.state === "receiving" && sender.reply) {
    sender.reply = sender.reply.reserved = undefined;
  }
  sender.incoming.putFailure(failure);
  wakeWithResult(kernel, sender);
}

function failFault(kernel: Kernel, thread: Thread, failure: Failure): void {
  const { name, description } = thread.call!.method;
  thread.call = undefined;
  // If its timeout handler is gone, it waits for budget like a thread that never had one.
  if (description.fault === FaultKind.timeout && failure.code === Errno.EPIPE) wake(kernel, thread);
  else suspendForFault(kernel, thread, `${name}: ${failure.message}`);
}

export function suspendForFault(kernel: Kernel, thread: Thread, reason: string): void {
  block(thread, "suspended");
  thread.blockedOn = undefined;
  kernel.onUnhandledFault(thread, reason);
}
