// A thread: seL4's thread control block.
//
// Its state is in parts, so that each can be read with the code that uses it:
//
//   SenderBase     its state, priority, queue links and the call that it is making    ipc/
//   SyscallState   the system call in hand                                            syscall.ts
//   DeliveryState  what it is handed when it next runs                                ipc/
//   ServerState    the calls that it holds, and the news about them                   ipc/
//   Thread         its capabilities, its time and its code                            scheduling/
//
// This file is data only.

import { RegisterFile } from "../../hw/cpu/registers.ts";
import type { Message } from "../../libsos/abi/message.ts";
import type { Core } from "../core.ts";
import type { DispatcherState } from "../extensions/dispatcher.ts";
import type { Grace } from "../extensions/non_preemption.ts";
import type { Worker, WorkerBuffer } from "../host.ts";
import type { AddressSpace } from "../memory/address_space.ts";
import type { Release } from "../scheduling/release_queue.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import { WorkStack } from "../work.ts";
import type { Vcpu } from "../virtualization/vcpu.ts";
import type { BaseObject } from "./base_object.ts";
import type { Capability, CSpace } from "./capability.ts";
import { HeldReplies } from "./held_replies.ts";
import type { CallTable, Courier, Endpoint, Notification, Reply } from "./objects.ts";
import { SenderBase } from "./sender.ts";

export const NO_TRAP = -1;
export const NO_DELIVERY = -1;
export const UNKNOWN_CALL = 0;

/** A system call's arguments. They are kept so that the call can be made again. */
export class SyscallState {
  /** One of `Syscall`, and its three capability pointers. */
  number = 0;
  target = 0;
  source = 0;
  reply = 0;
  /** The number of the `svc #0` that the thread is in or just back from, and that call's x0. */
  trap: number = NO_TRAP;
  trapArgumentLow = 0;
  trapArgumentHigh = 0;
  /** The call was cut short, and is made again before the thread runs. */
  restart = false;
  /** The kernel's copy of the long message that the call sends. See ipc/long_message.ts. */
  copy: Message | undefined;
}

/** Written to the thread's IPC buffer, along with its `incoming`, just before it runs. */
export class DeliveryState {
  /** One of `Delivery`. */
  kind: number = NO_DELIVERY;
  badge = 0;
  serial = 0;
  /** The pointer to the reply object or courier that a notice is about. */
  subject = 0;
  /** How many bytes of a long message have been written so far. */
  copied = 0;
  /** Bytes for its own memory that came with an answer. See ipc/enclosures.ts. */
  output: { address: number; data: Uint8Array } | undefined;
}

/** News about a reply object or a courier, which waits for its thread's next receive. */
export interface Notice {
  /** One of `Delivery`. */
  kind: number;
  about: Reply | Courier;
  /** The pointer by which the thread knows that object. */
  subject: number;
  message: Message | undefined;
}

export class ServerState {
  /** How many receives it has begun. A watchdog sees progress by this. */
  receives = 0;
  /** The calls that it has received and not yet answered. */
  readonly held: HeldReplies = new HeldReplies();
  /** The couriers that it has sent, and whose answers it has not yet been given. */
  readonly couriers: Set<Courier> = new Set();
  /** The size of the long requests and answers that those couriers hold. */
  longBytes = 0;
  readonly notices: Set<Notice> = new Set();
  /** The serial number of the request that it seems to work on. See ipc/server_crash.ts. */
  workingOn: number = UNKNOWN_CALL;
  /** Its time since the last signal or notice, for which no caller has been charged yet. */
  unpaid = 0;
}

export class Thread extends SenderBase implements BaseObject {
  readonly type = "thread";
  readonly owner: Thread = this;

  // What every kernel object has.
  references = 0;
  dead = false;
  origin: BaseObject["origin"];
  physical = 0;
  bytes = 0;

  // What it may do, and who hears of its faults.
  cspace: Capability<CSpace> | undefined;
  addressSpace: Capability<AddressSpace> | undefined;
  callTable: Capability<CallTable> | undefined;
  faultHandler: Capability<Endpoint | CallTable> | undefined;
  timeoutHandler: Capability<Endpoint | CallTable> | undefined;
  /** The highest priority that it may give to any thread. */
  maxPriority = 0;

  // Its time.
  /** Its own scheduling context. A thread that has none is passive. */
  boundContext: SchedContext | undefined;
  /** The context that it runs on now: its own, a borrowed one, or none. */
  context: SchedContext | undefined;
  /** Set while it is its core's current thread. */
  runningOn: Core | undefined;
  /** Set while it waits for budget. */
  release: Release | undefined;
  /** Its work on a call counts against the budgets that the caller is under. */
  chargesCallers = false;

  // Its dealings with the kernel.
  readonly syscall: SyscallState = new SyscallState();
  readonly delivery: DeliveryState = new DeliveryState();
  readonly server: ServerState = new ServerState();
  /** Signals of this notification also end a receive on an endpoint. */
  boundNotification: Notification | undefined;
  /** Long operations that it began. They finish, on its budget, before it runs again. */
  readonly work: WorkStack = new WorkStack();
  /** It takes an `interrupted` fault before it next runs. */
  interruptPending = false;

  // Its code: either a worker, or A64 registers.
  buffer: WorkerBuffer | undefined;
  worker: Worker | undefined;
  /** The address of an A64 thread's IPC buffer. */
  ipcBuffer = 0;
  /** The core whose CPU holds its registers now. */
  loadedOn: Core | undefined;
  #saved: RegisterFile | undefined;
  /** Set if its registers are those of a guest. See virtualization/. */
  vcpu: Vcpu | undefined;

  // For extensions/, which a first reading can skip.
  dispatcher: DispatcherState | undefined;
  grace: Grace | undefined;

  /** Where its registers are kept while no CPU holds them. */
  get saved(): RegisterFile {
    return this.#saved ??= new RegisterFile();
  }

  get registers(): RegisterFile {
    return this.loadedOn ? this.loadedOn.cpu.registers : this.saved;
  }

  /** The capabilities that it holds for its own use. */
  // @bound 5
  get caps(): (Capability | undefined)[] {
    return [this.cspace, this.addressSpace, this.callTable, this.faultHandler, this.timeoutHandler];
  }

  /** Whether a receive on `source` would return at once. */
  hasWaiting(source: Endpoint | Notification): boolean {
    const { boundNotification: own, server } = this;
    const hearsOwn = source.type === "endpoint" || source === own;
    if (hearsOwn && (server.notices.size > 0 || own?.bits !== undefined)) return true;
    return source.type === "endpoint" ? source.senders.size > 0 : source.bits !== undefined;
  }
}
