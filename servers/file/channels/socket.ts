// Local sockets, as unix(7) describes: streams, datagrams and sequenced packets, which can carry
// descriptors. Each socket has an inbox of bytes, and a list of the parcels in it: every datagram is
// one, and in a stream only the bytes that descriptors came with.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, Open, Poll } from "../../../libsos/linux/file.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import { type Call, Restart } from "../calls/call.ts";
import { NEVER } from "../clock.ts";
import type { State } from "../state.ts";
import { movedOrThrow, type Transfer } from "../open/transfer.ts";
import { type Listener, type Source, type Unsubscribe, unsubscribeAll } from "../waiting.ts";
import type { Channel } from "./channel.ts";
import { type IoOptions, OpenFile, type Opening, READABLE, WRITABLE } from "../open/open_file.ts";

export const SocketType = { stream: 1, datagram: 2, packets: 5 } as const;
export const MessageFlag = {
  outOfBand: 0x1,
  peek: 0x2,
  controlTruncated: 0x8,
  truncated: 0x20,
  dontWait: 0x40,
  waitAll: 0x100,
  noSignal: 0x4000,
  closeOnExec: 0x40000000,
} as const;
export const Shut = { reading: 1, writing: 2, both: 3 } as const;

/** The size of an inbox, and so of the largest datagram. */
export const SOCKET_BYTES = 208 << 10;
const MAX_PARCELS = 256;
const MAX_BACKLOG = 4096;

export type Credentials = [pid: number, uid: number, gid: number];

interface Parcel {
  /** Where it lies among all the bytes that the inbox ever held. */
  start: number;
  length: number;
  /** Open files, by id. Each holds a reference. */
  files: number[];
  from: string;
}

/** What is saved of a socket. A name is its path, or a zero and an abstract name, or empty. */
interface Details {
  type: number;
  name: string;
  /** How others find it: the name if that is abstract, or else the identity of its file. */
  address?: string;
  credentials: Credentials;
  /** The socket that it is connected to, which may have closed since. */
  peer?: { id: number; name: string; credentials: Credentials };
  /** Set once it listens: the connections that wait, each of which holds a reference. */
  backlog?: { most: number; ids: number[] };
  shut: number;
  /** An error number for the next call, or 0. */
  error: number;
  parcels: Parcel[];
  /** The values of options, by their number. Timeouts are nanoseconds. */
  options: Record<number, number>;
}

export const Timeout = { receiving: 20, sending: 21 } as const;

export interface Arrival {
  /** The bytes stored, and the length of the datagram that they came from. */
  count: number;
  length: number;
  files: OpenFile[];
  from: string;
}

/** The sockets that have names, and the collector of those that only hold each other. */
export class Sockets {
  readonly bound = new Map<string, SocketFile>();
  /** How many references to sockets lie in inboxes. */
  inFlight = 0;

  /** A socket sent through itself, or a ring of them, would otherwise stay open for ever. */
  collect({ clients, openFiles }: State): void {
    if (this.inFlight === 0) return;
    const reached = new Set<OpenFile>();
    for (const { descriptors } of clients.all.values()) {
      for (const { file } of descriptors.values()) reached.add(file);
    }
    for (const file of reached) {
      if (file instanceof SocketFile) file.carried.forEach((inner) => reached.add(inner));
    }
    for (const file of [...openFiles.all.values()]) {
      if (file instanceof SocketFile && !reached.has(file)) file.dropCarried();
    }
  }
}

export function newSocket(call: Call, type: number, flags: number): SocketFile {
  const { openFiles } = call.state;
  const { id, settings: { uid, gid } } = call.client;
  const entry = openFiles.anonymous("socket:[#]", FileType.socket);
  return openFiles.add(SocketFile, entry, Open.readWrite | flags & Open.nonBlocking, {
    type,
    name: "",
    credentials: [id, uid, gid],
    shut: 0,
    error: 0,
    parcels: [],
    options: {},
  });
}

export class SocketFile extends OpenFile {
  readonly kind = "socket";
  readonly #inbox: Channel;

  constructor(opening: Opening, readonly own: Details) {
    super(opening);
    this.#inbox = this.state.channels.of(this.identity, SOCKET_BYTES);
    if (own.address) this.state.openFiles.sockets.bound.set(own.address, this);
  }

