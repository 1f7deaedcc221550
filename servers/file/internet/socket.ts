// The descriptor of a TCP or UDP socket. The socket itself is the network server's. What is kept here
// is how far it has been read, and this is where calls wait.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import type { Endpoint } from "../../../libsos/network/address.ts";
import {
  DATAGRAM_HEADER_BYTES,
  NO_BYTES,
  NOT_CONNECTED,
  readDatagramHeader,
  WINDOW_UPDATE_BYTES,
} from "../../../libsos/network/notices.ts";
import { MAX_INLINE_BYTES } from "../../../libsos/protocol/network.ts";
import { type Call, Restart } from "../calls/call.ts";
import { MessageFlag, SocketOption } from "../channels/socket_record.ts";
import { NEVER } from "../clock.ts";
import { type IoOptions, OpenFile, type Opening, READABLE } from "../open/open_file.ts";
import { movedOrThrow, type Transfer } from "../open/transfer.ts";
import { Table } from "../recovery/journal.ts";
import { type Listener, Mutex, type Unsubscribe } from "../waiting.ts";
import type { NetworkLink, Status } from "./link.ts";

/** The most that one call to the network server moves. It is more than any datagram. */
const STEP_BYTES = 128 << 10;
const MSG_ERRQUEUE = 0x2000;

export interface InternetRecord {
  /** The network server's number for it. */
  socket: number;
  family: number;
  stream: boolean;
  /** SO_RCVTIMEO and SO_SNDTIMEO, by their number, in nanoseconds. */
  timeouts: Record<number, number>;
}

export interface Arrival {
  /** The bytes stored, and the length of the datagram that they came from. */
  count: number;
  length: number;
  from?: Endpoint;
}

type Change = { socket: number; serial: number; step: number };

export class InternetSocketFile extends OpenFile {
  readonly kind = "internet";
  readonly #link: NetworkLink;
  readonly #status: Status;
  readonly #reading = new Mutex();
  /** How many bytes have been read, and how many of them the network server was told to free. */
  #position = 0;
  #freed = 0;

  constructor(opening: Opening, readonly own: InternetRecord) {
    super(opening);
    this.#link = this.state.network;
    this.#status = this.#link.watch(own.socket);
  }

  /** Catches up with the network server after a restart. */
  restore(): void {
    const { socket } = this.own;
    this.#freed = this.#position = this.#link.restoredPositions.get(this.id)?.[0] ?? 0;
    this.#link.settle(this.#link.server.now.status({ socket }));
    this.#link.consume(socket, this.#position);
  }

  /** Names a change that `call` makes to this socket, so that it is made only once. */
  changeBy({ caller }: Call, step: number = 0): Change {
    return { socket: this.own.socket, serial: caller.serial, step };
  }

  takeError(call: Call): number {
    return this.#link.require(this.#link.server.now.takeError(this.changeBy(call)));
  }

