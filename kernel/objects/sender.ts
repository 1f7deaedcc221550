// Whoever can make a call, and the call that it is in the middle of.
//
// Most calls are made by threads. The rest are made by a proxy, which has no code and no time of
// its own: a courier's call, the page fault of a lease copy, the timeout fault of a parent context,
// and a call from the host. Endpoints and reply objects treat both alike, so the fields that IPC
// needs are in one base class. This file holds their state, and ipc/ changes it.

import type { Lease, LeaseAccess } from "../../libsos/abi/description.ts";
import type { CheckedMethod } from "../ipc/checker.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import type { ThreadQueue } from "../scheduling/thread_queue.ts";
import type { CSpace } from "./capability.ts";
import { KernelMessage } from "./kernel_message.ts";
import type { CallTable, Endpoint, Notification, Reply } from "./objects.ts";
import type { Thread } from "./thread.ts";

export type Sender = Thread | ProxySender;

export type ThreadState =
  /** Stopped until somebody resumes it. A proxy is in this state between its calls. */
  | "suspended"
  /** Runs whenever it has a context with budget, and the highest priority on that core. */
  | "runnable"
  /** Queued on an endpoint, with a request that no server has received yet. */
  | "sending"
  /** Queued on an endpoint, waiting for a request. */
  | "receiving"
  /** Held in a reply object until its call is answered. */
  | "calling"
  /** Queued on a notification. */
  | "waiting"
  /** Its guest has executed WFI, and waits for an interrupt or for its timer. */
  | "standby"
  /** Waiting for the host to finish a device's method. */
  | "device";

/**
 * How a request named its method, which also decides the form of its answer: by the message's
 * label, by a number in its first word, by the number of an `svc #0`, or by a kind of fault.
 */
export type Gate = "label" | "number" | "trap" | "fault";

/** The capabilities and leases in a checked message. */
export interface Carried {
  /** Each capability pointer as its sender gave it, and the index of its word. */
  // @bound MAX_CARRIED
  caps: { word: number; pointer: number }[];
  // @bound MAX_CARRIED
  leases: (Lease & { access: LeaseAccess })[];
}

/** A checked request, from its send to its answer. Its words stay in the sender's `outgoing`. */
export interface Call {
  method: CheckedMethod;
  gate: Gate;
  endpoint: Endpoint;
  badge: number;
  /** Unique to this call. It stays the same if the call is forwarded or sent again. */
  serial: number;
  wantsReply: boolean;
  carried: Carried | undefined;
  /** The call table that it came through, and its place there, for forwarding. */
  table: CallTable | undefined;
  port: number;
  /** The crashes of its server that are laid to it. See ipc/server_crash.ts. */
  blame: number;
}

export abstract class SenderBase {
  name = "";
  state: ThreadState = "suspended";
  priority = 0;

  /** The queue that it is in, be that a core's, an endpoint's or a notification's. */
  queue: ThreadQueue<this> | undefined;
  next: this = this;
  previous: this = this;
  /** The endpoint or notification whose queue it is in. */
  blockedOn: Endpoint | Notification | undefined;

  /** The kernel's own copies of the message that it sends, and of the one that it will be given. */
  readonly outgoing: KernelMessage = new KernelMessage();
  readonly incoming: KernelMessage = new KernelMessage();
  /** The form that the result of its system call takes. */
  gate: Gate = "label";
  /** Set while it is sending or calling. */
  call: Call | undefined;
  /** The reply object that holds it while it is calling, or that it offers while receiving. */
  reply: Reply | undefined;
  /** Whoever receives its call is asked to answer early. */
  cancelRequested = false;
  // Updated upstream
  /** The context of the caller that it works for. See `Thread.chargeCallers`. */ payer:
    | SchedContext
    | undefined;
  /** Stands for the device answer that it waits for, so that a stale one can be told apart. */
  deviceTicket: object | undefined;
  //
  /** Stands for its unfinished call of an object or a device, so that a stale one can be told. */ ticket:
    | object
    | undefined;
  //Stashed changes

  /** The thread whose memory and capabilities its messages refer to. */ abstract readonly owner:
    Thread;

  /** The capability space that its pointers index. */
  get space(): CSpace | undefined {
    return this.owner.cspace?.object;
  }

  leaveQueue(): void {
    this.queue?.remove(this);
    this.blockedOn = undefined;
  }
}

export type OnAnswer = () => void;

/** Makes one call at a time in the name of `owner`, which goes on meanwhile. */
export class ProxySender extends SenderBase {
  readonly type = "proxy";
  /** It has no time to donate. */
  readonly context: undefined;
  owner!: Thread;
  /** Called where a thread would be woken. The answer is in `incoming`. */
  onAnswer!: OnAnswer;

  constructor(owner: Thread, onAnswer: OnAnswer) {
    super();
    this.actFor(owner, onAnswer);
  }

  /** Readies it for another call. Reuse saves allocating its two messages. */
  actFor(owner: Thread, onAnswer: OnAnswer): this {
    this.owner = owner;
    this.onAnswer = onAnswer;
    this.name = owner.name;
    this.priority = owner.priority;
    this.payer = owner.payer ?? owner.context;
    this.cancelRequested = false;
    return this;
  }
}
