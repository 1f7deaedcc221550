// Notifications and notices: the news that reaches a thread without anybody waiting for it.

import { Delivery, Label } from "../../libsos/abi/buffer.ts";
import { canWake, lend, shed } from "../scheduling/donation.ts";
import { nudge } from "../interrupts.ts";
import type { Kernel } from "../kernel.ts";
import type { Notification } from "../objects/objects.ts";
import { block, wake } from "../scheduling/scheduler.ts";
import type { Notice, Thread } from "../objects/thread.ts";

export function signal(kernel: Kernel, notification: Notification, badge: number): void {
  notification.bits = ((notification.bits ?? 0) | badge) >>> 0;
  offerNews(kernel, notification.waiters.first ?? notification.boundThread);
}

export function post(kernel: Kernel, thread: Thread, notice: Notice): void {
  thread.notices.add(notice);
  offerNews(kernel, thread);
}

/** Blocks a thread on a notification. Waiting on its bound one also hears its notices. */
export function wait(kernel: Kernel, thread: Thread, notification: Notification): void {
  block(thread, "waiting");
  shed(kernel, thread);
  thread.blockedOn = notification;
  notification.waiters.append(thread);
}

/** The notification whose signals would end the thread's wait. */
function heardBy(thread: Thread): Notification | undefined {
  return thread.blockedOn?.type === "notification" ? thread.blockedOn : thread.notification;
}

/**
 * Wakes a thread that waits or receives, if there is a notice or a signal for it. A passive thread
 * with no context to borrow sleeps on, and the news keeps.
 */
export function offerNews(kernel: Kernel, thread: Thread | undefined): boolean {
  if (thread?.dispatcher) nudge(kernel, thread);
  if (thread?.state !== "receiving" && thread?.state !== "waiting") return false;
  const notification = heardBy(thread);
  const hasNotice = thread.notices.size > 0 && notification === thread.notification;
  if (!hasNotice && notification?.bits === undefined) return false;
  if (!canWake(thread, notification)) return false;
  thread.incoming.begin(Label.plain);
  thread.serial = 0;
  if (hasNotice) takeNotice(thread);
  else {
    thread.delivery = Delivery.signal;
    thread.badge = notification!.bits!;
    notification!.bits = undefined;
  }
  if (thread.reply) thread.reply = thread.reply.reserved = undefined;
  wake(kernel, thread);
  lend(kernel, notification, thread);
  return true;
}

function takeNotice(thread: Thread): void {
  const notice = thread.notices.values().next().value!;
  thread.notices.delete(notice);
  thread.delivery = notice.delivery;
  thread.subject = notice.subject;
  thread.badge = 0;
  if (notice.message) thread.incoming.copyFrom(notice.message);
  const { about } = notice;
  if (about.type === "reply") about.notices?.delete(notice);
  else {
    thread.couriers.delete(about);
    about.errand = about.notice = undefined;
  }
}
