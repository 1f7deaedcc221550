// What has been sent to a socket and not yet received: the bytes, and what came with them.
//
// Every datagram is a *parcel*. In a stream, only bytes that came with descriptors or credentials
// are in one. A receiver gets at most one parcel at a time.

import type { OpenFile } from "../open/open_file.ts";
import type { Channel } from "./channel.ts";

const MAX_PARCELS = 256;

export type Credentials = [pid: number, uid: number, gid: number];

/** The control messages of `sendmsg`. */
export interface Control {
  files: OpenFile[];
  credentials?: Credentials;
}

export interface Arrival extends Control {
  /** The bytes stored, and the length of the datagram that they came from. */
  count: number;
  length: number;
  from: string;
}

export const NO_CONTROL: Control = { files: [] };

/** What a sender attaches to its bytes. */
export interface Attachments {
  /** Open files, by id. Each holds a reference. */
  files: number[];
  /** The sender's name. */
  from: string;
  credentials?: Credentials;
}

export interface Parcel extends Attachments {
  /** Where it lies among all the bytes that the inbox ever held. */
  start: number;
  length: number;
}

export class Inbox {
  /** `parcels` is part of the socket's saved state. `whole` is false for a stream. */
  constructor(
    readonly channel: Channel,
    private readonly parcels: Parcel[],
    private readonly whole: boolean,
  ) {}

  get length(): number {
    return this.channel.queue.length;
  }

  get isEmpty(): boolean {
    return this.length === 0 && this.parcels.length === 0;
  }

  get isCrowded(): boolean {
    return this.parcels.length >= MAX_PARCELS;
  }

  push(data: Uint8Array, attachments: Attachments | undefined): void {
    const start = this.channel.queue.tail;
    this.channel.push(data);
    if (!attachments) return;
    const last = this.parcels.at(-1);
    const continues = !this.whole && last && last.start + last.length === start &&
      last.files.length + attachments.files.length === 0 &&
      `${last.credentials}` === `${attachments.credentials}`;
    if (continues) last.length += data.length;
    else this.parcels.push({ ...attachments, start, length: data.length });
  }

  /** The bytes that can be received in one piece, and their parcel if they have one. */
  next(): { length: number; parcel?: Parcel } {
    const { head, tail } = this.channel.queue;
    const [first] = this.parcels;
    if (!first || first.start > head) return { length: (first?.start ?? tail) - head };
    return { length: first.start + first.length - head, parcel: first };
  }

  /** Removes `count` of the bytes that `next` gave, or the whole datagram, and their files. */
  drop(count: number): void {
    const { length, parcel } = this.next();
    if (parcel && (this.whole || count === length)) this.parcels.shift();
    else if (parcel) parcel.files = [];
    this.channel.drop(this.whole ? length : count);
  }
}
