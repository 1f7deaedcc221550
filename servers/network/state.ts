// All that the network server knows. It is restored from the journal as it is made, so a first start
// is just a restart with an empty one.
//
//   retained memory:  | journal | a buffer for each socket |

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Client } from "../../libsos/ipc/client.ts";
import { BUFFER_BYTES } from "../../libsos/network/notices.ts";
import type { NetworkConfig, Outside } from "../../libsos/protocol/network.ts";
import { Journal, type Pair } from "../../libsos/recovery/journal.ts";
import { Results } from "./recovery/results.ts";
import { Table } from "./recovery/tables.ts";
import { Ports } from "./sockets/ports.ts";
import { Ring } from "./sockets/ring.ts";
import { type Owner, Socket, type SocketRecord } from "./sockets/socket.ts";

export const JOURNAL_BYTES: number = 16 << 20;
/** The most sockets of one guest of a sandbox. */
export const MAX_GUEST_SOCKETS = 256;

export type OutsideDevice = Client<typeof Outside.methods>;

/** Sockets are counted for each guest of a sandbox, and for each program of the description. */
function accountOf({ namespace, program }: Owner): number {
  return namespace === 0 ? -program : namespace;
}

export class State {
  readonly journal: Journal;
  readonly results: Results;
  readonly ports: Ports = new Ports();
  readonly sockets: Map<number, Socket> = new Map();
  readonly listeners: Set<Socket> = new Set();
  /** The sockets that lead outside, by the device's number for their connection. */
  readonly connections: Map<number, Socket> = new Map();
  /** The sockets that the file server is due a notice of. */
  readonly changed: Set<Socket> = new Set();
  readonly #buffers: Uint8Array;
  /** The last one freed is the next one used, so the host provides little of the memory. */
  readonly #freeSlots: number[];
  /** How many sockets each account has. */
  readonly #counts = new Map<number, number>();

  constructor(
    retained: Uint8Array,
    readonly outside?: OutsideDevice,
    private readonly socketLimits: NetworkConfig["socketLimits"] = {},
  ) {
    const journal = this.journal = new Journal(retained.subarray(0, JOURNAL_BYTES));
    this.results = new Results(journal);
    this.#buffers = retained.subarray(JOURNAL_BYTES);

    const free = new Set(Array(Math.floor(this.#buffers.length / BUFFER_BYTES)).keys());
    const rings = journal.restore<Pair>(Table.ring);
    const written = journal.restore<Pair>(Table.written);
    for (const [id, record] of journal.restore<SocketRecord>(Table.socket)) {
      this.#add(id, record, rings.get(id)).written = written.get(id)?.[0] ?? 0;
      free.delete(record.slot);
    }
    this.#freeSlots = [...free].reverse();
    for (const socket of this.sockets.values()) this.#relink(socket);
  }

  get(id: number): Socket {
    const socket = this.sockets.get(id);
    if (!socket) throw new Failure(Errno.EBADF, `there is no socket ${id}`);
    return socket;
  }

  hasRoom(owner: Owner): boolean {
    const limit = owner.namespace === 0 ? this.socketLimits[owner.program] : MAX_GUEST_SOCKETS;
    const held = this.#counts.get(accountOf(owner)) ?? 0;
    return this.#freeSlots.length > 0 && held < (limit ?? Infinity);
  }

  requireRoom(owner: Owner): void {
    if (!this.hasRoom(owner)) throw new Failure(Errno.ENFILE, "there are too many sockets");
  }

  open(
    { owner, uid, ipv6, stream }: Pick<SocketRecord, "owner" | "uid" | "ipv6" | "stream">,
  ): Socket {
    this.requireRoom(owner);
    const slot = this.#freeSlots.pop()!;
    const fresh = { slot, state: "new", shut: 0, error: 0, options: {} } as const;
    const socket = this.#add(this.journal.newId(), { owner, uid, ipv6, stream, ...fresh });
    this.update(socket, {});
    return socket;
  }

  /** Changes a socket's record, and has that saved and announced. */
  update(socket: Socket, changes: Partial<SocketRecord>): void {
    Object.assign(socket.record, changes);
    this.journal.touch(Table.socket, socket);
    this.changed.add(socket);
  }

  takeError(socket: Socket): number {
    const { error } = socket.record;
    if (error !== 0) this.update(socket, { error: 0 });
    return error;
  }

  remove(socket: Socket): void {
    const { id, record } = socket;
    if (record.bound) this.ports.remove(socket);
    this.sockets.delete(id);
    this.changed.delete(socket);
    this.#count(record.owner, -1);
    this.journal.forget(Table.socket, socket);
    if (socket.ring.tail > 0) this.journal.remove(Table.ring, id);
    if (socket.written > 0) this.journal.remove(Table.written, id);
    this.journal.afterCommit(() => this.#freeSlots.push(record.slot));
  }

  #add(id: number, record: SocketRecord, ends?: Pair): Socket {
    const start = record.slot * BUFFER_BYTES;
    const memory = this.#buffers.subarray(start, start + BUFFER_BYTES);
    const socket = new Socket(id, record, new Ring(this.journal, id, memory, ends));
    this.sockets.set(id, socket);
    this.#count(record.owner, 1);
    return socket;
  }

  #count(owner: Owner, change: number): void {
    const count = (this.#counts.get(accountOf(owner)) ?? 0) + change;
    if (count > 0) this.#counts.set(accountOf(owner), count);
    else this.#counts.delete(accountOf(owner));
  }

  /** Rebuilds what follows from a restored record. Its last notice may have been lost. */
  #relink(socket: Socket): void {
    const { state, bound, peer, listener, connection } = socket.record;
    if (bound) this.ports.add(socket);
    if (state === "listening") this.listeners.add(socket);
    if (peer !== undefined) socket.peer = this.sockets.get(peer);
    if (connection !== undefined) this.connections.set(connection, socket);
    if (listener !== undefined) {
      this.get(listener)[state === "connecting" ? "connecting" : "unaccepted"].add(socket);
    }
    this.changed.add(socket);
  }
}
