// What both ends of an HTTP connection do: move an arriving body to its reader, and hold back
// whichever side is faster.

import type { Bytes } from "../../bytes.ts";
import { ByteQueue, HIGH_WATER_BYTES } from "../byte_queue.ts";
import type { Piece, Receiver, Transport } from "../transport.ts";
import { type Fields, type Framing, HttpError } from "./head.ts";
import { MessageReader } from "./reader.ts";
import type { Output } from "./writer.ts";

export class IncomingBody extends ByteQueue {
  trailers: Fields = [];
}

export function connectionLost(message: string): Error {
  return Object.assign(new Error(message), { code: "ECONNRESET" });
}

export abstract class Connection implements Receiver, Output {
  protected readonly reader: MessageReader;
  /** The body that is arriving. */
  protected incoming: IncomingBody | undefined;
  protected inputEnded = false;
  protected congested = false;
  /** Whether it has been closed, or handed over to another protocol. */
  protected over = false;
  #drain: PromiseWithResolvers<void> | undefined;
  #advancing = false;

  constructor(protected readonly transport: Transport, maxHeadBytes?: number) {
    this.reader = new MessageReader(maxHeadBytes);
  }

  /** Does the next thing that the input allows, and says whether there was one. */
  protected abstract step(): boolean;
  /** The input is malformed. */
  protected abstract refuse(error: HttpError): void;
  /** Tells whoever still waits for a message that the connection is gone. */
  protected abstract lost(error: unknown): void;
  protected abstract get wantsHead(): boolean;
  abstract sent(): void;

  get isOpen(): boolean {
    return !this.over;
  }

  received(bytes: Bytes): void {
    this.reader.push(bytes);
    this.advance();
  }

  ended(): void {
    this.inputEnded = true;
    this.advance();
  }

  drained(): void {
    this.congested = false;
    this.#drain?.resolve();
    this.#drain = undefined;
    this.advance();
  }

  closed(error?: unknown): void {
    // What arrived before the end can still be read.
    if (!this.over && error === undefined) this.#finishBody();
    this.over = true;
    this.incoming?.fail(error ?? connectionLost("aborted"));
    this.drained();
    this.lost(error);
  }

  send(pieces: Piece[]): boolean {
    if (!this.isOpen) return false;
    this.congested = !this.transport.write(pieces);
    return !this.congested;
  }

  /** Settles when there is room to write, or the connection is gone. */
  whenDrained(): Promise<void> {
    if (!this.congested) return Promise.resolve();
    return (this.#drain ??= Promise.withResolvers()).promise;
  }

  destroy(error?: unknown): void {
    this.over = true;
    this.transport.destroy(error);
  }

  /** Gives the connection up to another protocol, with the bytes that have come after the head. */
  detach(): Bytes {
    this.over = true;
    return this.reader.takeRest();
  }

  protected advance(): void {
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      while (!this.over && this.#tryStep());
    } finally {
      this.#advancing = false;
    }
    // An unfinished head is not held back: it has a limit of its own.
    if (!this.over) {
      this.transport.reading = this.wantsHead || this.reader.buffered < HIGH_WATER_BYTES;
    }
  }

  /** Starts on a body, and takes what has already arrived of it. */
  protected openBody(framing: Framing, demand?: () => void): IncomingBody {
    const body = this.incoming = new IncomingBody(() => {
      if (this.incoming !== body) return;
      demand?.();
      this.advance();
    });
    this.reader.beginBody(framing);
    this.pumpBody();
    return body;
  }

  /** Moves what there is room for, and says whether the body is now complete. */
  protected pumpBody(all: boolean = false): boolean {
    const { reader } = this;
    const body = this.incoming!;
    for (;;) {
      if (reader.inBody && body.isFull && !all) return false;
      const piece = reader.readBody();
      if (piece === undefined) break;
      body.push(piece);
    }
    if (reader.inBody && !this.inputEnded) return false;
    if (reader.inBody && !reader.endsAtClose) {
      this.destroy();
      return false;
    }
    body.trailers = reader.trailers;
    body.end();
    this.incoming = undefined;
    return true;
  }

  #finishBody(): void {
    try {
      if (this.incoming) this.pumpBody(true);
    } catch (error) {
      this.incoming?.fail(error);
    }
  }

  #tryStep(): boolean {
    try {
      return this.step();
    } catch (error) {
      if (!(error instanceof HttpError)) throw error;
      this.incoming?.fail(error);
      this.refuse(error);
      return true;
    }
  }
}
