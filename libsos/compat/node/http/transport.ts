// Runs HTTP over any of Node's duplex streams, since programs are given the socket, and may bring
// their own.

import { concatenate, encodeLatin1, viewBytes } from "../../bytes.ts";
import type { Piece, Receiver, Transport } from "../../network/transport.ts";
import type { Loose } from "../../support.ts";
import { asBuffer } from "../buffer/buffer.ts";

export class DuplexTransport implements Transport {
  /** Why the socket closed, if that was an error. */
  error: unknown;
  #listeners: [name: string, listener: Loose][] = [];
  #reading = true;

  constructor(readonly socket: Loose) {}

  attach(receiver: Receiver): void {
    this.#listeners = Object.entries({
      data: (bytes: Uint8Array) => receiver.received(viewBytes(bytes)),
      end: () => receiver.ended(),
      drain: () => receiver.drained(),
      error: (error: unknown) => this.error ??= error,
      close: () => receiver.closed(this.error),
    });
    for (const [name, listener] of this.#listeners) this.socket.on(name, listener);
    this.socket.resume();
  }

  /** Leaves the socket as one that nobody has yet read from. */
  detach(): void {
    for (const [name, listener] of this.#listeners) this.socket.off(name, listener);
    this.socket.readableFlowing = null;
  }

  get reading(): boolean {
    return this.#reading;
  }

  set reading(reading: boolean) {
    if (reading !== this.#reading) reading ? this.socket.resume() : this.socket.pause();
    this.#reading = reading;
  }

  write(pieces: Piece[]): boolean {
    if (!this.socket.writable) return false;
    const bytes = concatenate(
      pieces.map((piece) => typeof piece === "string" ? encodeLatin1(piece) : piece),
    );
    return bytes.length === 0 ? !this.socket.writableNeedDrain : this.socket.write(asBuffer(bytes));
  }

  end(done: () => void): void {
    this.socket.end(() => done());
  }

  destroy(error?: unknown): void {
    this.error ??= error;
    this.socket.destroy();
  }
}