  /** Takes its references again, once all open files are back after a restart. */
  restore(): void {
    this.#board(this.carried);
  }

  /** The files that it holds references to. */
  get carried(): OpenFile[] {
    const { parcels, backlog } = this.own;
    return this.#filesOf([...parcels.flatMap(({ files }) => files), ...backlog?.ids ?? []]);
  }

  dropCarried(): void {
    const { carried, own } = this;
    for (const parcel of own.parcels) parcel.files = [];
    if (own.backlog) own.backlog.ids = [];
    this.touch().#unload(carried);
  }

  bind(name: string, address: string): void {
    const { bound } = this.state.openFiles.sockets;
    if (name.startsWith("\0") && bound.has(address)) throw new Failure(Errno.EADDRINUSE);
    Object.assign(this.touch().own, { name, address });
    bound.set(address, this);
  }

  listen(backlog: number): void {
    const { own } = this.touch();
    if (own.type === SocketType.datagram) throw new Failure(Errno.EOPNOTSUPP);
    if (!own.address || own.peer) throw new Failure(Errno.EINVAL);
    const most = backlog < 0 ? MAX_BACKLOG : Math.min(backlog, MAX_BACKLOG);
    own.backlog = { most, ids: own.backlog?.ids ?? [] };
    this.#inbox.wakeAll();
  }

  pairWith(other: SocketFile): void {
    this.#aimAt(other);
    other.#aimAt(this);
  }

  /** `find` gives the socket that has the address now. */
  async connect(call: Call, find: () => SocketFile): Promise<void> {
    for (const deadline = this.#deadline(Timeout.sending);;) {
      const target = find();
      if (target.own.type !== this.own.type) throw new Failure(Errno.EPROTOTYPE);
      if (this.own.type === SocketType.datagram) return this.#aimAt(target);
      if (this.own.peer) throw new Failure(Errno.EISCONN);
      const { backlog, name, credentials, shut } = target.own;
      if (!backlog || shut & Shut.reading) throw new Failure(Errno.ECONNREFUSED);
      if (this.own.backlog) throw new Failure(Errno.EINVAL);
      if (backlog.ids.length > backlog.most) {
        await this.#wait(call, target.#inbox.drained, 0, deadline);
        continue;
      }
      const accepted = newSocket(call, this.own.type, 0);
      Object.assign(accepted.own, { name, credentials });
      this.pairWith(accepted);
      backlog.ids.push(accepted.id);
      target.touch().#board([accepted]);
      accepted.release();
      return target.#inbox.filled.notify();
    }
  }

  disconnect(): void {
    this.touch().own.peer = undefined;
  }

  /** Waits for a connection and shows it to `tell`. Then its reference is the caller's. */
  async accept(call: Call, tell: (socket: SocketFile) => Promise<unknown>): Promise<SocketFile> {
    if (this.own.type === SocketType.datagram) throw new Failure(Errno.EOPNOTSUPP);
    for (const deadline = this.#deadline(Timeout.receiving);;) {
      const ids = this.own.backlog?.ids;
      if (!ids || (ids.length === 0 && this.own.shut)) throw new Failure(Errno.EINVAL);
      const [first] = this.#filesOf(ids.slice(0, 1)) as SocketFile[];
      if (!first) await this.#wait(call, this.#inbox.filled, 0, deadline);
      else await tell(first);
      if (!first || ids[0] !== first.id) continue;
      ids.shift();
      this.touch().#unload([first.retain()]);
      this.#inbox.drained.notify();
      return first;
    }
  }

  shutDown(how: number): void {
    this.touch().own.shut |= how;
    this.#inbox.wakeAll();
    const peer = this.#peer;
    if (!peer || this.own.type === SocketType.datagram) return;
    peer.touch().own.shut |= (how & Shut.reading) << 1 | (how & Shut.writing) >> 1;
    peer.#inbox.wakeAll();
  }

  takeError(): number {
    const { error } = this.own;
    if (error !== 0) this.touch().own.error = 0;
    return error;
  }

