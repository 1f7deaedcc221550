// Leases: copying to and from the memory of the caller that a reply object holds.

import { Delivery } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { ADDRESS_LIMIT } from "../memory/address_space.ts";
import { copyCost } from "../costs.ts";
import { errandFor } from "../extensions/courier.ts";
import { pageFault, sendFault } from "../ipc/faults.ts";
import type { Kernel } from "../kernel.ts";
import type { Courier, Reply } from "../objects/objects.ts";
import { notifyHolder, requestCancel } from "../ipc/reply.ts";
import type { Thread } from "../objects/thread.ts";
import { copyUser } from "../memory/user_memory.ts";
import { transfer } from "./device.ts";
import type { Implementation, Invocation } from "./invocation.ts";

/** How many bytes from `address` on the call lent for `access`. */
function lent(caller: Thread, address: number, access: "read" | "write"): number {
  const { method, carried } = caller.call!;
  if (method.lendsAll) return ADDRESS_LIMIT - address;
  let most = 0;
  for (const lease of carried?.leases ?? []) {
    if (lease.access !== access || address < lease.address) continue;
    most = Math.max(most, Math.min(lease.address + lease.length, ADDRESS_LIMIT) - address);
  }
  return most;
}

function copy(
  { kernel, object: reply }: Invocation<Reply>,
  address: number,
  data: Uint8Array,
  direction: "read" | "readUntilZero" | "write",
): { copied: number; waiting: boolean } {
  const { caller } = reply;
  if (!caller) throw new Failure(Errno.EFAULT, "the caller is gone");
  const access = direction === "write" ? "write" : "read";
  const limit = lent(caller, address, access);
  if (limit < (direction === "readUntilZero" ? 1 : data.length)) throw new Failure(Errno.EFAULT);
  const most = Math.min(limit, Objects.MAX_COPY_BYTES);
  const part = data.length > most ? data.subarray(0, most) : data;
  const { bytes, status } = copyUser(kernel, caller.owner, address, part, direction);
  kernel.spend(copyCost(bytes));
  if (status !== 0 && !reply.pageIn) {
    const length = direction === "readUntilZero" ? 1 : part.length - bytes;
    pageIn(kernel, reply, pageFault(caller.owner, address + bytes, access, status, length));
  }
  return { copied: bytes, waiting: status !== 0 };
}

/** Sends the caller's pager a fault in the caller's name, and tells the holder how it ends. */
function pageIn(kernel: Kernel, reply: Reply, fault: Record<string, unknown>): void {
  const { owner } = reply.caller!;
  const errand = reply.pageIn = errandFor(owner, () => {
    reply.pageIn = undefined;
    notifyHolder(kernel, reply, Delivery.resident, errand.incoming);
  });
  if (sendFault(kernel, errand, owner.faultHandler, FaultKind.page, fault)) return;
  reply.pageIn = undefined;
  throw new Failure(Errno.EFAULT);
}

export const replyMethods: Implementation<typeof Objects.Reply, Reply> = {
  read: ({ address, into, untilZero }, invocation) =>
    copy(invocation, address, into, untilZero ? "readUntilZero" : "read"),
  write: ({ address, from }, invocation) => copy(invocation, address, from, "write"),

  transfer(request, invocation) {
    const { kernel, object: { caller } } = invocation;
    const { method, address, length } = request;
    const device = invocation.capAt(request.device, "device", "device").object!;
    if (!device.methods[method]) throw new Failure(Errno.ENOSYS, `${device.name} has no ${method}`);
    if (!caller) throw new Failure(Errno.EFAULT, "the caller is gone");
    const access = method === "readAt" ? "write" : "read";
    if (lent(caller, address, access) < length) throw new Failure(Errno.EFAULT);
    return transfer(kernel, device, caller.owner, request);
  },
};

export const courierMethods: Implementation<typeof Objects.Courier, Courier> = {
  interrupt(_, { kernel, object }) {
    if (object.errand) requestCancel(kernel, object.errand);
  },
};
