// A local socket, as unix(7) describes: a stream, datagrams or sequenced packets. A sender puts its
// bytes straight into the receiver's inbox, with any descriptors and credentials that go with them.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, Open, Poll } from "../../../libsos/linux/file.ts";
import { type Call, Restart } from "../calls/call.ts";
import { NEVER } from "../clock.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import { type IoOptions, OpenFile, type Opening, READABLE, WRITABLE } from "../open/open_file.ts";
import { movedOrThrow, type Transfer } from "../open/transfer.ts";
import { type Listener, type Source, type Unsubscribe, unsubscribeAll } from "../waiting.ts";
import { type Arrival, type Control, type Credentials, Inbox, NO_CONTROL } from "./inbox.ts";
import {
  MessageFlag,
  Shut,
  SOCKET_BYTES,
  SocketOption,
  type SocketRecord,
  SocketType,
} from "./socket_record.ts";

export const MAX_BACKLOG = 4096;
/** A datagram must be this much smaller than its sender's buffer. */
const DATAGRAM_OVERHEAD = 32;

function effectiveCredentials({ client: { id, settings } }: Call): Credentials {
  return [id, settings.uid, settings.gid];
}

/** Each namespace has abstract names of its own. */
export function abstractAddress({ client }: Call, name: string): string {
  return `${client.settings.namespace ?? ""}${name}`;
}

export function newSocket(call: Call, type: number, flags: number): SocketFile {
  const { openFiles } = call.state;
  const entry = openFiles.anonymous("socket:[#]", FileType.socket, call.client);
  return openFiles.add(SocketFile, entry, Open.readWrite | flags & Open.nonBlocking, {
    type,
    name: "",
    credentials: effectiveCredentials(call),
    shut: 0,
    error: 0,
    parcels: [],
    options: {},
  });
}

export class SocketFile extends OpenFile {
  readonly kind = "socket";
  readonly #inbox: Inbox;
  readonly #table = this.state.openFiles.sockets;

  constructor(opening: Opening, readonly own: SocketRecord) {
    super(opening);
    const channel = this.state.channels.of(this.identity, SOCKET_BYTES);
    this.#inbox = new Inbox(channel, own.parcels, own.type !== SocketType.stream);
    if (own.address) this.#table.bound.set(own.address, this);
  }

  /** Takes its references again, once all open files are back after a restart. */
  restore(): void {
    this.#table.carry(this.carried);
  }

  get passesCredentials(): boolean {
    return this.own.options[SocketOption.passCredentials] === 1;
  }

  /** The files that it holds references to. */
  get carried(): OpenFile[] {
    const { parcels, backlog } = this.own;
    return this.#table.filesOf([...parcels.flatMap(({ files }) => files), ...backlog?.ids ?? []]);
  }

  dropCarried(): void {
    const { carried, own } = this;
    for (const parcel of own.parcels) parcel.files = [];
    if (own.backlog) own.backlog.ids = [];
    this.touch();
    this.#table.drop(carried);
  }

  bind(name: string, address: string): void {
    const { bound } = this.#table;
    if (name.startsWith("\0") && bound.has(address)) throw new Failure(Errno.EADDRINUSE);
    Object.assign(this.touch().own, { name, address });
    bound.set(address, this);
  }

  /** Gives it an abstract name that nobody has chosen. */
  bindAutomatically(call: Call): void {
    const name = `\0${this.id.toString(16).padStart(5, "0")}`;
    this.bind(name, abstractAddress(call, name));
  }

  listen(call: Call, backlog: number): void {
    const { own } = this.touch();
    if (own.type === SocketType.datagram) throw new Failure(Errno.EOPNOTSUPP);
    if (!own.address || own.peer) throw new Failure(Errno.EINVAL);
    const limit = backlog < 0 ? MAX_BACKLOG : Math.min(backlog, MAX_BACKLOG);
    own.credentials = effectiveCredentials(call);
    own.backlog = { limit, ids: own.backlog?.ids ?? [] };
    this.#inbox.channel.wakeAll();
  }

  pairWith(other: SocketFile): void {
    this.#connectTo(other);
    other.#connectTo(this);
  }

