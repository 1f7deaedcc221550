// One TCP connection of the host. Bytes are named by their position in the stream, so a server that
// restarts can repeat a read or a write.

import { Buffer } from "node:buffer";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import {
  BUFFER_BYTES,
  MAX_LATEST_BYTES,
  NO_BYTES,
  type Notice,
} from "../../../libsos/network/notices.ts";

const CHUNK_BYTES = 16 << 10;
/** How long a closed connection may take to send what is queued. */
const LINGER_MILLIS = 30_000;

const ERRORS: Record<string, number> = {
  ConnectionRefused: Errno.ECONNREFUSED,
  NetworkUnreachable: Errno.ENETUNREACH,
  TimedOut: Errno.ETIMEDOUT,
  TimeoutError: Errno.ETIMEDOUT,
};

export class Connection {
  /** Resolves once the host's socket is closed. */
  readonly closed: Promise<void>;
  readonly #closing = new AbortController();
  #stream: Deno.TcpConn | undefined;
  #error = 0;

  /** What has been read, from position `#head` on. Reading stops at `BUFFER_BYTES`. */
  readonly #received: Uint8Array[] = [];
  #head = 0;
  #consumed = 0;
  #arrived = 0;
  #announced = 0;
  #finished = false;
  #resumeReading: (() => void) | undefined;

  /** What is still to be written, and how many bytes were ever queued and ever written. */
  readonly #queue: Uint8Array[] = [];
  #queued = 0;
  #written = 0;
  #full = false;
  #flushed: Promise<void> = Promise.resolve();

  /** `changed` is called whenever there is a new notice to give. */
  constructor(
    readonly id: number,
    open: (signal: AbortSignal) => Promise<Deno.TcpConn>,
    private readonly changed: (connection: Connection) => void,
  ) {
    const { signal } = this.#closing;
    const aborted = new Promise((resolve) => signal.addEventListener("abort", resolve));
    const opened = open(signal).then((stream) => {
      this.#read(this.#stream = stream).catch(() => this.#fail(Errno.ECONNRESET));
      changed(this);
    }, (error) => {
      this.#fail(error instanceof Failure ? error.code : ERRORS[error.name] ?? Errno.EHOSTUNREACH);
    });
    this.#flushed = opened;
    this.closed = Promise.all([opened, aborted]).then(() => this.#stream?.close());
  }

  notice(): Notice {
    const events = (this.#stream && !this.#full ? Poll.out : 0) |
      (this.#finished ? Poll.readHangUp : 0) | (this.#stream ? Poll.writeNormal : 0);
    const start = Math.max(this.#announced, this.#head);
    const arrived = this.#announced = this.#arrived;
    const latest = arrived - start > MAX_LATEST_BYTES ? NO_BYTES : new Uint8Array(arrived - start);
    this.read(start, latest);
    return { subject: this.id, version: 0, arrived, events, error: this.#error, latest };
  }

  read(position: number, into: Uint8Array): void {
    const end = position + into.length;
    if (position < this.#head || end > this.#arrived) throw new Failure(Errno.ERANGE);
    // A reader is usually close to the last byte, so the search starts there.
    for (let index = this.#received.length - 1, at = this.#arrived; at > position; index--) {
      const chunk = this.#received[index]!;
      at -= chunk.length;
      if (at >= end) continue;
      into.set(chunk.subarray(Math.max(0, position - at), end - at), Math.max(0, at - position));
    }
  }

  consume(position: number): void {
    this.#consumed = Math.max(this.#consumed, Math.min(position, this.#arrived));
    let count = 0;
    for (const { length } of this.#received) {
      if (this.#head + length > this.#consumed) break;
      this.#head += length;
      count++;
    }
    this.#received.splice(0, count);
    this.#resumeReading?.();
  }

  write(position: number, data: Uint8Array): { count: number; full: boolean } {
    if (position < this.#queued) return { count: this.#queued - position, full: this.#full };
    const count = Math.min(data.length, BUFFER_BYTES - (this.#queued - this.#written));
    this.#queued += count;
    this.#full ||= this.#queued - this.#written === BUFFER_BYTES;
    if (count > 0 && this.#queue.push(data.slice(0, count)) === 1) {
      this.#flushed = this.#stream ? this.#flush() : this.#flushed.then(() => this.#flush());
    }
    return { count, full: this.#full };
  }

  shutDown(): void {
    this.#flushed = this.#flushed.then(() => this.#stream?.closeWrite()).catch(() => {});
  }

  /** Sends what is queued, for up to `millis`, and then closes. It may be called again. */
  close(millis: number = LINGER_MILLIS): void {
    const abort = (): void => this.#closing.abort();
    if (this.#queue.length === 0) return abort();
    const timer = setTimeout(abort, millis);
    this.#flushed.then(abort);
    this.closed.then(() => clearTimeout(timer));
  }

  async #read(stream: Deno.TcpConn): Promise<void> {
    stream.setNoDelay(true);
    const chunk = new Uint8Array(CHUNK_BYTES);
    while (!this.#finished) {
      const room = BUFFER_BYTES - (this.#arrived - this.#consumed);
      if (room === 0) {
        await new Promise<void>((resolve) => this.#resumeReading = resolve);
        continue;
      }
      const count = await stream.read(room < CHUNK_BYTES ? chunk.subarray(0, room) : chunk);
      if (count === null) this.#finished = true;
      else {
        this.#received.push(chunk.slice(0, count));
        this.#arrived += count;
      }
      this.changed(this);
    }
  }

  async #flush(): Promise<void> {
    const queue = this.#queue;
    try {
      while (queue.length > 0) {
        // Small writes that have queued up leave together.
        const parts = queue.length;
        const bytes = parts === 1 ? queue[0]! : Buffer.concat(queue);
        for (let at = 0; at < bytes.length;) at += await this.#stream!.write(bytes.subarray(at));
        queue.splice(0, parts);
        this.#written += bytes.length;
        if (!this.#full || this.#queued - this.#written > BUFFER_BYTES / 2) continue;
        this.#full = false;
        this.changed(this);
      }
    } catch {
      queue.length = 0;
      this.#fail(Errno.ECONNRESET);
    }
  }

  #fail(error: number): void {
    this.#error ||= error;
    this.changed(this);
  }
}
