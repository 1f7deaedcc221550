// Tells sockets when they are ready. One `epoll_pwait` is in flight for all of them, so a busy
// server pays for one wait in each round and not for one in each request.

import { SYSTEM_CALLS } from "../../../abi/buffer.ts";
import { Errno } from "../../../abi/errno.ts";
import { connectAsync } from "../../../ipc/async_client.ts";
import { Open, viewOf } from "../../../linux/file.ts";
import { linux } from "../../../program/calls.ts";
import { hooks, type Task } from "../../../program/loop/hooks.ts";
import { inBackground, soon } from "../../../program/loop/loop.ts";
import { FileLinux } from "../../../protocol/file_linux.ts";
import { failedWith } from "../../system/files.ts";

/** `struct epoll_event`. */
const EventAt = { events: 0, data: 8, bytes: 16 } as const;
const Control = { add: 1, delete: 2, modify: 3 } as const;
const MAX_EVENTS = 64;

const asyncLinux = connectAsync(FileLinux, SYSTEM_CALLS);
const events = new Uint8Array(MAX_EVENTS * EventAt.bytes);
const eventsView = viewOf(events);
/** By a number that is never used again, since an event may outlive its descriptor. */
const watches = new Map<number, Watch>();
let lastKey = 0;
let epfd: number | undefined;

function wait(): void {
  const request = { epfd: epfd!, events, maxevents: MAX_EVENTS, timeout: -1 };
  const call = asyncLinux.epoll_pwait({ ...request, sigmask: 0, sigsetsize: 0 });
  inBackground(call);
  call.then(({ result }) => dispatch(result), (error) => {
    if (!failedWith(error, Errno.EINTR)) throw error;
    soon(wait);
  });
}

function dispatch(count: number): void {
  for (let at = 0; at < count * EventAt.bytes; at += EventAt.bytes) {
    const watch = watches.get(eventsView.getFloat64(at + EventAt.data, true));
    watch?.report(eventsView.getUint32(at + EventAt.events, true));
  }
  // It comes after their tasks, which would otherwise be reported again.
  soon(wait);
}

/** Watches a descriptor. That alone does not keep the program from ending. */
export class Watch {
  readonly #key = ++lastKey;
  readonly #task: Task;
  #wanted = 0;
  #happened = 0;

  /** `ready` gets bits of `Poll`, again and again for as long as they hold. */
  constructor(private readonly fd: number, ready: (events: number) => void) {
    this.#task = hooks.bind(() => {
      if (this.#wanted !== 0) ready(this.#happened);
    });
    if (epfd !== undefined) return;
    epfd = linux.epoll_create1({ flags: Open.closeOnExec }).result;
    soon(wait);
  }

  /** Sets the bits of `Poll` to wait for. */
  want(wanted: number): void {
    if (wanted === this.#wanted) return;
    const event = new Uint8Array(EventAt.bytes);
    viewOf(event).setUint32(EventAt.events, wanted, true);
    viewOf(event).setFloat64(EventAt.data, this.#key, true);
    const change = this.#wanted === 0 ? Control.add : Control.modify;
    linux.epoll_ctl({
      epfd: epfd!,
      operation: wanted ? change : Control.delete,
      fd: this.fd,
      event,
    });
    this.#wanted = wanted;
    watches.set(this.#key, this);
  }

  report(happened: number): void {
    this.#happened = happened;
    soon(this.#task);
  }

  /** Closes the descriptor, which also takes it out of the epoll instance. */
  close(): void {
    this.#wanted = 0;
    watches.delete(this.#key);
    linux.close({ fd: this.fd });
  }
}
