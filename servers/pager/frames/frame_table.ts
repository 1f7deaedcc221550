// The frame table: what each frame holds, and the state that replacement needs.
//
// Frames are numbered from 1. Frame 0 is the pager's own: it stays all zeros, is mapped read-only
// wherever untouched memory is read, and stands for "no frame" in every table.

import type { CachedFile } from "./file_cache.ts";
import { Count, type Retained } from "../recovery/retained.ts";

export const ZERO_FRAME = 0;

export const FrameFlag = {
  /** Differs from its swap slot or its file. Only a dirty frame is ever mapped writable. */
  dirty: 1,
  /** Its contents are on their way, so it cannot be mapped. */
  reading: 2,
  /** A copy is on its way out. It can be mapped, and even become dirty again. */
  writing: 4,
  /** Whoever started the transfer frees the frame if its owner has gone meanwhile. */
  busy: 6,
} as const;

export class FrameTable {
  readonly flags: Uint8Array;
  /** How many more times the clock's hand may pass before the frame is taken. */
  readonly chances: Uint8Array;
  readonly pins: Int32Array;
  /** The anonymous page that a frame holds, or 0. */
  readonly page: Int32Array;
  /** Or else the file, and which of its pages. */
  readonly file: (CachedFile | undefined)[];
  readonly index: Float64Array;
  /** The head of the frame's list in mappings.ts. */
  readonly firstMapping: Int32Array;

  free: number;
  pinned = 0;
  /** The highest frame that was ever taken. Those above are zeros, and cost the host nothing. */
  highest: number;
  readonly #freed: number[] = [];

  constructor(readonly total: number, private readonly retained: Retained) {
    this.free = total;
    this.highest = retained.counts[Count.frames]!;
    this.file = new Array(this.highest + 1).fill(undefined);
    this.flags = new Uint8Array(total + 1);
    this.chances = new Uint8Array(total + 1);
    this.pins = new Int32Array(total + 1);
    this.page = new Int32Array(total + 1);
    this.index = retained.fileIndex;
    this.firstMapping = new Int32Array(total + 1);
  }

  /** Whether frames can be spent on guesses. */
  get plentiful(): boolean {
    return this.free > Math.min(Math.max(this.total / 2, 512), 8192);
  }

  /** At most half can be pinned, so that everybody else can still run. */
  get pinnable(): number {
    return Math.floor(this.total / 2) - this.pinned;
  }

  /** One must be free. A frame that was used before goes first, since the host has paid for it. */
  take(): number {
    this.free--;
    if (this.#freed.length > 0) return this.#freed.pop()!;
    this.file.push(undefined);
    return this.retained.counts[Count.frames] = ++this.highest;
  }

  /** After a crash, once every page has claimed its frame: frees the others. */
  restore(): void {
    for (let frame = this.highest; frame > ZERO_FRAME; frame--) {
      if (this.page[frame] === 0 && !this.file[frame]) this.#freed.push(frame);
      else this.free--;
    }
  }

  /** It must not be mapped. */
  give(frame: number): void {
    this.flags[frame] = this.chances[frame] = this.page[frame] = 0;
    this.file[frame] = undefined;
    this.#freed.push(frame);
    this.free++;
  }

  has(frame: number, flag: number): boolean {
    return (this.flags[frame]! & flag) !== 0;
  }

  pin(frame: number): void {
    if (this.pins[frame]!++ === 0) this.pinned++;
  }

  unpin(frame: number): void {
    if (--this.pins[frame]! === 0) this.pinned--;
  }
}
