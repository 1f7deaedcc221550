// Tells sockets when they are ready, and brings them what has arrived. One call is in flight for
// all of them, so a busy server pays for one wait in each round and not for one in each request.

import { SYSTEM_CALLS } from "../../../abi/buffer.ts";
import { Errno } from "../../../abi/errno.ts";
import { connectAsync, type PendingCall } from "../../../ipc/async_client.ts";
import { borrow } from "../../../ipc/window.ts";
import { Open, viewOf } from "../../../linux/file.ts";
import { BATCH_BYTES } from "../../../network/notices.ts";
import { readParcels } from "../../../network/parcels.ts";
import { linux } from "../../../program/calls.ts";
import { hooks, type Task } from "../../../program/loop/hooks.ts";
import { Hold, inBackground, soon } from "../../../program/loop/loop.ts";
import { SocketBatches } from "../../../protocol/sockets/batches.ts";
import type { Bytes } from "../../bytes.ts";
import { failedWith } from "../../system/files.ts";
import { outbox } from "./outbox.ts";

/** `struct epoll_event`. */
const EventAt = { events: 0, data: 8, bytes: 16 } as const;
const Control = { add: 1, delete: 2, modify: 3 } as const;

const sockets = connectAsync(SocketBatches, SYSTEM_CALLS);
/** By a number that is never used again, since an event may outlive its descriptor. */
const watches = new Map<number, Watch>();
let lastKey = 0;
let request: { epfd: number; into: Uint8Array } | undefined;
let pending: PendingCall<{ result: number }> | undefined;
const tasksBetweenWaits: Task[] = [];
const hold = new Hold();

function wait(): void {
  outbox.close();
  if (tasksBetweenWaits.length > 0) {
    for (const task of tasksBetweenWaits.splice(0)) soon(task);
    hold.taken = false;
    return soon(wait);
  }
  pending = sockets.wait(request!);
  inBackground(pending);
  pending.then(({ result }) => dispatch(result), (error) => {
    if (!failedWith(error, Errno.EINTR)) throw error;
    soon(wait);
  });
}

function dispatch(length: number): void {
  const parcels = readParcels(request!.into.subarray(0, length));
  if (parcels.length > 1) outbox.open();
  for (const { subject, detail, bytes } of parcels) {
    watches.get(subject)?.report(detail, bytes.length > 0 ? bytes.slice() : undefined);
  }
  // It comes after their tasks, which would otherwise be reported again.
  soon(wait);
}

/** Runs `task` soon, while no wait is in flight. Only then does a `read` get the next bytes. */
export function betweenWaits(task: Task): void {
  tasksBetweenWaits.push(hooks.bind(task));
  hold.taken = true;
  pending?.cancel();
}

/** Watches a descriptor. That alone does not keep the program from ending. */
export class Watch {
  readonly #key = ++lastKey;
  readonly #task: Task;
  #wanted = 0;
  #happened = 0;
  #bytes: Bytes | undefined;

  /**
   * `ready` gets bits of `Poll`, again and again for as long as they hold. With them may come bytes
   * that were read, even just after `want` has asked for no more.
   */
  constructor(private readonly fd: number, ready: (events: number, bytes?: Bytes) => void) {
    this.#task = hooks.bind(() => {
      outbox.flushIfLate();
      const bytes = this.#bytes;
      this.#bytes = undefined;
      if (bytes || this.#wanted !== 0) ready(this.#happened, bytes);
    });
    if (request !== undefined) return;
    const epfd = linux.epoll_create1({ flags: Open.closeOnExec }).result;
    request = { epfd, into: borrow(BATCH_BYTES) };
    soon(wait);
  }

  /** Sets the bits of `Poll` to wait for. */
  want(wanted: number): void {
    if (wanted === this.#wanted) return;
    const event = new Uint8Array(EventAt.bytes);
    viewOf(event).setUint32(EventAt.events, wanted, true);
    viewOf(event).setBigUint64(EventAt.data, BigInt(this.#key), true);
    const change = this.#wanted === 0 ? Control.add : Control.modify;
    linux.epoll_ctl({
      epfd: request!.epfd,
      operation: wanted ? change : Control.delete,
      fd: this.fd,
      event,
    });
    this.#wanted = wanted;
    watches.set(this.#key, this);
  }

  report(happened: number, bytes: Bytes | undefined): void {
    this.#bytes = bytes;
    this.#happened = happened;
    soon(this.#task);
  }

  /** Closes the descriptor, which also takes it out of the epoll instance. */
  close(): void {
    this.#wanted = 0;
    this.#bytes = undefined;
    watches.delete(this.#key);
    linux.close({ fd: this.fd });
  }
}
