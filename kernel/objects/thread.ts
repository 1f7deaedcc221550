// A thread, and the call that it may be in the middle of.

import { RegisterFile } from "../../hw/cpu/registers.ts";
import type { HostWorker } from "../../host/worker/host_worker.ts";
import type { Lease, LeaseAccess } from "../../libsos/abi/description.ts";
import { Message } from "../../libsos/abi/message.ts";
import type { AddressSpace } from "../memory/address_space.ts";
import type { Capability, CSpace } from "./capability.ts";
import type { CheckedMethod } from "../ipc/checker.ts";
import type { Core } from "../core.ts";
import { Counted } from "./counted.ts";
import type { Grace } from "../extensions/non_preemption.ts";
import { HeldReplies } from "../ipc/held_replies.ts";
import type { CallTable, Courier, Endpoint, Notification, Reply } from "./objects.ts";
import type { ReleaseQueue } from "../scheduling/release_queue.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import type { ThreadQueue } from "../scheduling/thread_queue.ts";

export type ThreadState =
  | "suspended"
  /** Runs whenever it has a context with budget and the highest priority. */
  | "runnable"
  /** Queued on an endpoint, with a request or for one. */
  | "sending"
  | "receiving"
  /** Held in a reply object. */
  | "calling"
  /** Queued on a notification. */
  | "waiting"
  /** The host has yet to finish what it asked of a device. */
  | "device";

/** How a request found its method, which also decides how its answer is given. */
export type Gate = "label" | "number" | "trap" | "fault";

/** The authority in a checked message. */
export interface Carried {
  /** Indexes of the words that are capability pointers. */
  capWords: number[];
  leases: (Lease & { access: LeaseAccess })[];
}

/** A checked request, from its send to its answer. Its words stay in the thread's `outgoing`. */
export interface Call {
  method: CheckedMethod;
  gate: Gate;
  endpoint: Endpoint;
  badge: number;
  serial: number;
  wantsReply: boolean;
  /** Whether capabilities may travel with it, either way. */
  mayGrant: boolean;
  carried: Carried | undefined;
  /** The table that it came through, and its place there, for forwarding. */
  table: CallTable | undefined;
  port: number;
  /** How many servers have crashed just after receiving it. */
  crashes: number;
}

/** News for a thread's next receive: a `Delivery` about a reply object or a courier. */
export interface Notice {
  delivery: number;
  subject: number;
  about: Reply | Courier;
  message: Message | undefined;
}

/** One bounded step of a long operation. It returns true when the operation is done. */
export type Work = () => boolean;

/** A worker's buffer, as the kernel sees it. Nothing in it can be trusted, or read twice. */
export interface WorkerBuffer {
  halves: Int32Array;
  bytes: Uint8Array;
}

export const NO_DELIVERY = -1;
export const NO_TRAP = -1;

export class Thread extends Counted {
  readonly type = "thread";
  name = "";
  state: ThreadState = "suspended";
  priority = 0;
  maxPriority = 0;

  cspace: Capability<CSpace> | undefined;
  addressSpace: Capability<AddressSpace> | undefined;
  callTable: Capability<CallTable> | undefined;
  faultHandler: Capability<Endpoint | CallTable> | undefined;
  timeoutHandler: Capability<Endpoint | CallTable> | undefined;
  notification: Notification | undefined;
  ipcBuffer = 0;
  /** The address of its dispatcher, or 0, and whether it goes on from the disabled save area. */
  dispatcher = 0;
  savedDisabled = false;
  /** Set if it may put off a preemption. */
  grace: Grace | undefined;

  /** The context bound to it. A thread without one is passive. */
  home: SchedContext | undefined;
  /** The context that it runs on now: its own, a donated one, or none. */
  context: SchedContext | undefined;

  // Where it is: running on a core, in a queue, or waiting for budget. At most one of these.
  runningOn: Core | undefined;
  queue: ThreadQueue | undefined;
  next: Thread = this;
  previous: Thread = this;
  releaseQueue: ReleaseQueue | undefined;
  releaseAt = 0;
  releaseTurn = 0;
  releaseIndex = 0;

  // The system call in hand.
  syscall = 0;
  target = 0;
  source = 0;
  replyPointer = 0;
  /** The number of the `svc #0` that it is in or just back from, and that call's x0. */
  trap: number = NO_TRAP;
  trapArgumentLow = 0;
  trapArgumentHigh = 0;
  /** The form that its answer takes. */
  gate: Gate = "label";
  /** The system call is to be made again before the thread runs. */
  restart = false;
  readonly outgoing: Message = new Message();
  call: Call | undefined;
  /** The endpoint or notification that it is queued on. */
  blockedOn: Endpoint | Notification | undefined;
  /** The reply object that holds it while calling, or that it offers while receiving. */
  reply: Reply | undefined;
  /** Tells the device answer that it waits for from those that it no longer does. */
  deviceTicket: object | undefined;
  /** Done before it runs again, on its own budget, the latest first. */
  readonly work: Work[] = [];

  // What it is handed when it next runs.
  delivery: number = NO_DELIVERY;
  badge = 0;
  serial = 0;
  subject = 0;
  readonly incoming: Message = new Message();

  interruptPending = false;
  cancelRequested = false;

  // As a server.
  receives = 0;
  readonly held: HeldReplies = new HeldReplies();
  readonly couriers: Set<Courier> = new Set();
  readonly notices: Set<Notice> = new Set();

  /** Set for a worker. */
  buffer: WorkerBuffer | undefined;
  worker: HostWorker | undefined;
  /** Set for a courier's errand: whose memory and capabilities it uses, and who hears it finish. */
  owner: Thread = this;
  finished: (() => void) | undefined;
  /** The core whose CPU holds its registers now. */
  loadedOn: Core | undefined;
  #saved: RegisterFile | undefined;

  get saved(): RegisterFile {
    return this.#saved ??= new RegisterFile();
  }

  get registers(): RegisterFile {
    return this.loadedOn ? this.loadedOn.cpu.registers : this.saved;
  }

  /** Whether a receive on `source` would return at once. */
  hasWaiting(source: Endpoint | Notification): boolean {
    const own = source.type === "endpoint" || source === this.notification;
    if (own && (this.notices.size > 0 || this.notification?.bits !== undefined)) return true;
    return source.type === "endpoint" ? source.senders.size > 0 : source.bits !== undefined;
  }

  /** The capability space that its pointers index. */
  get space(): CSpace | undefined {
    return this.owner.cspace?.object;
  }
}
