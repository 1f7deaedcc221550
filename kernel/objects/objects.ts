// Every kind of kernel object. The small ones are defined here.

import type { AddressSpace, PageTable } from "../memory/address_space.ts";
import type { Capability, CSpace } from "./capability.ts";
import type { Interface } from "../ipc/checker.ts";
import type { Core } from "../core.ts";
import { Counted } from "./counted.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import type { Notice, Thread } from "./thread.ts";
import { ThreadQueue } from "../scheduling/thread_queue.ts";
import type { Untyped } from "./untyped.ts";

export type KernelObject =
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

/** A rendezvous. At most one of its two queues holds threads that could be paired. */
export class Endpoint extends Counted {
  readonly type = "endpoint";
  readonly senders: ThreadQueue = new ThreadQueue();
  readonly receivers: ThreadQueue = new ThreadQueue();
  /** Who received last: the thread that a queued sender is really waiting for. */
  server: Thread | undefined;

  constructor(readonly protocols: Interface) {
    super();
  }
}

/** A word of signals, each the badge of a capability that was sent to. */
export class Notification extends Counted {
  readonly type = "notification";
  /** Unsignalled while undefined. An unbadged signal leaves 0. */
  bits: number | undefined;
  readonly waiters: ThreadQueue = new ThreadQueue();
  boundThread: Thread | undefined;
  /** Lent to a passive thread that this notification wakes. */
  context: SchedContext | undefined;
}

/** Holds a caller from the receive to the answer. */
export class Reply extends Counted {
  readonly type = "reply";
  /** Undefined when free, and once the caller is gone. */
  caller: Thread | undefined;
  /** The thread that received the call, until the call is answered. */
  holder: Thread | undefined;
  /** Its neighbours among the replies of its holder. */
  earlier: Reply | undefined;
  later: Reply | undefined;
  /** The pointer by which the holder knows this object. */
  pointer = 0;
  /** The context that came with the call. */
  context: SchedContext | undefined;
  /** The thread that waits, as a receiver, to fill this object. */
  reserved: Thread | undefined;
  /** Carries a page fault to the caller's pager while a lease copy waits. */
  pageIn: Thread | undefined;
  /** About this call, and not yet delivered to the holder. */
  notices: Set<Notice> | undefined;
}

/** A thread without code, which makes one call at a time for whoever sends it. */
export class Courier extends Counted {
  readonly type = "courier";
  /** From the call until its answer has been delivered. */
  errand: Thread | undefined;
  /** That answer, while it waits to be delivered. */
  notice: Notice | undefined;
  /** Kept to be sent again. */
  spare: Thread | undefined;
}

/** Endpoints in order. A call goes to the first that has a method for it. */
export class CallTable extends Counted {
  readonly type = "callTable";
  ports: Capability<Endpoint>[] = [];
}

export class Frames extends Counted {
  readonly type = "frames";
  /** How many of its first pages the retype has yet to clear. */
  stalePages = 0;
}

export class SchedControl extends Counted {
  readonly type = "schedControl";

  constructor(readonly core: Core) {
    super();
  }
}

export class IrqControl extends Counted {
  readonly type = "irqControl";
}

export class IrqHandler extends Counted {
  readonly type = "irqHandler";
  notification: Capability<Notification> | undefined;

  constructor(readonly irq: number, readonly core: Core) {
    super();
  }
}

/** The authority to start workers, each of which costs the host a thread. */
export class WorkerControl extends Counted {
  readonly type = "workerControl";
}

/** One function for each method of a device's protocol. Leases arrive as bytes. */
export type DeviceMethods = Record<string, (request: Record<string, unknown>) => unknown>;

export class Device extends Counted {
  readonly type = "device";

  constructor(
    readonly name: string,
    readonly protocols: Interface,
    readonly methods: DeviceMethods,
  ) {
    super();
  }
}