  /** `find` gives the socket that has the address now. */
  async connect(call: Call, find: () => SocketFile): Promise<void> {
    this.#nameIfPassingCredentials(call);
    for (const deadline = this.#deadline(SocketOption.sendTimeout);;) {
      const target = find();
      if (target.own.type !== this.own.type) throw new Failure(Errno.EPROTOTYPE);
      if (this.own.type === SocketType.datagram) return this.#connectTo(target);
      if (this.own.peer) throw new Failure(Errno.EISCONN);
      const { backlog, name, credentials, shut, options } = target.own;
      if (!backlog || shut & Shut.reading) throw new Failure(Errno.ECONNREFUSED);
      if (this.own.backlog) throw new Failure(Errno.EINVAL);
      if (backlog.ids.length > backlog.limit) {
        await this.#wait(call, target.#inbox.channel.drained, 0, deadline);
        continue;
      }
      const accepted = newSocket(call, this.own.type, 0);
      const inherited = { [SocketOption.passCredentials]: options[SocketOption.passCredentials] };
      Object.assign(accepted.own, { name, credentials, options: inherited, unaccepted: true });
      this.own.credentials = effectiveCredentials(call);
      this.pairWith(accepted);
      backlog.ids.push(accepted.id);
      target.touch();
      this.#table.carry([accepted]);
      accepted.release();
      return target.#inbox.channel.filled.notify();
    }
  }

  disconnect(): void {
    this.touch().own.peer = undefined;
  }

  /** Waits for a connection and shows it to `tell`. Then its reference is the caller's. */
  async accept(call: Call, tell: (socket: SocketFile) => Promise<unknown>): Promise<SocketFile> {
    if (this.own.type === SocketType.datagram) throw new Failure(Errno.EOPNOTSUPP);
    for (const deadline = this.#deadline(SocketOption.receiveTimeout);;) {
      const ids = this.own.backlog?.ids;
      if (!ids || (ids.length === 0 && this.own.shut)) throw new Failure(Errno.EINVAL);
      const [first] = this.#table.filesOf(ids.slice(0, 1)) as SocketFile[];
      if (!first) await this.#wait(call, this.#inbox.channel.filled, 0, deadline);
      else await tell(first);
      if (!first || ids[0] !== first.id) continue;
      ids.shift();
      first.touch().own.unaccepted = false;
      this.touch();
      this.#table.drop([first.retain()]);
      this.#inbox.channel.drained.notify();
      return first;
    }
  }

  shutDown(how: number): void {
    this.touch().own.shut |= how;
    this.#inbox.channel.wakeAll();
    const peer = this.#peer;
    if (!peer || this.own.type === SocketType.datagram) return;
    peer.touch().own.shut |= (how & Shut.reading) << 1 | (how & Shut.writing) >> 1;
    peer.#inbox.channel.wakeAll();
  }

  takeError(): number {
    const { error } = this.own;
    if (error !== 0) this.touch().own.error = 0;
    return error;
  }

