// Receiving, from an endpoint or a notification. Four system calls end with it.
//
// It comes in three parts, because `replyReceive` puts its answer between them: the check, which
// changes nothing; blocking, which frees the core; and taking whatever is already waiting.
//
// This file looks capabilities up, and leaves the queues to rendezvous.ts and notification.ts.

import { Rights, Syscall } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Kernel } from "../kernel.ts";
import { lookup } from "../objects/capability.ts";
import type { Endpoint, Notification, Reply } from "../objects/objects.ts";
import type { Thread } from "../objects/thread.ts";
import { blockOnNotification, deliverSignalOrNotice } from "./notification.ts";
import { blockOnEndpoint, takeWaiting } from "./rendezvous.ts";
import { unlinkReply } from "./reply.ts";

export interface Receive {
  source: Endpoint | Notification;
  /** Where a caller is to be held. */
  reply: Reply | undefined;
}

export function replyAt(thread: Thread, pointer: number): Reply {
  const cap = lookup(thread.space, pointer, "reply", "reply");
  cap.require(Rights.write, "answer");
  return cap.object!;
}

/** `answered` is a reply object that the same system call is about to free. */
export function checkReceive(thread: Thread, answered?: Reply): Receive {
  const { syscall } = thread;
  const cap = lookup(thread.space, syscall.source, "source", "endpoint", "notification");
  cap.require(Rights.read, "receive");
  const source = cap.object!;
  if (source.type === "notification" && (source.boundThread ?? thread) !== thread) {
    throw new Failure(Errno.EBUSY, "source: the notification is bound to another thread");
  }
  if (syscall.reply === 0 || source.type === "notification") return { source, reply: undefined };
  const reply = replyAt(thread, syscall.reply);
  if (reply.reserved || (reply.caller && reply !== answered)) {
    throw new Failure(Errno.EBUSY, "reply: the object is in use");
  }
  return { source, reply };
}

export function blockOnSource(kernel: Kernel, thread: Thread, { source, reply }: Receive): void {
  // If the thread is suspended and resumed, only the receive is made again, not what came before.
  thread.syscall.number = Syscall.receive;
  thread.gate = "label";
  thread.server.receives++;
  if (source.type === "notification") blockOnNotification(kernel, thread, source);
  else blockOnEndpoint(kernel, thread, source, reply);
}

export function takeFromSource(kernel: Kernel, thread: Thread, { source, reply }: Receive): void {
  // A reply object whose caller has left may be used again without an answer.
  if (reply?.holder && !reply.caller) unlinkReply(kernel, reply);
  if (source.type === "notification") deliverSignalOrNotice(kernel, thread);
  else takeWaiting(kernel, thread, source);
}

export function receive(kernel: Kernel, thread: Thread, from: Receive): void {
  blockOnSource(kernel, thread, from);
  takeFromSource(kernel, thread, from);
}
