// What a handler knows of the thread that called it. This file has no effects, so a server's logic
// may import it and be tested with a caller of the test's making.

import type { Reply } from "../abi/objects.ts";
import type { Sent } from "../abi/protocol.ts";

export interface Caller {
  /** The badge of the capability that the call came through. */
  readonly badge: number;
  /** Unique to this call, and the same if it is received again after a restart. */
  readonly serial: number;
  /** Set once the caller asks to be answered early, or is gone. */
  readonly cancelled: "interrupted" | "gone" | undefined;
  /**
   * Calls `listener` when the call is cancelled, at once if it already is. There is one listener
   * at a time. A handler that may wait for long must listen, and must still return or throw.
   */
  onCancel(listener: (() => void) | undefined): void;

  // Lease copies. Each waits for pages that are not resident, and fails with EFAULT on memory that
  // the caller lacks or did not lend, or when it is gone. Await one before starting the next.

  read(address: number, length: number): Promise<Uint8Array>;
  readInto(address: number, into: Uint8Array): Promise<void>;
  /** The bytes before the first zero. ENAMETOOLONG if `limit` bytes hold none. */
  readUntilZero(address: number, limit: number): Promise<Uint8Array>;
  write(address: number, data: Uint8Array): Promise<void>;

  /** A quicker `readUntilZero`, if the bytes came with the call. Use them before anything else. */
  peekUntilZero?(address: number, limit: number): Uint8Array | undefined;
  /**
   * A quicker `write` for what only the caller will look at: the bytes are there by the time that it
   * has its answer. If this gives false, nothing was done, and `write` must be used.
   */
  writeWithAnswer?(address: number, data: Uint8Array): boolean;

  /** Atomically replaces a 32-bit word by `desired` if it is `expected`, and gives what it was. */
  compareExchange?(address: number, expected: number, desired: number): Promise<number>;

  /** Moves what it can between a device and the caller with no copy and no wait: `Reply.transfer`. */
  transfer?(request: DirectTransfer): { count: number; ended: boolean };
}

export type DirectTransfer = Sent<typeof Reply.methods.transfer.request>;

/** Returned by a handler to pass the call on to the next endpoint in its caller's call table. */
export const FORWARD: unique symbol = Symbol("forward");
