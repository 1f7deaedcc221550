// An inotify instance: a queue of `struct inotify_event`. watches.ts decides what goes into it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Notify, viewOf } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import { encodeName } from "../tree/names.ts";
import type { Transfer } from "../open/transfer.ts";
import type { Watch } from "../tree/watches.ts";
import { asFailure, type Listener, type Unsubscribe } from "../waiting.ts";
import type { Channel } from "../channels/channel.ts";
import { type IoOptions, OpenFile, type Opening, READABLE } from "../open/open_file.ts";

/** The name is padded to a multiple of the size of what comes before it. */
const EventAt = { watch: 0, mask: 4, cookie: 8, nameBytes: 12, name: 16 } as const;
const QUEUE_BYTES = 512 << 10;
const NO_WATCH = -1;

function encodeEvent(watch: number, mask: number, cookie: number, name: string): Uint8Array {
  const encoded = encodeName(name);
  const padded = name === "" ? 0 : Math.ceil((encoded.length + 1) / EventAt.name) * EventAt.name;
  const event = new Uint8Array(EventAt.name + padded);
  new Int32Array(event.buffer).set([watch, mask, cookie, padded]);
  event.set(encoded, EventAt.name);
  return event;
}

/** How many of `bytes` hold whole events. */
function wholeEvents(bytes: Uint8Array): number {
  const view = viewOf(bytes);
  let at = 0;
  while (at + EventAt.name <= bytes.length) {
    const next = at + EventAt.name + view.getUint32(at + EventAt.nameBytes, true);
    if (next > bytes.length) break;
    at = next;
  }
  return at;
}

export class InotifyFile extends OpenFile {
  readonly kind = "inotify";
  /** By their numbers. */
  readonly watches = new Map<number, Watch>();
  readonly #events: Channel;
  /** The last event, while it is unread. One like it is left out. */
  #last: Uint8Array | undefined;

  constructor(opening: Opening, private lastNumber: number) {
    super(opening);
    this.#events = this.state.channels.of(this.identity, QUEUE_BYTES);
  }

  newNumber(): number {
    return ++this.touch().lastNumber;
  }

  post(watch: number, mask: number, cookie: number = 0, name: string = ""): void {
    const event = this.#events.room > 0
      ? encodeEvent(watch, mask, cookie, name)
      : encodeEvent(NO_WATCH, Notify.overflow, 0, "");
    if (this.#last?.every((byte, at) => byte === event[at])) return;
    try {
      this.#events.push(event);
      this.#last = event;
    } catch (error) {
      // The call that caused it does not fail for want of memory to tell of it.
      asFailure(error);
    }
  }

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    const { queue, reading, filled } = this.#events;
    while (queue.length === 0 || reading.held) {
      if (reading.held) await call.wait(reading);
      else if (this.mayWait(options)) await call.wait(filled);
      else throw new Failure(Errno.EAGAIN);
    }
    const bytes = new Uint8Array(Math.min(into.length, queue.length));
    queue.peek(bytes);
    const length = wholeEvents(bytes);
    if (length === 0) throw new Failure(Errno.EINVAL);
    if (length === queue.length) this.#last = undefined;
    reading.held = true;
    try {
      await into.put(0, bytes.subarray(0, length));
      queue.drop(length);
      return length;
    } finally {
      reading.unlock();
    }
  }

  override seek(): number {
    return 0;
  }

  override available(): number {
    return this.#events.queue.length;
  }

  override poll(): number {
    return this.available() > 0 ? READABLE : 0;
  }

  override subscribe(listener: Listener): Unsubscribe {
    return this.#events.filled.subscribe(listener);
  }

  override generation(): number {
    return this.#events.filled.generation;
  }

  protected override details(): number {
    return this.lastNumber;
  }

  protected override close(): void {
    for (const watch of this.watches.values()) this.state.watches.remove(watch);
    this.state.channels.destroy(this.#events);
  }
}