  async connect(call: Call, to: Endpoint | undefined): Promise<void> {
    const link = this.#link;
    const attempt = (step: number): number =>
      link.settle(link.server.now.connect({ ...this.changeBy(call, step), to }));
    let result = attempt(call.progress);
    if (result === -Errno.EINPROGRESS || result === -Errno.EALREADY) {
      const deadline = this.#deadline(SocketOption.sendTimeout);
      if (!this.mayWait({})) throw new Failure(-result);
      while (this.#status.notice.events === 0) await this.#wait(call, 0, deadline, -result);
      result = attempt(call.progress = 1);
    }
    if (result < 0) throw new Failure(-result);
  }

  /** Waits for a connection, and shows its sender to `tell`. Returns its socket. */
  async accept(call: Call, tell: (from: Endpoint) => Promise<unknown>): Promise<number> {
    const link = this.#link;
    for (const deadline = this.#deadline(SocketOption.receiveTimeout);;) {
      call.client.nextFree();
      const outcome = link.server.now.accept(this.changeBy(call));
      if (outcome.result === -Errno.EAGAIN) {
        link.settle(outcome);
        await this.#wait(call, 0, deadline);
        continue;
      }
      const socket = link.adopt(outcome);
      await tell(outcome.from!).catch((error) => {
        link.close(socket, 0);
        throw error;
      });
      return socket;
    }
  }

  override write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    return this.send(call, from, this.mayWait(options) ? 0 : MessageFlag.dontWait);
  }

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    if (into.length === 0) return 0;
    return (await this.receive(call, into, this.mayWait(options) ? 0 : MessageFlag.dontWait)).count;
  }

  /** A stream's step is how much the call has sent. A datagram's is its `index` in the call. */
  async send(
    call: Call,
    from: Transfer,
    flags: number,
    to?: Endpoint,
    index: number = 0,
  ): Promise<number> {
    if (flags & MessageFlag.outOfBand) throw new Failure(Errno.EOPNOTSUPP);
    const { stream } = this.own;
    const deadline = this.#deadline(SocketOption.sendTimeout);
    let done = stream ? call.progress : 0;
    // `sendfile` records its progress once it has sent everything.
    if (done > 0 && done === from.length) return done;
    try {
      for (;;) {
        const result = await this.#sendPart(this.changeBy(call, index + done), from, done, to);
        if (result >= 0) {
          if ((done += result) === from.length) return done;
          call.progress = done;
        } else if (result === -Errno.EPIPE) {
          await call.breakPipe(stream && done === 0 && !(flags & MessageFlag.noSignal));
        } else if (result !== -Errno.EAGAIN) throw new Failure(-result);
        while (!(this.poll() & (Poll.out | Poll.error))) await this.#wait(call, flags, deadline);
      }
    } catch (error) {
      return movedOrThrow(done, error);
    }
  }

  /** `tell` copies out what came with the bytes, before they count as read. */
  async receive(
    call: Call,
    into: Transfer,
    flags: number,
    tell?: (arrival: Arrival) => Promise<unknown>,
  ): Promise<Arrival> {
    if (flags & MessageFlag.outOfBand) throw new Failure(Errno.EINVAL);
    if (flags & MSG_ERRQUEUE) throw new Failure(Errno.EAGAIN);
    const { stream } = this.own;
    const deadline = this.#deadline(SocketOption.receiveTimeout);
    const peeks = (flags & MessageFlag.peek) !== 0;
    const wantsAll = stream && (flags & MessageFlag.waitAll) !== 0;
    let done = call.progress;
    for (;;) {
      const { events, error } = this.#status.notice;
      if (events & NOT_CONNECTED) throw new Failure(Errno.ENOTCONN);
      const hasEnded = (events & Poll.readHangUp) !== 0;
      const needed = wantsAll && peeks && !hasEnded ? into.length : 1;
      if (this.#reading.held) await call.wait(this.#reading, 0);
      else if (this.#unread >= needed && (stream || error === 0)) {
        this.#reading.held = true;
        try {
          const arrival = await this.#copyOut(into, done, flags);
          const last = !wantsAll || peeks || arrival.count === into.length;
          if (last && tell) await tell(arrival);
          if (!peeks) this.#advance(arrival.length + (stream ? -done : DATAGRAM_HEADER_BYTES));
          if (last) return arrival;
          call.progress = done = arrival.count;
        } finally {
          this.#reading.unlock();
        }
      } else if (error !== 0 && error !== Errno.EPIPE && done === 0) {
        throw new Failure(this.takeError(call) || error);
      } else if (hasEnded) break;
      else {
        try {
          await this.#wait(call, flags, deadline);
        } catch (error) {
          movedOrThrow(done, error);
          break;
        }
      }
    }
    const arrival = { count: done, length: done };
    await tell?.(arrival);
    return arrival;
  }

  /** All that a stream has unread, if that came with the last notice and nobody else is reading. */
  unreadInHand(): Uint8Array | undefined {
    const count = this.#unread;
    if (count === 0 || !this.own.stream || this.#reading.held) return undefined;
    return this.#fromNotice(this.#position, count);
  }

  /** Keeps other readers out, while what `unreadInHand` gave is copied. */
  beginRead(): void {
    this.#reading.held = true;
  }

  endRead(count: number): void {
    this.#advance(count);
    this.#reading.unlock();
  }

  override available(): number {
    if (this.own.stream || this.#unread === 0) return this.#unread;
    return this.#nextDatagram().length;
  }

  override poll(): number {
    return this.#status.notice.events & ~NOT_CONNECTED | (this.#unread > 0 ? READABLE : 0);
  }

  override subscribe(listener: Listener): Unsubscribe {
    return this.#status.subscribe(listener);
  }

  override generation(): number {
    return this.#status.generation;
  }

  protected override details(): InternetRecord {
    return this.own;
  }

  protected override close(): void {
    if (this.#position > 0) this.state.journal.remove(Table.socketPosition, this.id);
    this.#link.close(this.own.socket, this.#position);
  }

  get #unread(): number {
    const { events, arrived } = this.#status.notice;
    return events & NOT_CONNECTED ? 0 : Math.max(0, arrived - this.#position);
  }

  async #sendPart(change: Change, from: Transfer, offset: number, to?: Endpoint): Promise<number> {
    const { buffers } = this.state;
    const { now } = this.#link.server;
    const data = buffers.take(Math.min(from.length - offset, STEP_BYTES));
    try {
      await from.get(offset, data);
      const request = { ...change, to, data };
      const isSmall = data.length <= MAX_INLINE_BYTES;
      return this.#link.settle(isSmall ? now.send(request) : now.sendLent(request));
    } finally {
      buffers.give(data);
    }
  }

  /** Stores the next bytes, or the next datagram, after the `done` bytes that `into` has. */
  async #copyOut(into: Transfer, done: number, flags: number): Promise<Arrival> {
    const datagram = this.own.stream ? undefined : this.#nextDatagram();
    const count = Math.min(datagram?.length ?? this.#unread, into.length - done);
    const position = this.#position + (datagram ? DATAGRAM_HEADER_BYTES : 0);
    // On a stream, MSG_TRUNC discards the bytes.
    if (count > 0 && (datagram || !(flags & MessageFlag.truncated))) {
      const bytes = this.#fromNotice(position, count);
      if (bytes) await into.put(done, bytes);
      else {
        await this.state.buffers.lendAsync(count, async (block) => {
          await into.put(done, this.#fetch(position, block));
        });
      }
    }
    return { count: done + count, length: done + count, ...datagram };
  }

  #nextDatagram(): { length: number; from: Endpoint } {
    return readDatagramHeader(
      this.#fromNotice(this.#position, DATAGRAM_HEADER_BYTES) ??
        this.#fetch(this.#position, new Uint8Array(DATAGRAM_HEADER_BYTES)),
    );
  }

  #fromNotice(position: number, count: number): Uint8Array | undefined {
    const { arrived, latest } = this.#status.notice;
    const start = position - (arrived - latest.length);
    if (start < 0) return undefined;
    return count === latest.length ? latest : latest.subarray(start, start + count);
  }

  #fetch(position: number, into: Uint8Array): Uint8Array {
    this.#link.server.now.receive({ socket: this.own.socket, position, into });
    return into;
  }

  /** The network server keeps the bytes until this server has committed having read them. */
  #advance(count: number): void {
    const { journal } = this.state;
    if (count === 0) return;
    const position = this.#position += count;
    journal.put(Table.socketPosition, this.id, position);
    // They are a view, which would keep a whole batch of notices in memory.
    if (this.#unread === 0) this.#status.notice.latest = NO_BYTES;
    if (position - this.#freed < WINDOW_UPDATE_BYTES) return;
    this.#freed = position;
    journal.afterCommit(() => this.#link.consume(this.own.socket, position));
  }

  #deadline(option: number): number {
    const timeout = this.own.timeouts[option];
    return timeout ? this.state.clock.after(timeout) : NEVER;
  }

  /** Waits for the socket's next event, or fails with `refusal` if the call may not wait. */
  #wait(
    call: Call,
    flags: number,
    deadline: number,
    refusal: number = Errno.EAGAIN,
  ): Promise<void> {
    const { clock } = this.state;
    if (flags & MessageFlag.dontWait || !this.mayWait({}) || clock.now() >= deadline) {
      throw new Failure(refusal);
    }
    const interruption = deadline === NEVER ? Restart.ifAllowed : Errno.EINTR;
    return call.wait(clock.orUntil(this.#status, deadline), interruption);
  }
}
