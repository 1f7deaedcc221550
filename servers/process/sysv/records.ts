// What the manager keeps of System V's message queues, semaphore sets and segments of shared memory.
// All of it survives a crash. Times are in seconds since 1970, or 0 for never.

import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";
import { kept, KeptMap, type KeptSet } from "../recovery/kept.ts";

/** The limits on one object or call, by Linux's names. */
export const Limit = {
  /** Bytes in a message, and in a queue until root raises that. */
  msgmax: 8192,
  msgmnb: 16384,
  /** Semaphores in a set. */
  semmsl: 32000,
  /** Operations in a call. */
  semopm: 500,
  /** A semaphore's value. */
  semvmx: 32767,
  /** Semaphores that one process has to put right when it ends. */
  semume: 4096,
  /** Bytes in a segment, and pages in all of them. */
  shmmax: 2 ** 36,
  shmall: 2 ** 24,
} as const;

/** The limits on the number of queues, sets, semaphores and segments, and on all messages. */
const MACHINE_QUOTAS = {
  msgmni: 32000,
  semmni: 32000,
  semmns: 256_000,
  shmmni: 4096,
  queuedBytes: 16 << 20,
};
/** Each namespace has objects of its own. There may be many, so each gets less. */
const NAMESPACE_QUOTAS = {
  msgmni: 16,
  semmni: 32,
  semmns: 1024,
  shmmni: 32,
  queuedBytes: 64 << 10,
};

/** What the three kinds have in common. */
export interface IpcObject {
  readonly id: number;
  key: number;
  uid: number;
  gid: number;
  readonly creatorUid: number;
  readonly creatorGid: number;
  mode: number;
  changedAt: number;
}

export interface Message {
  readonly type: bigint;
  readonly text: Uint8Array;
}

export interface Queue extends IpcObject {
  /** The oldest first. */
  readonly messages: KeptSet<Message>;
  bytes: number;
  maxBytes: number;
  sentAt: number;
  receivedAt: number;
  lastSender: number;
  lastReceiver: number;
}

export interface SemaphoreSet extends IpcObject {
  readonly values: number[];
  /** The process that last used each semaphore. */
  readonly lastUsers: number[];
  operatedAt: number;
}

export interface Segment extends IpcObject {
  /** The pager's id for the memory. The pager also counts the attachments. */
  readonly memory: number;
  readonly bytes: number;
  readonly creator: number;
  /** A removed segment has no key, and lasts until it is attached nowhere. */
  removed: boolean;
}

/** All the objects of one kind. */
export interface Registry<Of extends IpcObject> {
  readonly byIndex: KeptMap<number, Of>;
  readonly byKey: KeptMap<number, Of>;
  nextId: number;
  /** What they hold in all: bytes of messages, semaphores, or pages. */
  used: number;
}

/** The objects of the machine, or of one namespace. */
export interface SysvState {
  readonly quotas: typeof MACHINE_QUOTAS;
  readonly queues: Registry<Queue>;
  readonly sets: Registry<SemaphoreSet>;
  readonly segments: Registry<Segment>;
  /** By process and then by semaphore: what to add when the process ends, for `SEM_UNDO`. */
  readonly adjustments: KeptMap<number, KeptMap<number, number>>;
}

function newRegistry<Of extends IpcObject>(): Registry<Of> {
  return kept({ byIndex: new KeptMap(), byKey: new KeptMap(), nextId: 0, used: 0 });
}

/** The objects that a process can see. */
export function sysvOf({ state }: Manager, { settings: { namespace } }: Process): SysvState {
  if (!state.sysv.has(namespace?.id)) {
    state.sysv.set(namespace?.id, {
      quotas: namespace ? NAMESPACE_QUOTAS : MACHINE_QUOTAS,
      queues: newRegistry(),
      sets: newRegistry(),
      segments: newRegistry(),
      adjustments: new KeptMap(),
    });
  }
  return state.sysv.get(namespace?.id)!;
}
