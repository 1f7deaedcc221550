// Calls that leave their thread free. The call is made by an errand: a thread without code, which
// borrows its owner's priority, memory and capabilities, and has no context to donate.

import { Delivery } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Kernel } from "../kernel.ts";
import { post } from "../ipc/notification.ts";
import type { Courier } from "../objects/objects.ts";
import { withdraw } from "../ipc/reply.ts";
import { Thread } from "../objects/thread.ts";

export function errandFor(
  owner: Thread,
  finished: () => void,
  errand: Thread = new Thread(),
): Thread {
  errand.owner = owner;
  errand.name = owner.name;
  errand.priority = owner.priority;
  errand.finished = finished;
  errand.cancelRequested = false;
  return errand;
}

/** Gives the courier `owner`'s outgoing message. Its end will be a notice to `owner`. */
export function dispatchCourier(kernel: Kernel, courier: Courier, owner: Thread): Thread {
  if (courier.errand) throw new Failure(Errno.EBUSY, "the courier is out on a call");
  const subject = owner.replyPointer;
  const errand = errandFor(owner, () => {
    courier.notice = {
      delivery: Delivery.completion,
      subject,
      about: courier,
      message: errand.incoming,
    };
    post(kernel, owner, courier.notice);
  }, courier.spare);
  errand.outgoing.copyFrom(owner.outgoing);
  owner.couriers.add(courier);
  return courier.errand = courier.spare = errand;
}

/** Abandons a courier's call, or its undelivered answer. */
export function recallCourier(kernel: Kernel, courier: Courier): void {
  const { errand, notice } = courier;
  if (!errand) return;
  withdraw(kernel, errand);
  // It may be recalled by the very call that it is making.
  errand.finished = () => {};
  errand.owner.couriers.delete(courier);
  if (notice) errand.owner.notices.delete(notice);
  courier.errand = courier.notice = undefined;
}
