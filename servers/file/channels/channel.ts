// A bounded buffer of bytes between readers and writers: a pipe, or one direction of a socket.

import { ByteQueue, type Pages } from "../recovery/pages.ts";
import { type Pair, Table } from "../recovery/journal.ts";
import { Condition, Mutex } from "../waiting.ts";

export class Channel {
  /** Notified when there may be something for a reader, and room for a writer. */
  readonly filled = new Condition();
  readonly drained = new Condition();
  /** Held while bytes that were looked at are on their way to a reader. */
  readonly reading = new Mutex();
  /** How many ends are open now, and how many ever were. */
  readonly open = { readers: 0, writers: 0 };
  readonly opened = { readers: 0, writers: 0 };

  constructor(readonly queue: ByteQueue, readonly identity: number, public capacity: number) {}

  get room(): number {
    return Math.max(0, this.capacity - this.queue.length);
  }

  push(data: Uint8Array): void {
    this.queue.push(data);
    this.filled.notify();
  }

  drop(count: number): void {
    this.queue.drop(count);
    this.drained.notify();
  }

  /** An end has opened or closed. */
  wakeAll(): void {
    this.filled.notify();
    this.drained.notify();
  }
}

/** All channels, by the identity of their file. */
export class Channels {
  readonly #all = new Map<number, Channel>();

  constructor(private readonly pages: Pages) {
    const ends = pages.journal.restore<Pair>(Table.queue);
    for (const [id, [identity, capacity]] of pages.journal.restore<Pair>(Table.channel)) {
      const queue = new ByteQueue(pages, id, ends.get(id));
      this.#all.set(identity, new Channel(queue, identity, capacity));
    }
  }

  /** Makes it, with `capacity`, if it does not exist. */
  of(identity: number, capacity: number): Channel {
    let channel = this.#all.get(identity);
    if (channel) return channel;
    channel = new Channel(new ByteQueue(this.pages, this.pages.journal.newId()), identity, 0);
    this.#all.set(identity, channel);
    this.resize(channel, capacity);
    return channel;
  }

  resize(channel: Channel, capacity: number): void {
    channel.capacity = capacity;
    this.pages.journal.put(Table.channel, channel.queue.id, channel.identity, capacity);
    channel.drained.notify();
  }

  destroy({ queue, identity }: Channel): void {
    this.#all.delete(identity);
    queue.destroy();
    this.pages.journal.remove(Table.channel, queue.id);
  }
}
