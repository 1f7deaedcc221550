// A stream of bytes in both directions, as HTTP sees it. It is a socket, one of Node's streams, or
// a test's stand-in.

import type { Bytes } from "../bytes.ts";

/** Bytes, or text with one character for each byte. */
export type Piece = Uint8Array | string;

export interface Transport {
  /** Whether to deliver what arrives. While this is false, the sender is held back. */
  reading: boolean;
  /** Sends the pieces, which must not change until then. False means: wait for `drained`. */
  write(pieces: Piece[]): boolean;
  /** Ends the output once everything is sent, and then calls `done`. */
  end(done: () => void): void;
  /** Closes at once. `closed` follows, but not from inside this call. */
  destroy(error?: unknown): void;
}

export interface Receiver {
  received(bytes: Bytes): void;
  /** The other side will send no more. */
  ended(): void;
  drained(): void;
  closed(error?: unknown): void;
}
