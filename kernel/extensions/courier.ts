// Couriers: calls that leave their thread free to go on.
//
// A server has one thread, and must not stop serving while it waits for another server. So it hands
// the request to a courier, whose proxy makes the call with the thread's priority, memory and
// capabilities. The answer comes back as a notice, at one of the thread's later receives. A proxy
// has no context, so a courier donates no time.
//
// This file only uses ipc/, which knows nothing of couriers but that a notice may be about one.

import { Delivery } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { dropIfLong } from "../ipc/long_message.ts";
import { postNotice } from "../ipc/notification.ts";
import { cancelIpc } from "../ipc/reply.ts";
import type { Kernel } from "../kernel.ts";
import type { Courier } from "../objects/objects.ts";
import { type OnAnswer, ProxySender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";

/** Gives the courier `owner`'s outgoing message, and returns the proxy that is to send it. */
export function loadCourier(kernel: Kernel, courier: Courier, owner: Thread): ProxySender {
  if (courier.busy) throw new Failure(Errno.EBUSY, "the courier is out on a call");
  const subject = owner.syscall.reply;
  const onAnswer: OnAnswer = () => {
    const message = proxy.incoming;
    courier.notice = { kind: Delivery.completion, about: courier, subject, message };
    postNotice(kernel, owner, courier.notice);
  };
  const proxy = courier.proxy?.actFor(owner, onAnswer) ?? new ProxySender(owner, onAnswer);
  proxy.outgoing.account = proxy.incoming.account = owner.server;
  proxy.outgoing.copyFrom(owner.outgoing);
  courier.proxy = proxy;
  courier.busy = true;
  courier.sentFor = owner.server.workingOn;
  owner.server.couriers.add(courier);
  return proxy;
}

/** Abandons a courier's call, or its answer if that has not been delivered yet. */
export function cancelCourier(kernel: Kernel, courier: Courier): void {
  if (!courier.busy) return;
  const proxy = courier.proxy!;
  const { couriers, notices } = proxy.owner.server;
  cancelIpc(kernel, proxy);
  dropIfLong(proxy.incoming);
  // The call that cancels it may be the very one that it is making, which will still finish.
  proxy.onAnswer = () => {};
  couriers.delete(courier);
  if (courier.notice) notices.delete(courier.notice);
  courier.notice = undefined;
  courier.busy = false;
}
