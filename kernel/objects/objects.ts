// Every type of kernel object. The small ones are defined here.
//
// An object is only state. What can be done with it is in invoke/, and how it is destroyed is in
// lifetime.ts. Both go by `KernelObject`, so when a type is added there, the type checker names
// each place that must say something about it.
//
// A new type also needs a protocol in libsos/abi/objects.ts, and a method of `Untyped` that makes
// it. (The list of types that `retype` takes is published, and cannot grow.) "Adding an object" in
// docs/kernel-source.md goes through every step.

import type { AddressSpace, PageTable } from "../memory/address_space.ts";
import type { Capability, CSpace } from "./capability.ts";
import type { Interface } from "../ipc/checker.ts";
import type { Core } from "../core.ts";
import type { Vcpu } from "../virtualization/vcpu.ts";
import { BaseObject } from "./base_object.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import type { ProxySender, Sender } from "./sender.ts";
import type { Notice, Thread } from "./thread.ts";
import { ThreadQueue } from "../scheduling/thread_queue.ts";
import type { Untyped } from "./untyped.ts";

export type KernelObject =
  | Vcpu
  | Untyped
  | CSpace
  | Thread
  | Courier
  | SchedContext
  | SchedControl
  | Endpoint
  | Notification
  | Reply
  | CallTable
  | Frames
  | PageTable
  | AddressSpace
  | IrqControl
  | IrqHandler
  | WorkerControl
  | Device;

export type ObjectOf<Type extends KernelObject["type"]> = Extract<KernelObject, { type: Type }>;

/** Where senders and receivers meet. Unless it is `pairing`, one of its queues is empty. */
export class Endpoint extends BaseObject {
  readonly type = "endpoint";
  readonly senders: ThreadQueue<Sender> = new ThreadQueue();
  readonly receivers: ThreadQueue = new ThreadQueue();
  /** The thread that received here last, and so the one that a queued sender is waiting for. */
  server: Thread | undefined;
  /** A receiver has refused a sender, and the kernel has yet to try the others. */
  pairing = false;
  /** Set while `cancelBadgedSends` goes through the senders. */
  cancelling: { badge: number } | undefined;

  constructor(readonly protocols: Interface) {
    super();
  }
}

/** A word of bits. A signal sets those of the badge of the capability that it came through. */
export class Notification extends BaseObject {
  readonly type = "notification";
  /** Undefined while there is no signal. A signal with no badge makes it 0. */
  bits: number | undefined;
  readonly waiters: ThreadQueue = new ThreadQueue();
  boundThread: Thread | undefined;
  /** Lent to a passive thread that this notification wakes. */
  boundContext: SchedContext | undefined;

  /** The thread that would hear a signal. */
  get listener(): Thread | undefined {
    return this.waiters.first ?? this.boundThread;
  }
}

/** Holds a caller from the receive to the answer. */
export class Reply extends BaseObject {
  readonly type = "reply";
  /** Undefined when free, and once the caller is gone. */
  caller: Sender | undefined;
  /** The serial number of its call. */
  serial = 0;
  /** The thread that received the call, until the call is answered. */
  holder: Thread | undefined;
  /** Its neighbours among the replies of its holder. */
  earlier: Reply | undefined;
  later: Reply | undefined;
  /** The pointer by which the holder knows this object. */
  pointer = 0;
  /** The context that was last donated with it, and its place in that context's chain. */
  donated: SchedContext | undefined;
  depth = 0;
  /** The thread that waits, as a receiver, to fill this object. */
  reserved: Thread | undefined;
  /** Carries a page fault to the caller's pager while a lease copy waits. */
  pageIn: ProxySender | undefined;
  /** About this call, and not yet delivered to the holder. */
  // @bound 3: one of each kind
  notices: Set<Notice> | undefined;

  /** The context that the call donated, unless that has been taken back. */
  get context(): SchedContext | undefined {
    return this.donated?.chain.has(this) ? this.donated : undefined;
  }
}

/** Makes one call at a time for a thread that goes on meanwhile. See extensions/courier.ts. */
export class Courier extends BaseObject {
  readonly type = "courier";
  /** True from the call until its answer has been delivered. */
  busy = false;
  /** Makes the call. It is kept for the next one. */
  proxy: ProxySender | undefined;
  /** The answer, while it waits to be delivered. */
  notice: Notice | undefined;
  /** The serial number of the request that its thread was working on when it sent the courier. */
  sentFor = 0;
}

/** Endpoints in order. A call goes to the first that has a method for it. */
export class CallTable extends BaseObject {
  readonly type = "callTable";
  // @bound MAX_CALL_TABLE_LENGTH
  ports: Capability<Endpoint>[] = [];
  /** Ports that were replaced, and are yet to be deleted. */
  readonly retired: Capability<Endpoint>[] = [];
}

/** A run of physical pages. */
export class Frames extends BaseObject {
  readonly type = "frames";
  /** How many of its first pages the retype has yet to clear. */
  stalePages = 0;
}

/** The authority to hand out one core's time. */
export class SchedControl extends BaseObject {
  readonly type = "schedControl";

  constructor(readonly core: Core) {
    super();
  }
}

/** The authority to make handlers of interrupts. */
export class IrqControl extends BaseObject {
  readonly type = "irqControl";
}

/** The right to one interrupt, which signals `notification`. */
export class IrqHandler extends BaseObject {
  readonly type = "irqHandler";
  notification: Capability<Notification> | undefined;

  constructor(readonly irq: number, readonly core: Core) {
    super();
  }
}

/** The authority to start workers, each of which costs the host a thread. */
export class WorkerControl extends BaseObject {
  readonly type = "workerControl";
}

/** One function for each method of a device's protocol. Leases arrive as bytes. */
export type DeviceMethods = Record<string, (request: Record<string, unknown>) => unknown>;

/** Something of the host's or the board's that a thread can call. */
export class Device extends BaseObject {
  readonly type = "device";

  constructor(
    readonly name: string,
    readonly protocols: Interface,
    readonly methods: DeviceMethods,
  ) {
    super();
  }
}
