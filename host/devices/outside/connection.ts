// One TCP connection of the host. Bytes are named by their position in the stream, so a server that
// restarts can repeat a read or a write.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Poll } from "../../../libsos/linux/file.ts";
import {
  BUFFER_BYTES,
  MAX_LATEST_BYTES,
  NO_BYTES,
  type Notice,
} from "../../../libsos/network/notices.ts";
import { ByteQueue } from "./byte_queue.ts";
import type { Stream } from "./client_stream.ts";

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
  #stream: Stream | undefined;
  #error = 0;

  /** What has been read, and not yet consumed. Reading stops at `BUFFER_BYTES`. */
  readonly #input = new ByteQueue();
  #announced = 0;
  #finished = false;
  #resumeReading: (() => void) | undefined;

  /** What is still to be written. */
  readonly #output = new ByteQueue();
  #full = false;
  #flushed: Promise<void> = Promise.resolve();

  /** `changed` is called whenever there is a new notice to give. */
  constructor(
    readonly id: number,
    open: (signal: AbortSignal) => Promise<Stream>,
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
    this.closed = Promise.all([opened, aborted]).then(() => this.#stream?.close());
  }

  /** POLLWRNORM says that it has connected, and POLLOUT that there is room to write. */
  notice(): Notice {
    const input = this.#input;
    const connected = this.#stream ? Poll.writeNormal | (this.#full ? 0 : Poll.out) : 0;
    const events = connected | (this.#finished ? Poll.readHangUp : 0);
    const start = Math.max(this.#announced, input.head);
    const arrived = this.#announced = input.tail;
    const latest = arrived - start > MAX_LATEST_BYTES ? NO_BYTES : input.between(start, arrived);
    return { subject: this.id, version: 0, arrived, events, error: this.#error, latest };
  }

  read(position: number, into: Uint8Array): void {
    const end = position + into.length;
    if (position < this.#input.head || end > this.#input.tail) throw new Failure(Errno.ERANGE);
    into.set(this.#input.between(position, end));
  }

  consume(position: number): void {
    this.#input.dropBefore(position);
    this.#resumeReading?.();
  }

  write(position: number, data: Uint8Array): { count: number; full: boolean } {
    const output = this.#output;
    if (position < output.tail) return { count: output.tail - position, full: this.#full };
    const wasIdle = output.length === 0;
    const count = Math.min(data.length, BUFFER_BYTES - output.length);
    output.push(data.subarray(0, count));
    this.#full ||= output.length === BUFFER_BYTES;
    if (wasIdle) this.#flushed = this.#flush();
    return { count, full: this.#full };
  }

  shutDown(): void {
    this.#flushed = this.#flushed.then(() => this.#stream?.closeWrite()).catch(() => {});
  }

  /** Sends what is queued, for up to `millis`, and then closes. It may be called again. */
  close(millis: number = LINGER_MILLIS): void {
    const abort = (): void => this.#closing.abort();
    if (this.#output.length === 0) return abort();
    const timer = setTimeout(abort, millis);
    this.#flushed.then(abort);
    this.closed.then(() => clearTimeout(timer));
  }

  async #read(stream: Stream): Promise<void> {
    stream.setNoDelay(true);
    const chunk = new Uint8Array(CHUNK_BYTES);
    while (!this.#finished) {
      const room = BUFFER_BYTES - this.#input.length;
      if (room === 0) {
        await new Promise<void>((resolve) => this.#resumeReading = resolve);
        continue;
      }
      const count = await stream.read(room < CHUNK_BYTES ? chunk.subarray(0, room) : chunk);
      if (count === null) this.#finished = true;
      else this.#input.push(chunk.subarray(0, count));
      this.changed(this);
    }
  }

  async #flush(): Promise<void> {
    const output = this.#output;
    try {
      while (output.length > 0) {
        const count = await this.#stream!.write(output.between(output.head, output.tail));
        output.dropBefore(output.head + count);
        if (!this.#full || output.length > BUFFER_BYTES / 2) continue;
        this.#full = false;
        this.changed(this);
      }
    } catch {
      output.dropBefore(output.tail);
      this.#fail(Errno.ECONNRESET);
    }
  }

  #fail(error: number): void {
    this.#error ||= error;
    this.changed(this);
  }
}
