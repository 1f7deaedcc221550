// Signals and notices: news that reaches a thread without any sender waiting for it.
//
// A signal sets bits in a notification. A notice is the kernel's own word to a server, about a call
// that it holds or a courier that it sent. Both keep until the thread next receives, so neither can
// be lost, and neither makes anybody block.
//
// This is the lowest file of IPC. It may wake threads and lend them time.

import { Delivery, Label } from "../../libsos/abi/buffer.ts";
import type { Message } from "../../libsos/abi/message.ts";
import * as hooks from "../extensions/hooks.ts";
import type { Kernel } from "../kernel.ts";
import type { Notification, Reply } from "../objects/objects.ts";
import { type Notice, type Thread, UNKNOWN_CALL } from "../objects/thread.ts";
import { canWake, lendContext, releaseBorrowedContext } from "../scheduling/donation.ts";
import { block, wake } from "../scheduling/scheduler.ts";
import { dropIfLong } from "./long_message.ts";

export function signal(kernel: Kernel, notification: Notification, badge: number): void {
  notification.bits = ((notification.bits ?? 0) | badge) >>> 0;
  deliverSignalOrNotice(kernel, notification.listener);
}

export function postNotice(kernel: Kernel, thread: Thread, notice: Notice): void {
  thread.server.notices.add(notice);
  deliverSignalOrNotice(kernel, thread);
}

/** Tells a server something about a call that it holds. Each kind of notice waits at most once. */
export function notifyHolder(kernel: Kernel, reply: Reply, kind: number, message?: Message): void {
  const notices = reply.notices ??= new Set();
  // @bound 3: one of each kind
  for (const notice of notices) if (notice.kind === kind) return;
  const notice = { kind, about: reply, subject: reply.pointer, message };
  notices.add(notice);
  postNotice(kernel, reply.holder!, notice);
}

export function blockOnNotification(
  kernel: Kernel,
  thread: Thread,
  notification: Notification,
): void {
  block(thread, "waiting");
  releaseBorrowedContext(kernel, thread, notification);
  thread.blockedOn = notification;
  notification.waiters.append(thread);
}

/**
 * Wakes a thread that is waiting or receiving, if there is a notice or a signal for it, and returns
 * whether it did. A passive thread with no context to borrow sleeps on, and the news keeps.
 */
export function deliverSignalOrNotice(kernel: Kernel, thread: Thread | undefined): boolean {
  if (!thread) return false;
  hooks.onMessage(kernel, thread);
  if (thread.state !== "receiving" && thread.state !== "waiting") return false;
  const { blockedOn, boundNotification, delivery, server } = thread;
  const notification = blockedOn?.type === "notification" ? blockedOn : boundNotification;
  // A thread that waits on some other notification wants to hear of that alone.
  const hasNotice = server.notices.size > 0 && notification === boundNotification;
  if (!hasNotice && notification?.bits === undefined) return false;
  if (!canWake(thread, notification)) return false;

  thread.incoming.begin(Label.plain);
  delivery.serial = 0;
  thread.payer = undefined;
  server.unpaid = 0;
  if (hasNotice) takeNotice(thread);
  else {
    delivery.kind = Delivery.signal;
    delivery.badge = notification!.bits!;
    notification!.bits = undefined;
    if (thread.state === "receiving") server.workingOn = UNKNOWN_CALL;
  }
  if (thread.reply) thread.reply = thread.reply.reserved = undefined;
  wake(kernel, thread);
  lendContext(kernel, notification, thread);
  return true;
}

function takeNotice({ server, delivery, incoming }: Thread): void {
  const notice = server.notices.values().next().value!;
  server.notices.delete(notice);
  delivery.kind = notice.kind;
  delivery.subject = notice.subject;
  delivery.badge = 0;
  if (notice.message) incoming.copyFrom(notice.message);
  const { about } = notice;
  if (about.type === "reply") {
    about.notices?.delete(notice);
    server.workingOn = about.serial;
  } else {
    server.couriers.delete(about);
    about.notice = undefined;
    about.busy = false;
    dropIfLong(notice.message!);
    server.workingOn = about.sentFor;
  }
}
