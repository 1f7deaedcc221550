// Room for data on its way through the server.

import type { Environment } from "../environment.ts";
import { asFailure } from "../waiting.ts";

/** The most bytes that one step of a read or a write moves. */
export const STEP_BYTES = 256 << 10;

/** Calls that wait for pages keep their buffers, and must leave the pager room to get those. */
const MAX_BORROWED = 4 << 20;

export class Buffers {
  #borrowed = 0;

  constructor(private readonly memory: Pick<Environment, "borrow" | "release" | "retained">) {}

  /** `size` bytes that hold anything. `give` exactly these back. */
  take(size: number): Uint8Array {
    if (this.#borrowed + size <= MAX_BORROWED) {
      try {
        const block = this.memory.borrow(size);
        if (block.buffer === this.memory.retained.buffer) this.#borrowed += size;
        return block;
      } catch (error) {
        asFailure(error);
      }
    }
    return new Uint8Array(size);
  }

  give(block: Uint8Array): void {
    if (block.buffer !== this.memory.retained.buffer) return;
    this.#borrowed -= block.length;
    this.memory.release(block);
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
