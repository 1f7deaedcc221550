// Pipes and FIFOs, as pipe(7) and fifo(7) describe.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Open, PIPE_BUF, Poll } from "../../../libsos/linux/file.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import type { Call } from "../calls/call.ts";
import { movedOrThrow, type Transfer } from "../open/transfer.ts";
import type { Entry } from "../tree/entry.ts";
import { type Listener, type Unsubscribe, unsubscribeAll } from "../waiting.ts";
import type { Channel } from "./channel.ts";
import { type IoOptions, OpenFile, type Opening, READABLE, WRITABLE } from "../open/open_file.ts";

export const PIPE_BYTES = 64 << 10;
export const MAX_PIPE_BYTES = 1 << 20;

export class PipeFile extends OpenFile {
  readonly kind = "pipe";
  readonly channel: Channel;
  /** Whether this end was opened without waiting, when there was no writer. */
  readonly #early: boolean;

  constructor(opening: Opening, early: boolean = false) {
    super(opening);
    this.channel = this.state.channels.of(this.identity, PIPE_BYTES);
    this.#early = early;
    this.#count(1);
  }

  override read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    return this.consume(call, into.length, options, async (data) => {
      await into.put(0, data);
      return data.length;
    });
  }

  /** Waits for bytes, shows `use` up to `most` of them, and takes as many as it returns. */
  async consume(
    call: Call,
    most: number,
    options: IoOptions,
    use: (data: Uint8Array) => Promise<number>,
  ): Promise<number> {
    const { channel, state: { buffers } } = this;
    const { queue, reading } = channel;
    if (most === 0) return 0;
    while (queue.length === 0 || reading.held) {
      if (queue.length > 0) await call.wait(reading);
      else if (channel.open.writers === 0) return 0;
      else if (this.mayWait(options)) await call.wait(channel.filled);
      else throw new Failure(Errno.EAGAIN);
    }
    reading.held = true;
    const block = buffers.take(Math.min(most, queue.length, STEP_BYTES));
    try {
      queue.peek(block);
      const count = await use(block);
      channel.drop(count);
      return count;
    } finally {
      buffers.give(block);
      reading.unlock();
    }
  }

  override async write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    const { channel, state: { buffers } } = this;
    const least = from.length <= PIPE_BUF ? from.length : 1;
    let done = call.progress;
    try {
      while (done < from.length) {
        if (channel.open.readers === 0) await call.breakPipe();
        if (channel.room < least) {
          if (!this.mayWait(options)) throw new Failure(Errno.EAGAIN);
          await call.wait(channel.drained);
          continue;
        }
        const block = buffers.take(Math.min(channel.room, from.length - done, STEP_BYTES));
        try {
          await from.get(done, block);
          // Another writer may have taken the room while a page came in.
          if (channel.room < block.length) continue;
          channel.push(block);
        } finally {
          buffers.give(block);
        }
        done += block.length;
        if (done < from.length) call.progress = done;
      }
      return done;
    } catch (error) {
      return movedOrThrow(done, error);
    }
  }

  /** F_SETPIPE_SZ. */
  resize(wanted: number): number {
    if (wanted > MAX_PIPE_BYTES) throw new Failure(Errno.EPERM);
    const capacity = 2 ** Math.ceil(Math.log2(Math.max(wanted, PAGE_SIZE)));
    if (capacity < this.channel.queue.length) throw new Failure(Errno.EBUSY);
    this.state.channels.resize(this.channel, capacity);
    return capacity;
  }

  override available(): number {
    return this.channel.queue.length;
  }

  override poll(): number {
    const { queue, open, opened, room } = this.channel;
    let events = 0;
    if (this.readable && queue.length > 0) events |= READABLE;
    if (open.writers === 0 && !(this.#early && opened.writers === 0)) events |= Poll.hangUp;
    if (this.writable && room >= PIPE_BUF) events |= WRITABLE;
    if (open.readers === 0) events |= Poll.error;
    return events;
  }

  override subscribe(listener: Listener): Unsubscribe {
    const { filled, drained } = this.channel;
    if (!this.writable) return filled.subscribe(listener);
    return unsubscribeAll([filled.subscribe(listener), drained.subscribe(listener)]);
  }

  override generation(): number {
    const { filled, drained } = this.channel;
    return (this.readable ? filled.generation : 0) + (this.writable ? drained.generation : 0);
  }

  protected override details(): boolean {
    return this.#early && this.channel.opened.writers === 0;
  }

  protected override close(): void {
    this.#count(-1);
    const { readers, writers } = this.channel.open;
    if (readers + writers === 0) this.state.channels.destroy(this.channel);
  }

  #count(change: number): void {
    const { open, opened } = this.channel;
    for (const [ends, has] of [["readers", this.readable], ["writers", this.writable]] as const) {
      if (!has) continue;
      open[ends] += change;
      if (change > 0) opened[ends]++;
    }
    this.channel.wakeAll();
  }
}

export async function openFifo(call: Call, entry: Entry, flags: number): Promise<PipeFile> {
  if ((flags & Open.accessMode) === Open.accessMode) throw new Failure(Errno.EINVAL);
  const { openFiles, mounts } = call.state;
  const named = entry.mount !== mounts.anonymous;
  const file = call.adopt(openFiles.add(PipeFile, entry, flags, named));
  const { open, opened, filled } = file.channel;
  const others = file.readable ? "writers" : "readers";
  if (!named || open[others] > 0) return file.retain();
  if (flags & Open.nonBlocking) {
    if (file.readable) return file.retain();
    throw new Failure(Errno.ENXIO);
  }
  for (const before = opened[others]; opened[others] === before;) await call.wait(filled);
  return file.retain();
}
