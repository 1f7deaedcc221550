// The reads and writes that are in flight, to swap and to files, and the buffers that they use.
//
// Whatever cannot go on, for want of a frame, of a buffer or of a page that is on its way, waits for
// the next transfer to end and then looks again. Nothing holds a lock while it waits.

import { PAGE_SIZE } from "../page.ts";
import type { Kernel } from "../ports.ts";

export const MAX_TRANSFER_PAGES = 64;
const MAX_TRANSFERS = 32;

export class Transfers {
  active = 0;
  /** Pages being written so that their frames can be freed. */
  pagesLeaving = 0;
  readonly #idle: Uint8Array[] = [];
  #ended: PromiseWithResolvers<void> | undefined;
  #scratch: Uint8Array | undefined;

  constructor(private readonly kernel: Kernel) {}

  get canStart(): boolean {
    return this.active < MAX_TRANSFERS;
  }

  /** A buffer for work that does not wait. */
  scratch(pages: number): Uint8Array {
    this.#scratch ??= this.kernel.buffer(MAX_TRANSFER_PAGES * PAGE_SIZE);
    return this.#scratch.subarray(0, pages * PAGE_SIZE);
  }

  /** Starts `work` at once, with a buffer of `pages`. Check `canStart` first. */
  async run(pages: number, work: (buffer: Uint8Array) => Promise<void>): Promise<void> {
    const buffer = this.#idle.pop() ?? this.kernel.buffer(MAX_TRANSFER_PAGES * PAGE_SIZE);
    this.active++;
    try {
      await work(buffer.subarray(0, pages * PAGE_SIZE));
    } finally {
      this.active--;
      this.#idle.push(buffer);
      this.#ended?.resolve();
      this.#ended = undefined;
    }
  }

  /** Resolves when the next transfer ends. One must be active. */
  next(): Promise<void> {
    return (this.#ended ??= Promise.withResolvers()).promise;
  }
}
