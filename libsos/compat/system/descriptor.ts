// An open descriptor whose reads and writes let the event loop go on.

import { Errno, Failure } from "../../abi/errno.ts";
import { FileType, PIPE_BUF, Poll } from "../../linux/file.ts";
import { close, read, STDERR, STDOUT, write } from "../../program/descriptors.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { Hold, soon } from "../../program/loop/loop.ts";
import type { Bytes } from "../bytes.ts";
import { statOf } from "./files.ts";
import { pollNow, whenReady } from "./readiness.ts";

/** How much a stream asks for at a time. */
export const READ_BYTES = 64 << 10;

/** Settles in a later turn, so that a loop of operations that never block leaves room for timers. */
export const laterTurn = (): Promise<void> => new Promise((resolve) => soon(resolve));

/** Writes all of `data` before it returns. */
export function writeNow(fd: number, data: Uint8Array | string): void {
  const standard = fd === STDOUT || fd === STDERR;
  (standard && hooks.output || write)(fd, data);
}

export class Descriptor {
  readonly #hold = new Hold();
  /** For each wait in progress, what makes it fail. */
  readonly #waits = new Set<(reason: unknown) => void>();
  #referenced = true;
  #closed = false;
  #mayBlock: boolean | undefined;
  #lastWrite: Promise<unknown> = Promise.resolve();

  constructor(private readonly number: number) {}

  /** Once it is closed, the number may be another file's, so it is no longer given out. */
  get fd(): number {
    if (this.#closed) throw new Failure(Errno.EBADF);
    return this.number;
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Whether a wait keeps the program from ending. */
  set referenced(referenced: boolean) {
    this.#referenced = referenced;
    this.#updateHold();
  }

  /** Settles when `events` of `Poll` would not block. */
  async ready(events: number): Promise<void> {
    await laterTurn();
    this.#mayBlock ??= (statOf(this.fd).mode & FileType.mask) !== FileType.regular;
    while (this.#mayBlock && pollNow([{ fd: this.fd, events }]).length === 0) {
      await this.#wait(events);
    }
  }

  /** Gives how much was read: 0 at the end. */
  async read(into: Uint8Array): Promise<number> {
    await this.ready(Poll.in);
    return read(this.fd, into);
  }

  /** The next piece, or undefined at the end. */
  async readPiece(): Promise<Bytes | undefined> {
    await this.ready(Poll.in);
    const piece = new Uint8Array(READ_BYTES);
    const count = read(this.fd, piece);
    return count === 0 ? undefined : new Uint8Array(piece.buffer.transfer(count));
  }

  async *pieces(): AsyncGenerator<Bytes> {
    for (let piece; (piece = await this.readPiece()) !== undefined;) yield piece;
  }

  /** Writes all of `bytes`, after what earlier calls were given. */
  write(bytes: Uint8Array): Promise<void> {
    const written = this.#lastWrite.then(() => this.#write(bytes));
    this.#lastWrite = written.catch(() => {});
    return written;
  }

  /** Waits in progress fail with ECANCELED. */
  close(): void {
    const { fd } = this;
    this.#closed = true;
    for (const fail of this.#waits) fail(new Failure(Errno.ECANCELED));
    close(fd);
  }

  /** For the end of a stream. The standard descriptors stay open, since `console` uses them too. */
  closeIfOpen(): void {
    if (this.#closed) return;
    if (this.number > STDERR) this.close();
    else this.referenced = false;
  }

  async #write(bytes: Uint8Array): Promise<void> {
    if (this.fd === STDOUT || this.fd === STDERR) return writeNow(this.fd, bytes);
    for (let done = 0; done < bytes.length;) {
      await this.ready(Poll.out);
      do {
        // A pipe that polls as writable has room for this much.
        const piece = bytes.subarray(done, this.#mayBlock ? done + PIPE_BUF : undefined);
        write(this.fd, piece);
        done += piece.length;
      } while (done < bytes.length && pollNow([{ fd: this.fd, events: Poll.out }]).length > 0);
    }
  }

  async #wait(events: number): Promise<void> {
    const { promise, resolve, reject } = Promise.withResolvers<void>();
    const giveUp = whenReady(this.fd, events, resolve);
    this.#waits.add(reject);
    this.#updateHold();
    try {
      await promise;
    } finally {
      giveUp();
      this.#waits.delete(reject);
      this.#updateHold();
    }
  }

  #updateHold(): void {
    this.#hold.taken = this.#referenced && this.#waits.size > 0;
  }
}
