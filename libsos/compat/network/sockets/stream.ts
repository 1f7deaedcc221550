// A connected socket that never blocks. Its errors are `Failure`s, which each API puts in its words.

import { Errno, Failure } from "../../../abi/errno.ts";
import { borrow, release } from "../../../ipc/window.ts";
import { Open, Poll, viewOf } from "../../../linux/file.ts";
import { familyOf } from "../../../network/address.ts";
import { linux } from "../../../program/calls.ts";
import { Hold, nextTick } from "../../../program/loop/loop.ts";
import type { Bytes } from "../../bytes.ts";
import { failedWith } from "../../system/files.ts";
import type { Piece, Receiver, Transport } from "../transport.ts";
import { type Place, placeFrom, sockaddrsOf } from "./addresses.ts";
import { outbox, type Writer } from "./outbox.ts";
import { Watch } from "./poller.ts";

/** The most that one call moves. */
const STEP_BYTES = 64 << 10;
const SOCK_STREAM = 1;
const SHUT_WR = 1;
const MSG_NOSIGNAL = 0x4000;
export const SOCKET_FLAGS = Open.nonBlocking | Open.closeOnExec;

/** Each is a level and a name. */
export const Option = {
  reuseAddress: [1, 2],
  error: [1, 4],
  keepAlive: [1, 9],
  linger: [1, 13],
  reusePort: [1, 15],
  noDelay: [6, 1],
  ipv6Only: [41, 26],
} as const;
type OptionName = readonly [level: number, name: number];

export function openSocket(sockaddr: Uint8Array): number {
  const type = SOCK_STREAM | SOCKET_FLAGS;
  return linux.socket({ family: familyOf(sockaddr), type, protocol: 0 }).result;
}

export function setOption(fd: number, [level, name]: OptionName, ...values: number[]): void {
  const value = new Uint8Array(Int32Array.from(values).buffer);
  linux.setsockopt({ fd, level, name, value, length: value.length });
}

function takeError(fd: number): number {
  const [level, name] = Option.error;
  const value = new Uint8Array(4);
  linux.getsockopt({ fd, level, name, value, length: Uint8Array.of(value.length, 0, 0, 0) });
  return viewOf(value).getInt32(0, true);
}

export class StreamSocket implements Transport, Writer {
  /** Set it before `reading`. */
  receiver: Receiver | undefined;
  readonly #watch: Watch;
  readonly #hold = new Hold();
  readonly #unsent: Piece[] = [];
  #unsentBytes = 0;
  #sharesCalls = false;
  #reading = false;
  #referenced = true;
  #inputEnded = false;
  #closed = false;
  #afterEnd: (() => void) | undefined;
  #connecting: PromiseWithResolvers<void> | undefined;
  #local: Place | undefined;

  constructor(private readonly fd: number, readonly remote: Place) {
    this.#watch = new Watch(fd, (events, bytes) => this.#ready(events, bytes));
  }

  /** Tries each address of `place` in turn. `attempting` sees each socket, and may destroy it. */
  static async connect(
    place: Place,
    attempting?: (socket: StreamSocket) => void,
  ): Promise<StreamSocket> {
    let firstError: unknown;
    for (const address of sockaddrsOf(place)) {
      const remote = placeFrom((into) => {
        into.address.set(address.subarray(0, into.address.length));
        into.addressLength[0] = address.length;
      });
      const socket = new StreamSocket(openSocket(address), remote);
      try {
        attempting?.(socket);
        await socket.#connect(address);
        return socket;
      } catch (error) {
        socket.destroy();
        if (failedWith(error, Errno.ECANCELED)) throw error;
        firstError ??= error;
      }
    }
    throw firstError;
  }

