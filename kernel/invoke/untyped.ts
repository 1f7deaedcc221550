// Retyping: making objects out of untyped memory.
//
// The new object's capability is a child of the untyped's, so revoking an untyped destroys all that
// was made from it and brings the memory back. Nothing that held old data is handed out uncleared.

import { type CapPointer, PAGE_SIZE } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type * as Objects from "../../libsos/abi/objects.ts";
import type { Received } from "../../libsos/abi/protocol.ts";
import { AddressSpace, clearPage, PageTable } from "../memory/address_space.ts";
import { Capability, CSpace } from "../objects/capability.ts";
import { Interface } from "../ipc/checker.ts";
import { parseDescriptions } from "../ipc/descriptions.ts";
import { Cost } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import {
  CallTable,
  Courier,
  Endpoint,
  Frames,
  type KernelObject,
  Notification,
  Reply,
} from "../objects/objects.ts";
import { SchedContext } from "../scheduling/sched_context.ts";
import { Thread } from "../objects/thread.ts";
import { Untyped } from "../objects/untyped.ts";
import { makeVcpu } from "../virtualization/methods.ts";
import type { Implementation, Invocation } from "./invocation.ts";

type Type = Received<typeof Objects.Untyped.methods.retype.request>["type"];

const DEFAULT_SLOTS = 256;
const SLOT_BYTES = 32;
const MAX_ASID = 0xffff;

function powerOfTwo(bytes: number): number {
  return 2 ** Math.ceil(Math.log2(bytes));
}

/** A new object, and the bytes that it is charged. */
function make(kernel: Kernel, type: Type, size: number | undefined): [KernelObject, number] {
  switch (type) {
    case "untyped":
      return [new Untyped(), (size ?? 1) * PAGE_SIZE];
    case "frames":
      return [new Frames(), (size ?? 1) * PAGE_SIZE];
    case "cspace":
      return [new CSpace(size ?? DEFAULT_SLOTS), powerOfTwo((size ?? DEFAULT_SLOTS) * SLOT_BYTES)];
    case "thread":
      return [new Thread(), 4096];
    case "courier":
      return [new Courier(), 2048];
    case "context":
      return [new SchedContext(kernel.cores[0]!), 1024];
    case "callTable":
      return [new CallTable(), 512];
    case "notification":
      return [new Notification(), 64];
    case "reply":
      return [new Reply(), 64];
    case "pageTable":
      return [new PageTable(), PAGE_SIZE];
    case "addressSpace":
      if (kernel.freeAsids.length === 0 && kernel.nextAsid > MAX_ASID) {
        throw new Failure(Errno.ENOSPC, "every ASID is in use");
      }
      return [new AddressSpace(), PAGE_SIZE];
  }
}

function retype(
  { kernel, caller, cap, object: untyped }: Invocation<Untyped>,
  object: KernelObject,
  bytes: number,
): { cap: CapPointer } {
  const space = caller.space!;
  const slot = space.choose();
  const stale = untyped.allocate(object, bytes);
  if (object.type === "untyped") object.untouchedFrom = object.physical + stale;
  if (object.type === "addressSpace") {
    object.asid = kernel.freeAsids.pop() ?? kernel.nextAsid++;
    clearPage(kernel, object.physical);
  }
  if (object.type === "frames" && stale > 0) {
    // Another thread may use the capability meanwhile, but reaches no page that is yet to be cleared.
    object.stalePages = Math.ceil(stale / PAGE_SIZE);
    kernel.defer(() => {
      if (object.dead) return true;
      clearPage(kernel, object.physical + (object.stalePages - 1) * PAGE_SIZE);
      return --object.stalePages === 0;
    });
  }
  return { cap: space.fill(slot, new Capability(object, cap)) as CapPointer };
}

export const untypedMethods: Implementation<typeof Objects.Untyped, Untyped> = {
  retype({ type, size }, invocation) {
    const [object, bytes] = make(invocation.kernel, type, size);
    return retype(invocation, object, bytes);
  },

  retypeEndpoint({ protocols }, invocation) {
    const endpoint = new Endpoint(new Interface(parseDescriptions(protocols)));
    const made = retype(invocation, endpoint, powerOfTwo(Math.max(protocols.length, 64)));
    invocation.kernel.spendInPieces(Cost.word * Math.ceil(protocols.length / 8));
    return made;
  },

  retypeVcpu: (_, invocation) =>
    makeVcpu(invocation.kernel, (vcpu) => {
      // Other threads have run meanwhile.
      if (!invocation.cap.object) throw new Failure(Errno.EBADF, "the untyped has been deleted");
      return retype(invocation, vcpu, PAGE_SIZE);
    }),

  usage: (_, { object }) => ({ size: object.bytes, used: object.used, objects: object.objects }),
};
