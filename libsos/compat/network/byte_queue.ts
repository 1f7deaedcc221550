// Bytes that have arrived and wait for their reader: a message's body, or a connection's input.

import { type Bytes, concatenate } from "../bytes.ts";

/** With this much waiting, the sender is held back. */
export const HIGH_WATER_BYTES = 64 << 10;

export class ByteQueue {
  /** Whether all of the bytes have arrived. */
  complete = false;
  #pieces: Bytes[] = [];
  #size = 0;
  #discarding = false;
  #failure: { error: unknown } | undefined;
  #change: PromiseWithResolvers<void> | undefined;

  /** `demand` is called when the reader wants more. */
  constructor(private readonly demand: () => void) {}

  get isFull(): boolean {
    return this.#size >= HIGH_WATER_BYTES;
  }

  push(bytes: Bytes): void {
    if (this.#discarding) return;
    this.#pieces.push(bytes);
    this.#size += bytes.length;
    this.#wake();
  }

  end(): void {
    this.complete = true;
    this.#wake();
  }

  /** The reader gets `error` after the bytes that did arrive. */
  fail(error: unknown): void {
    if (!this.complete) this.#failure ??= { error };
    this.#wake();
  }

  /** Drops what has arrived and what will. A reader gets `error`. */
  discard(error: unknown): void {
    this.#failure = { error };
    this.#discarding = true;
    this.take();
    this.#wake();
    this.demand();
  }

  /** Up to `limit` of the bytes that have arrived, in a buffer of their own. */
  take(limit: number = Infinity): Bytes {
    let count = 0;
    let size = 0;
    while (count < this.#pieces.length && size < limit) size += this.#pieces[count++]!.length;
    const taken = this.#pieces.splice(0, count);
    if (size > limit) {
      const last = taken.pop()!;
      taken.push(last.subarray(0, limit - size));
      this.#pieces.unshift(last.subarray(limit - size));
    }
    this.#size -= Math.min(size, limit);
    return concatenate(taken);
  }

  /** Waits for some bytes. Undefined means the end. */
  async read(limit?: number): Promise<Bytes | undefined> {
    if (this.#size === 0) this.demand();
    while (this.#size === 0) {
      if (this.#failure) throw this.#failure.error;
      if (this.complete) return undefined;
      await (this.#change ??= Promise.withResolvers()).promise;
    }
    const bytes = this.take(limit);
    this.demand();
    return bytes;
  }

  #wake(): void {
    this.#change?.resolve();
    this.#change = undefined;
  }
}
