// Second-chance replacement. A hand goes round the frames. A frame that was used since the hand last
// passed is unmapped, so that its next use faults and is noticed; one that was not is taken. Clean
// frames are free at once, and dirty ones when their batch has been written.

import { FrameFlag } from "./frame_table.ts";
import type { Memory } from "../memory.ts";
import { MAX_TRANSFER_PAGES } from "./transfers.ts";
import { outOfMemory } from "../unresolved.ts";

/** Code stays longer, because losing its frame also loses its translation. */
export const Chances = { data: 1, code: 3 } as const;

const MAX_BATCH = 512;

export class Reclaimer {
  /** How many frames a round leaves free or about to be. */
  readonly batch: number;
  #hand = 0;

  constructor(private readonly memory: Memory) {
    const { total } = memory.frames;
    this.batch = Math.min(Math.max(Math.min(total >> 2, 64), total >> 5), MAX_BATCH);
  }

  /** One round. It never waits. */
  run(): void {
    const { frames, pages, files, mappings, swapper, transfers } = this.memory;
    let wanted = this.batch - frames.free - transfers.pagesLeaving;
    let slotsLeft = this.memory.slots.limit > 0;
    const aged: number[] = [];
    const clean: number[] = [];
    const dirty: number[] = [];
    for (let lap = 0; lap <= Chances.code && wanted > 0; lap++) {
      for (let left = frames.highest; left > 0 && wanted > 0; left--) {
        const frame = this.#hand = this.#hand % frames.highest + 1;
        const id = frames.page[frame]!;
        if (id === 0 && !frames.file[frame]) continue;
        if (frames.pins[frame]! > 0 || frames.has(frame, FrameFlag.busy)) continue;
        const isDirty = frames.has(frame, FrameFlag.dirty);
        if (isDirty && id !== 0 && !slotsLeft && pages.slot[id] === 0) continue;
        if (frames.chances[frame]! > 0) {
          frames.chances[frame]!--;
          if (lap === 0 && frames.firstMapping[frame] !== 0) aged.push(frame);
          continue;
        }
        if (isDirty && !transfers.canStart) continue;
        if (isDirty && id !== 0 && !swapper.findSlot(id)) {
          slotsLeft = false;
          continue;
        }
        // The mark keeps the next lap, and the search for slots, away from this frame.
        frames.flags[frame]! |= FrameFlag.writing;
        (isDirty ? dirty : clean).push(frame);
        wanted--;
      }
    }
    mappings.revoke(aged);
    for (const frame of clean) {
      frames.flags[frame] = 0;
      if (frames.page[frame] !== 0) pages.dropFrame(frames.page[frame]!);
      else files.drop([frame]);
    }
    this.#write(dirty);
  }

  /** Resolves when there may be frames again. Fails if nothing is under way that could free one. */
  wait(): Promise<void> {
    const { transfers, frames } = this.memory;
    if (transfers.active > 0) return transfers.next();
    throw outOfMemory(`none of the ${frames.total} frames can be freed`);
  }

  #write(victims: number[]): void {
    const { frames, files, swapper, transfers } = this.memory;
    const anonymous = victims.filter((frame) => frames.page[frame] !== 0);
    const ofFiles = victims.filter((frame) => frames.page[frame] === 0);
    for (const frame of ofFiles) frames.flags[frame]! &= ~FrameFlag.writing;
    while (anonymous.length > 0 && transfers.canStart) {
      swapper.swapOut(anonymous.splice(0, MAX_TRANSFER_PAGES));
    }
    for (const frame of anonymous) frames.flags[frame]! &= ~FrameFlag.writing;
    files.evict(ofFiles);
  }
}