  override write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    return this.send(call, from, this.mayWait(options) ? 0 : MessageFlag.dontWait, []);
  }

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    if (into.length === 0) return 0;
    return (await this.receive(call, into, this.mayWait(options) ? 0 : MessageFlag.dontWait)).count;
  }

  /** `find` gives the socket to send a datagram to, if not the peer. */
  async send(
    call: Call,
    from: Transfer,
    flags: number,
    files: OpenFile[],
    find?: () => SocketFile,
  ): Promise<number> {
    const whole = this.own.type !== SocketType.stream;
    if (flags & MessageFlag.outOfBand) throw new Failure(Errno.EOPNOTSUPP);
    if (whole && from.length > SOCKET_BYTES) throw new Failure(Errno.EMSGSIZE);
    const deadline = this.#deadline(Timeout.sending);
    let done = call.progress;
    try {
      for (;;) {
        if (this.own.shut & Shut.writing) {
          await call.breakPipe(!whole && done === 0 && !(flags & MessageFlag.noSignal));
        }
        const target = this.#target(find);
        if (!whole && from.length === 0) return 0;
        const inbox = target.#inbox;
        const parcel = whole || (done === 0 && files.length > 0);
        const fits = (size: number): boolean =>
          inbox.room >= size && (!parcel || target.own.parcels.length < MAX_PARCELS);
        if (!fits(whole ? from.length : 1)) {
          await this.#wait(call, this.#changesTo(target), flags, deadline);
          continue;
        }
        const length = whole ? from.length : Math.min(inbox.room, from.length - done, STEP_BYTES);
        const sent = await this.state.buffers.lendAsync(length, async (block) => {
          await from.get(done, block);
          if (!fits(length) || !this.state.openFiles.all.has(target.id)) return false;
          const start = inbox.queue.tail;
          inbox.push(block);
          if (parcel) {
            const ids = files.map(({ id }) => id);
            target.touch().own.parcels.push({ start, length, files: ids, from: this.own.name });
            target.#board(files);
          }
          return true;
        });
        if (!sent) continue;
        if ((done += length) === from.length) return done;
        call.progress = done;
      }
    } catch (error) {
      return movedOrThrow(done, error);
    }
  }

  /** `tell` copies out what came with the bytes, and may keep the files. */
  async receive(
    call: Call,
    into: Transfer,
    flags: number,
    tell?: (arrival: Arrival) => Promise<unknown>,
  ): Promise<Arrival> {
    const { own } = this;
    const inbox = this.#inbox;
    const { queue, reading } = inbox;
    const whole = own.type !== SocketType.stream;
    if (flags & MessageFlag.outOfBand) throw new Failure(Errno.EOPNOTSUPP);
    if (own.type !== SocketType.datagram && !own.peer) {
      throw new Failure(whole ? Errno.ENOTCONN : Errno.EINVAL);
    }
    const deadline = this.#deadline(Timeout.receiving);
    const gathers = !whole && (flags & (MessageFlag.waitAll | MessageFlag.peek)) ===
        MessageFlag.waitAll;
    let done = call.progress;
    const ending = async (): Promise<Arrival> => {
      const arrival = { count: done, length: done, files: [], from: "" };
      await tell?.(arrival);
      return arrival;
    };
    for (;;) {
      if (reading.held) await call.wait(reading, 0);
      else if (!this.#hasMail) {
        if (own.error !== 0 && done === 0) throw new Failure(this.takeError());
        if (own.shut & Shut.reading) return ending();
        const waited = await this.#wait(call, inbox.filled, flags, deadline)
          .then(() => true, (error) => void movedOrThrow(done, error));
        if (!waited) return ending();
      } else {
        const next = own.parcels[0];
        const parcel = next && (whole || next.start <= queue.head) ? next : undefined;
        const end = parcel ? parcel.start + parcel.length : next?.start ?? queue.tail;
        const length = end - queue.head;
        const count = Math.min(length, into.length - done);
        const files = this.#filesOf(parcel?.files ?? []);
        const from = parcel?.from ?? own.peer!.name;
        const arrival = {
          count: done + count,
          length: done + (whole ? length : count),
          files,
          from,
        };
        const last = !gathers || parcel !== undefined || arrival.count === into.length;
        reading.held = true;
        try {
          await this.state.buffers.lendAsync(count, async (block) => {
            queue.peek(block);
            await into.put(done, block);
          });
          if (last) await tell?.(arrival);
          if (flags & MessageFlag.peek) return arrival;
          if (parcel) this.touch().own.parcels.shift();
          inbox.drop(whole ? length : count);
          this.#unload(files);
        } finally {
          reading.unlock();
        }
        if (last) return arrival;
        call.progress = done = arrival.count;
      }
    }
  }

  override available(): number {
    if (this.own.backlog) throw new Failure(Errno.EINVAL);
    if (this.own.type === SocketType.datagram) return this.own.parcels[0]?.length ?? 0;
    return this.#inbox.queue.length;
  }

  override poll(): number {
    const { type, shut, error, backlog } = this.own;
    if (backlog) return backlog.ids.length > 0 || shut ? READABLE : 0;
    const peer = this.#peer;
    let events = this.#hasMail ? READABLE : 0;
    if (error !== 0) events |= Poll.error;
    if (shut & Shut.reading) events |= READABLE | Poll.readHangUp;
    if (shut === Shut.both || (type !== SocketType.datagram && !this.own.peer)) {
      events |= Poll.hangUp;
    }
    const crowded = peer &&
      (peer.#inbox.room < SOCKET_BYTES / 2 || peer.own.parcels.length >= MAX_PARCELS);
    return crowded ? events : events | WRITABLE | Poll.writeBand;
  }

  override subscribe(listener: Listener): Unsubscribe {
    return this.#changesTo(this.#peer ?? this).subscribe(listener);
  }

  override generation(events: number): number {
    const drained = events & WRITABLE ? (this.#peer ?? this).#inbox.drained.generation : 0;
    return this.#inbox.filled.generation * 2 ** 24 + drained;
  }

  protected override details(): Details {
    return this.own;
  }

  protected override close(): void {
    const { own, state: { channels, openFiles: { sockets } } } = this;
    const peer = this.#peer;
    if (peer && own.type !== SocketType.datagram && this.#hasMail) {
      peer.own.error = Errno.ECONNRESET;
    }
    this.shutDown(Shut.both);
    if (own.address && sockets.bound.get(own.address) === this) sockets.bound.delete(own.address);
    this.dropCarried();
    channels.destroy(this.#inbox);
  }

  get #hasMail(): boolean {
    return this.#inbox.queue.length > 0 || this.own.parcels.length > 0;
  }

  get #peer(): SocketFile | undefined {
    return this.own.peer && this.state.openFiles.all.get(this.own.peer.id) as SocketFile;
  }

  #target(find: (() => SocketFile) | undefined): SocketFile {
    if (!find && !this.own.peer) throw new Failure(Errno.ENOTCONN);
    const target = find ? find() : this.#peer;
    if (!target) {
      this.disconnect();
      throw new Failure(Errno.ECONNREFUSED);
    }
    if (target.own.type !== this.own.type) throw new Failure(Errno.EPROTOTYPE);
    if (target.own.peer && target.own.peer.id !== this.id) throw new Failure(Errno.EPERM);
    if (target.own.shut & Shut.reading) throw new Failure(Errno.EPIPE);
    return target;
  }

  #aimAt({ id, own: { name, credentials } }: SocketFile): void {
    this.touch().own.peer = { id, name, credentials };
    this.#inbox.wakeAll();
  }

  /** Mail for this socket, or room in `target`. */
  #changesTo(target: SocketFile): Source {
    const sources = [this.#inbox.filled, target.#inbox.drained];
    return {
      subscribe: (listener) => unsubscribeAll(sources.map((source) => source.subscribe(listener))),
    };
  }

  #filesOf(ids: number[]): OpenFile[] {
    return ids.map((id) => this.state.openFiles.all.get(id)!);
  }

  #board(files: OpenFile[]): void {
    for (const file of files) {
      if (file.retain() instanceof SocketFile) this.state.openFiles.sockets.inFlight++;
    }
  }

  #unload(files: OpenFile[]): void {
    for (const file of files) {
      if (file instanceof SocketFile) this.state.openFiles.sockets.inFlight--;
      this.state.openFiles.releaseInTurn(file);
    }
  }

  #deadline(option: number): number {
    const timeout = this.own.options[option];
    return timeout ? this.state.clock.after(timeout) : NEVER;
  }

  async #wait(call: Call, source: Source, flags: number, deadline: number): Promise<void> {
    const { clock } = this.state;
    if (flags & MessageFlag.dontWait || !this.mayWait({}) || clock.now() >= deadline) {
      throw new Failure(Errno.EAGAIN);
    }
    const interruption = deadline === NEVER ? Restart.ifAllowed : Errno.EINTR;
    await call.wait(clock.orUntil(source, deadline), interruption);
  }
}