  override write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    return this.send(call, from, this.mayWait(options) ? 0 : MessageFlag.dontWait, NO_CONTROL);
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
    { files, credentials: claimed }: Control,
    find?: () => SocketFile,
  ): Promise<number> {
    const whole = this.own.type !== SocketType.stream;
    if (flags & MessageFlag.outOfBand) throw new Failure(Errno.EOPNOTSUPP);
    if (whole && from.length > this.#sendBuffer - DATAGRAM_OVERHEAD) {
      throw new Failure(Errno.EMSGSIZE);
    }
    if (whole) this.#nameIfPassingCredentials(call);
    const deadline = this.#deadline(SocketOption.sendTimeout);
    let done = call.progress;
    try {
      for (;;) {
        if (this.own.shut & Shut.writing) {
          await call.breakPipe(!whole && done === 0 && !(flags & MessageFlag.noSignal));
        }
        const target = this.#target(find);
        if (!whole && from.length === 0) return 0;
        const inbox = target.#inbox;
        const carried = done === 0 ? files : [];
        const credentials = claimed ?? this.#credentialsFor(target, call);
        const attachments = whole || carried.length > 0 || credentials
          ? { files: carried.map(({ id }) => id), from: this.own.name, credentials }
          : undefined;
        const room = (): number =>
          attachments && inbox.isCrowded ? -1 : this.#sendBuffer - inbox.length;
        if (room() < (whole ? from.length : 1)) {
          await this.#wait(call, this.#changesTo(target), flags, deadline);
          continue;
        }
        const length = whole ? from.length : Math.min(room(), from.length - done, STEP_BYTES);
        const sent = await this.state.buffers.lendAsync(length, async (block) => {
          await from.get(done, block);
          if (room() < length || !this.state.openFiles.all.has(target.id)) return false;
          inbox.push(block, attachments);
          if (attachments) target.touch();
          this.#table.carry(carried);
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
    const { queue, reading, filled } = inbox.channel;
    const whole = own.type !== SocketType.stream;
    if (flags & MessageFlag.outOfBand) throw new Failure(Errno.EOPNOTSUPP);
    if (own.type !== SocketType.datagram && !own.peer) {
      throw new Failure(whole ? Errno.ENOTCONN : Errno.EINVAL);
    }
    const deadline = this.#deadline(SocketOption.receiveTimeout);
    const peeks = (flags & MessageFlag.peek) !== 0;
    const gathers = !whole && !peeks && (flags & MessageFlag.waitAll) !== 0;
    let done = call.progress;
    let credentials: Credentials | undefined;
    const ending = async (): Promise<Arrival> => {
      const arrival = { count: done, length: done, files: [], from: "", credentials };
      await tell?.(arrival);
      return arrival;
    };
    for (;;) {
      if (reading.held) await call.wait(reading, 0);
      else if (inbox.isEmpty) {
        if (own.error !== 0 && done === 0) throw new Failure(this.takeError());
        if (own.shut & Shut.reading) return ending();
        const waited = await this.#wait(call, filled, flags, deadline)
          .then(() => true, (error) => void movedOrThrow(done, error));
        if (!waited) return ending();
      } else {
        const { length, parcel } = inbox.next();
        const otherSender = credentials && `${credentials}` !== `${parcel?.credentials}`;
        if (otherSender && this.passesCredentials) return ending();
        credentials = parcel?.credentials;
        const count = Math.min(length, into.length - done);
        const files = this.#table.filesOf(parcel?.files ?? []);
        const arrival = {
          count: done + count,
          length: done + (whole ? length : count),
          from: parcel?.from ?? own.peer!.name,
          files,
          credentials,
        };
        const last = !gathers || files.length > 0 || arrival.count === into.length;
        reading.held = true;
        try {
          await this.state.buffers.lendAsync(count, async (block) => {
            queue.peek(block);
            await into.put(done, block);
          });
          if (last) await tell?.(arrival);
          if (peeks) return arrival;
          if (parcel) this.touch();
          inbox.drop(count);
          this.#table.drop(files);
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
    return this.#inbox.length;
  }

  override poll(): number {
    const { type, shut, error, backlog } = this.own;
    if (backlog) return backlog.ids.length > 0 || shut ? READABLE : 0;
    const peer = this.#peer;
    let events = this.#inbox.isEmpty ? 0 : READABLE;
    if (error !== 0) events |= Poll.error;
    if (shut & Shut.reading) events |= READABLE | Poll.readHangUp;
    if (shut === Shut.both || (type !== SocketType.datagram && !this.own.peer)) {
      events |= Poll.hangUp;
    }
    const crowded = peer && (peer.#inbox.length > this.#sendBuffer / 2 || peer.#inbox.isCrowded);
    return crowded ? events : events | WRITABLE | Poll.writeBand;
  }

  override subscribe(listener: Listener): Unsubscribe {
    return this.#changesTo(this.#peer ?? this).subscribe(listener);
  }

  override generation(events: number): number {
    const drained = events & WRITABLE ? (this.#peer ?? this).#inbox.channel.drained.generation : 0;
    return this.#inbox.channel.filled.generation * 2 ** 24 + drained;
  }

  protected override details(): SocketRecord {
    return this.own;
  }

  protected override close(): void {
    const { own, state: { channels, openFiles: { sockets } } } = this;
    const peer = this.#peer;
    if (peer && own.type !== SocketType.datagram && !this.#inbox.isEmpty) {
      peer.own.error = Errno.ECONNRESET;
    }
    this.shutDown(Shut.both);
    if (own.address && sockets.bound.get(own.address) === this) sockets.bound.delete(own.address);
    this.dropCarried();
    channels.destroy(this.#inbox.channel);
  }

  get #sendBuffer(): number {
    return this.own.options[SocketOption.sendBuffer] ?? SOCKET_BYTES;
  }

  get #peer(): SocketFile | undefined {
    return this.own.peer && this.state.openFiles.all.get(this.own.peer.id) as SocketFile;
  }

  #nameIfPassingCredentials(call: Call): void {
    if (this.passesCredentials && !this.own.name) this.bindAutomatically(call);
  }

  /** The sender's real ids, if either side wants them or the receiver has had no chance to say. */
  #credentialsFor(target: SocketFile, { client }: Call): Credentials | undefined {
    const wanted = this.passesCredentials || target.passesCredentials || target.own.unaccepted;
    const { uid, gid } = client.realIds;
    return wanted ? [client.id, uid, gid] : undefined;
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

  #connectTo({ id, own: { name, credentials } }: SocketFile): void {
    this.touch().own.peer = { id, name, credentials };
    this.#inbox.channel.wakeAll();
  }

  /** Mail for this socket, or room in `target`. */
  #changesTo(target: SocketFile): Source {
    const sources = [this.#inbox.channel.filled, target.#inbox.channel.drained];
    return {
      subscribe: (listener) => unsubscribeAll(sources.map((source) => source.subscribe(listener))),
    };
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
