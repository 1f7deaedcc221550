// One TCP or UDP socket: what is saved of it, and what `poll` says of it.

import { Poll } from "../../../libsos/linux/file.ts";
import type { Endpoint } from "../../../libsos/network/address.ts";
import {
  BUFFER_BYTES,
  MAX_LATEST_BYTES,
  NO_BYTES,
  NOT_CONNECTED,
  type Notice,
  WINDOW_UPDATE_BYTES,
} from "../../../libsos/network/notices.ts";
import type { Saved } from "../../../libsos/recovery/journal.ts";
import { type Options, valueOf } from "./options.ts";
import type { Ring } from "./ring.ts";

export const Shut = { reading: 1, writing: 2, both: 3 } as const;

const READABLE = Poll.in | Poll.readNormal;
const WRITABLE = Poll.out | Poll.writeNormal;
/** A writer is woken once it has this much room, and not for every byte that is read. */
const MIN_ROOM_BYTES = 4 << 10;

/** As in the protocol. Each namespace has a loopback of its own. */
export interface Owner {
  namespace: number;
  program: number;
}

export interface SocketRecord {
  owner: Owner;
  uid: number;
  ipv6: boolean;
  stream: boolean;
  /** Which of the buffers in retained memory is its own. */
  slot: number;
  /** A connection that was refused or reset has `ended`. A UDP socket stays `new`. */
  state: "new" | "listening" | "connecting" | "connected" | "ended";
  /** Set from the start of a connection until `connect` has reported how it went. */
  unreported?: boolean;
  /** What it is bound to. An accepted socket shares its listener's port, and has none. */
  bound?: Endpoint;
  local?: Endpoint;
  remote?: Endpoint;
  /** The other end: a socket of this machine, which may have closed, or the device's connection. */
  peer?: number;
  connection?: number;
  /** The listener that it waits at, to be connected or to be accepted. */
  listener?: number;
  backlog?: number;
  /** `Shut` bits. */
  shut: number;
  /** Set once the other end has said that it will send no more. */
  finished?: boolean;
  /** An error number for the next call, or 0. */
  error: number;
  options: Options;
}

export class Socket implements Saved {
  peer: Socket | undefined;
  /** For a listener: the connections to accept, and the clients for which it had no room. */
  readonly unaccepted = new Set<Socket>();
  readonly connecting = new Set<Socket>();
  /** For a listener: how often connections have come, and how many wait in the device. */
  arrivals = 0;
  waitingOutside = 0;
  /** For a connection to the outside: what the device last said, and what it was given. */
  outside: Notice | undefined;
  written = 0;
  /** The ring's tail at the last notice. */
  #announced: number;

  constructor(readonly id: number, readonly record: SocketRecord, readonly ring: Ring) {
    this.#announced = ring.tail;
  }

  save(): SocketRecord {
    return this.record;
  }

  /** How many bytes it can send to `receiver` now. The ring also holds some that were read. */
  roomIn(receiver: Socket): number {
    const buffers = valueOf(this.record, "sendBuffer") + valueOf(receiver.record, "receiveBuffer");
    return Math.min(buffers + WINDOW_UPDATE_BYTES, BUFFER_BYTES) - receiver.ring.length;
  }

  notice(version: number): Notice {
    const { id: subject, ring, outside, record: { state, error } } = this;
    const events = this.#events() | (error === 0 ? 0 : Poll.error);
    let [arrived, latest] = [ring.tail, NO_BYTES];
    if (state === "listening") arrived = this.arrivals;
    else if (outside) {
      ({ arrived, latest } = outside);
      outside.latest = NO_BYTES;
    } else {
      const start = Math.max(this.#announced, ring.head);
      if (arrived - start <= MAX_LATEST_BYTES) latest = ring.peek(start, arrived - start);
      this.#announced = arrived;
    }
    return { subject, version, arrived, events, error, latest };
  }

  #events(): number {
    const { stream, state, shut } = this.record;
    const ends = (shut & Shut.reading ? READABLE | Poll.readHangUp : 0) |
      (shut === Shut.both ? Poll.hangUp : 0);
    if (!stream) return ends | WRITABLE | Poll.writeBand;
    switch (state) {
      case "new":
        return NOT_CONNECTED | WRITABLE | Poll.hangUp;
      case "listening":
        return NOT_CONNECTED | (this.unaccepted.size + this.waitingOutside > 0 ? READABLE : 0);
      case "connecting":
        return 0;
      default:
        return ends | (shut & Shut.writing || this.#hasRoom() ? WRITABLE : 0);
    }
  }

  #hasRoom(): boolean {
    if (this.outside) return (this.outside.events & Poll.out) !== 0;
    return !this.peer || this.roomIn(this.peer) >= MIN_ROOM_BYTES;
  }
}
