// Moves anonymous pages between frames and swap, many in each transfer.

import { Failure } from "../../../libsos/abi/errno.ts";
import { FrameFlag } from "../frames/frame_table.ts";
import type { Memory } from "../memory.ts";
import { PAGE_SIZE } from "../page.ts";
import { Unresolved } from "../unresolved.ts";

const WORDS_PER_PAGE = PAGE_SIZE / Int32Array.BYTES_PER_ELEMENT;

function isZeros(words: Int32Array, page: number): boolean {
  for (let at = page * WORDS_PER_PAGE, end = at + WORDS_PER_PAGE; at < end; at += 4) {
    if ((words[at]! | words[at + 1]! | words[at + 2]! | words[at + 3]!) !== 0) return false;
  }
  return true;
}

export class Swapper {
  #lastFailure = "";
  /** Where the search for slots to take back goes on. */
  #hand = 0;

  constructor(private readonly memory: Memory) {}

  /** Gives each of these pages, which are in swap, a frame and its contents. */
  swapIn(ids: number[]): Promise<void> {
    const { frames, pages, transfers, ports, counters } = this.memory;
    const taken = ids.map((id) => {
      const frame = pages.frame[id] = frames.take();
      frames.page[frame] = id;
      frames.flags[frame] = FrameFlag.reading;
      frames.chances[frame] = 1;
      return frame;
    });
    return transfers.run(ids.length, async (buffer) => {
      try {
        await ports.swap.read(ids.map((id) => pages.slot[id]! - 1), buffer);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        for (const id of ids) if (pages.endTransfer(id)) pages.dropFrame(id);
        throw new Unresolved("ioError", `its page could not be read from swap: ${error.message}`);
      }
      ports.kernel.frames.scatter({ pages: taken, from: buffer });
      counters.pageIns += ids.length;
      for (const id of ids) if (pages.endTransfer(id)) pages.filled(id);
    });
  }

  /** Whether the page has a slot now. When swap is full, it takes one from a resident page. */
  findSlot(id: number): boolean {
    const { frames, pages, slots } = this.memory;
    if (pages.slot[id] !== 0) return true;
    for (let left = slots.used > 0 ? frames.highest : 0; slots.free === 0 && left > 0; left--) {
      const frame = this.#hand = this.#hand % frames.highest + 1;
      if (pages.slot[frames.page[frame]!] === 0 || frames.has(frame, FrameFlag.busy)) continue;
      frames.flags[frame]! |= FrameFlag.dirty;
      pages.dropSlot(frames.page[frame]!);
    }
    if (slots.free === 0) return false;
    pages.slot[id] = slots.take();
    return true;
  }

  /**
   * Writes out dirty frames that are unmapped, have slots and are marked `writing`, and frees those
   * that nobody has used by the end. A page of zeros is freed at once, and needs no slot.
   */
  swapOut(victims: number[]): Promise<void> {
    const { frames, pages, transfers, ports, counters } = this.memory;
    return transfers.run(victims.length, async (buffer) => {
      ports.kernel.frames.gather({ pages: victims, into: buffer });
      const words = new Int32Array(buffer.buffer, buffer.byteOffset, buffer.length / 4);
      const ids: number[] = [];
      victims.forEach((frame, at) => {
        const id = frames.page[frame]!;
        frames.flags[frame]! &= ~FrameFlag.dirty;
        if (isZeros(words, at)) {
          pages.dropSlot(id);
          return pages.dropFrame(id);
        }
        const to = ids.push(id) - 1;
        if (to !== at) buffer.copyWithin(to * PAGE_SIZE, at * PAGE_SIZE, (at + 1) * PAGE_SIZE);
      });
      if (ids.length === 0) return;
      transfers.pagesLeaving += ids.length;
      try {
        const slots = ids.map((id) => pages.slot[id]! - 1);
        await ports.swap.write(slots, buffer.subarray(0, ids.length * PAGE_SIZE));
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        return this.#failed(ids, error);
      } finally {
        transfers.pagesLeaving -= ids.length;
      }
      counters.pageOuts += ids.length;
      for (const id of ids) {
        const frame = pages.frame[id]!;
        if (!pages.endTransfer(id) || frames.has(frame, FrameFlag.dirty)) continue;
        if (frames.chances[frame] === 0 && frames.pins[frame] === 0) pages.dropFrame(id);
      }
    });
  }

  /** The pages stay in their frames, and swap counts as full until some process ends. */
  #failed(ids: number[], failure: Failure): void {
    const { frames, pages, slots, ports } = this.memory;
    for (const id of ids) {
      frames.flags[pages.frame[id]!]! |= FrameFlag.dirty;
      if (pages.endTransfer(id)) pages.dropSlot(id);
    }
    slots.limit = Math.min(slots.limit, slots.used);
    if (failure.message === this.#lastFailure) return;
    this.#lastFailure = failure.message;
    ports.supervisor.log(`cannot write to swap: ${failure.message}`.slice(0, 300));
  }
}
