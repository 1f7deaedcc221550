// The methods of reply objects and couriers. Most are lease copies: a server reads and writes the
// memory that its caller lent with the call.
//
// A server must never block on a caller's absent page, or one client could stall it for all. So the
// copy stops there, a proxy sends the page fault in the caller's name, and a notice tells the server
// when to try again.

import { Delivery } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import { ADDRESS_LIMIT } from "../memory/address_space.ts";
import { copyCost, PIECE_BYTES } from "../costs.ts";
import { pageFault, sendFault } from "../ipc/faults.ts";
import type { Kernel } from "../kernel.ts";
import type { Courier, Reply } from "../objects/objects.ts";
import { notifyHolder } from "../ipc/notification.ts";
import { requestCancel } from "../ipc/reply.ts";
import { ProxySender, type Sender } from "../objects/sender.ts";
import { copyUser } from "../memory/user_memory.ts";
import { transfer } from "./device.ts";
import { type Implementation, type Invocation, Rest } from "./invocation.ts";

/** How many bytes from `address` on the call lent for `access`. */
function lent(caller: Sender, address: number, access: "read" | "write"): number {
  const { method, carried, gate } = caller.call!;
  // If the fault of a copy lent memory, a copy from that could fault in turn, and so on without end.
  if (gate === "fault" && caller.type === "proxy") return 0;
  if (method.lendsAll) return ADDRESS_LIMIT - address;
  let longest = 0;
  for (const lease of carried?.leases ?? []) {
    if (lease.access !== access || address < lease.address) continue;
    longest = Math.max(longest, Math.min(lease.address + lease.length, ADDRESS_LIMIT) - address);
  }
  return longest;
}

type Direction = "read" | "readUntilZero" | "write";
type Copied = { copied: number; waiting: boolean };

/** The most bytes that may be copied. All of `data` must be lent, but a string may end sooner. */
function mayCopy(reply: Reply, address: number, data: Uint8Array, direction: Direction): number {
  if (!reply.caller) throw new Failure(Errno.EFAULT, "the caller is gone");
  const limit = lent(reply.caller, address, direction === "write" ? "write" : "read");
  if (limit < (direction === "readUntilZero" ? 1 : data.length)) throw new Failure(Errno.EFAULT);
  return Math.min(limit, Objects.MAX_COPY_BYTES);
}

function copy(
  { kernel, object: reply }: Invocation<Reply>,
  address: number,
  data: Uint8Array,
  direction: Direction,
): Copied | Rest<Copied> {
  const size = mayCopy(reply, address, data, direction);
  const allowed = data.length > size ? data.subarray(0, size) : data;
  return copyFrom(kernel, reply, address, allowed, direction, 0);
}

/** Copies one piece of `data`, from byte `done` on. */
function copyFrom(
  kernel: Kernel,
  reply: Reply,
  address: number,
  data: Uint8Array,
  direction: Direction,
  done: number,
): Copied | Rest<Copied> {
  const { call, owner } = reply.caller!;
  // @bound PIECE_BYTES
  const part = data.length > PIECE_BYTES ? data.subarray(done, done + PIECE_BYTES) : data;
  const { bytes, status } = copyUser(kernel, owner, address + done, part, direction);
  kernel.spend(copyCost(Math.min(bytes, part.length)));
  const copied = done + bytes;
  if (status !== 0 && !reply.pageIn) {
    const access = direction === "write" ? "write" : "read";
    const length = direction === "readUntilZero" ? 1 : data.length - copied;
    pageIn(kernel, reply, pageFault(owner, address + copied, access, status, length));
  }
  const ended = copied === data.length || (direction === "readUntilZero" && data[copied - 1] === 0);
  if (ended || status !== 0) return { copied, waiting: status !== 0 };
  return new Rest(() => {
    if (reply.caller?.call !== call) throw new Failure(Errno.EFAULT, "the caller is gone");
    return copyFrom(kernel, reply, address, data, direction, copied);
  });
}

/** Sends the caller's pager a fault in the caller's name, and tells the holder how it ends. */
function pageIn(kernel: Kernel, reply: Reply, fault: Record<string, unknown>): void {
  const { owner } = reply.caller!;
  const proxy = reply.pageIn = new ProxySender(owner, () => {
    reply.pageIn = undefined;
    notifyHolder(kernel, reply, Delivery.resident, proxy.incoming);
  });
  if (sendFault(kernel, proxy, owner.faultHandler, FaultKind.page, fault)) return;
  reply.pageIn = undefined;
  throw new Failure(Errno.EFAULT);
}

export const replyMethods: Implementation<typeof Objects.Reply, Reply> = {
  read: ({ address, into, untilZero }, invocation) =>
    copy(invocation, address, into, untilZero ? "readUntilZero" : "read"),
  write: ({ address, from }, invocation) => copy(invocation, address, from, "write"),

  // No thread runs during one step of the kernel, so the read and the write are atomic together.
  compareExchange({ address, expected, desired }, invocation) {
    if (address % 4 !== 0) throw new Failure(Errno.EINVAL, "address: must be a multiple of 4");
    const word = new Uint32Array(1);
    // @bound 4
    const bytes = new Uint8Array(word.buffer);
    // A word takes one piece.
    const { waiting } = copy(invocation, address, bytes, "read") as Copied;
    const found = word[0]!;
    if (waiting || found !== expected) return { found, waiting };
    word[0] = desired;
    return { found, waiting: (copy(invocation, address, bytes, "write") as Copied).waiting };
  },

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

  caller(_, { object: { caller } }) {
    if (!caller) throw new Failure(Errno.ESRCH, "the caller is gone");
    return { name: caller.name };
  },
};

export const courierMethods: Implementation<typeof Objects.Courier, Courier> = {
  interrupt(_, { kernel, object }) {
    if (object.busy) requestCancel(kernel, object.proxy!);
  },
};
