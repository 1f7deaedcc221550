// Room for data on its way through the server.

import type { Surroundings } from "../ports.ts";
import { asFailure } from "../calls/waiting.ts";

/** The most bytes that one step of a read or a write moves. */
export const STEP_BYTES = 256 << 10;

/** Calls that wait for pages keep their buffers, and must leave the pager room to get those. */
const MOST_BORROWED = 4 << 20;

export class Buffers {
  #borrowed = 0;

  constructor(private readonly window: Pick<Surroundings, "borrow" | "release" | "retained">) {}

  /** `size` bytes that hold anything. `give` exactly these back. */
  take(size: number): Uint8Array {
    if (this.#borrowed + size <= MOST_BORROWED) {
      try {
        const block = this.window.borrow(size);
        if (block.buffer === this.window.retained.buffer) this.#borrowed += size;
        return block;
      } catch (error) {
        asFailure(error);
      }
    }
    return new Uint8Array(size);
  }

  give(block: Uint8Array): void {
    if (block.buffer !== this.window.retained.buffer) return;
    this.#borrowed -= block.length;
    this.window.release(block);
  }

  /** For work that does not wait. */
  lend<Result>(size: number, work: (block: Uint8Array) => Result): Result {
    const block = this.take(size);
    try {
      return work(block);
    } finally {
      this.give(block);
    }
  }

  async lendAsync<Result>(
    size: number,
    work: (block: Uint8Array) => Promise<Result>,
  ): Promise<Result> {
    const block = this.take(size);
    try {
      return await work(block);
    } finally {
      this.give(block);
    }
  }
}