  get local(): Place {
    return this.#local ??= placeFrom((into) => linux.getsockname({ fd: this.#openFd(), ...into }));
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  get reading(): boolean {
    return this.#reading;
  }

  set reading(reading: boolean) {
    if (reading === this.#reading) return;
    this.#reading = reading;
    this.#update();
  }

  /** Whether waiting for input keeps the program from ending. Unsent output always does. */
  set referenced(referenced: boolean) {
    this.#referenced = referenced;
    this.#update();
  }

  setOption(option: OptionName, ...values: number[]): void {
    if ("port" in this.remote) setOption(this.#openFd(), option, ...values);
  }

  /** Lets its writes wait for the end of the event loop's round, to share a call with others. */
  shareCalls(): void {
    this.#sharesCalls = "port" in this.remote;
  }

  write(pieces: Piece[]): boolean {
    if (this.#sharesCalls && this.#tryOutbox(pieces)) return true;
    if (this.#closed) return false;
    const wasBlocked = this.#unsentBytes > 0;
    for (const piece of pieces) {
      if (piece.length > 0) this.#unsent.push(piece);
      this.#unsentBytes += piece.length;
    }
    return !wasBlocked && this.#flush();
  }

  fellShort(bytes: Uint8Array, result: number): void {
    if (result < 0 && result !== -Errno.EAGAIN) return this.destroy(new Failure(-result));
    const rest = bytes.slice(Math.max(result, 0));
    this.#unsent.push(rest);
    this.#unsentBytes += rest.length;
    this.#update();
  }

  end(done: () => void): void {
    outbox.flushFor(this);
    if (this.#closed) return;
    if (this.#unsentBytes > 0) return void (this.#afterEnd = done);
    try {
      linux.shutdown({ fd: this.fd, how: SHUT_WR });
    } catch (error) {
      if (!failedWith(error, Errno.ENOTCONN)) return this.destroy(error);
    }
    done();
  }

  destroy(error?: unknown): void {
    outbox.flushFor(this);
    if (this.#closed) return;
    this.#closed = true;
    this.#unsent.length = this.#unsentBytes = 0;
    this.#hold.taken = false;
    this.#watch.close();
    this.#connecting?.reject(new Failure(Errno.ECANCELED));
    nextTick(() => this.receiver?.closed(error));
  }

  /** Delivers what has arrived, without waiting to be told. See `betweenWaits`. */
  receive(): void {
    if (this.#closed || this.#inputEnded || !this.#reading) return;
    let bytes: Bytes;
    const buffer = borrow(STEP_BYTES);
    try {
      bytes = buffer.slice(0, linux.read({ fd: this.fd, buffer, count: STEP_BYTES }).result);
    } catch (error) {
      return failedWith(error, Errno.EAGAIN) ? undefined : this.destroy(error);
    } finally {
      release(buffer);
    }
    if (bytes.length > 0) return this.receiver!.received(bytes);
    this.#inputEnded = true;
    this.#update();
    this.receiver!.ended();
  }

  /** Once it is closed, the number may be another file's. */
  #openFd(): number {
    if (this.#closed) throw new Failure(Errno.EBADF);
    return this.fd;
  }

  async #connect(address: Uint8Array): Promise<void> {
    if (this.#closed) throw new Failure(Errno.ECANCELED);
    try {
      linux.connect({ fd: this.fd, address, addressLength: address.length });
      return;
    } catch (error) {
      if (!failedWith(error, Errno.EINPROGRESS)) throw error;
    }
    this.#connecting = Promise.withResolvers();
    this.#update();
    await this.#connecting.promise;
  }

  #ready(events: number, bytes: Bytes | undefined): void {
    const connecting = this.#connecting;
    if (connecting) {
      const code = takeError(this.fd);
      this.#connecting = undefined;
      this.#update();
      return code === 0 ? connecting.resolve() : connecting.reject(new Failure(code));
    }
    if (bytes) this.receiver!.received(bytes);
    else if (events & ~Poll.out) this.receive();
    if (events & ~Poll.in && this.#unsentBytes > 0 && this.#flush()) {
      const afterEnd = this.#afterEnd;
      this.#afterEnd = undefined;
      if (afterEnd) this.end(afterEnd);
      this.receiver?.drained();
    }
  }

  #update(): void {
    if (this.#closed) return;
    const reads = this.#reading && !this.#inputEnded;
    const writes = this.#unsentBytes > 0 || this.#connecting !== undefined;
    try {
      this.#watch.want((reads ? Poll.in : 0) | (writes ? Poll.out : 0));
    } catch (error) {
      return this.destroy(error);
    }
    const holds = writes || (reads && this.#referenced);
    if (holds !== this.#hold.taken) this.#hold.taken = holds;
  }

  #tryOutbox(pieces: Piece[]): boolean {
    let size = 0;
    for (const piece of pieces) size += piece.length;
    // Making room may send this socket's earlier bytes, which may block it or close it.
    if (!outbox.makeRoom(this, size) || this.#closed || this.#unsentBytes > 0) return false;
    if (size > 0) outbox.add(this, this.fd, pieces);
    return true;
  }

  /** Sends what the socket has room for, and says whether that was everything. */
  #flush(): boolean {
    while (this.#unsentBytes > 0) {
      const count = Math.min(this.#unsentBytes, STEP_BYTES);
      const buffer = borrow(count);
      try {
        this.#gather(buffer);
        const { result } = linux.sendto({
          fd: this.fd,
          buffer,
          count,
          flags: MSG_NOSIGNAL,
          address: 0,
          addressLength: 0,
        });
        this.#drop(result);
        if (result < count) break;
      } catch (error) {
        if (!failedWith(error, Errno.EAGAIN)) this.destroy(error);
        break;
      } finally {
        release(buffer);
      }
    }
    this.#update();
    return this.#unsentBytes === 0 && !this.#closed;
  }

  #gather(buffer: Uint8Array): void {
    for (let index = 0, at = 0; at < buffer.length; index++) {
      const piece = this.#unsent[index]!;
      const count = Math.min(piece.length, buffer.length - at);
      if (typeof piece === "string") {
        for (let from = 0; from < count; from++) buffer[at + from] = piece.charCodeAt(from);
      } else buffer.set(count === piece.length ? piece : piece.subarray(0, count), at);
      at += count;
    }
  }

  #drop(count: number): void {
    const unsent = this.#unsent;
    this.#unsentBytes -= count;
    if (this.#unsentBytes === 0) return void (unsent.length = 0);
    let index = 0;
    while (count >= unsent[index]!.length) count -= unsent[index++]!.length;
    unsent.splice(0, index);
    const first = unsent[0]!;
    unsent[0] = typeof first === "string" ? first.slice(count) : first.subarray(count);
  }
}
