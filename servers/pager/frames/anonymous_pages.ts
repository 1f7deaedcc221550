// Pages that belong to no file. Address spaces refer to a page by its id, so it can move between a
// frame and swap without their knowing, and `fork` only counts one more reference to it.
//
//   frame  slot
//     -      -    all zeros
//     -      x    in swap
//     x      -    resident; all zeros unless the frame is dirty
//     x      x    resident; the slot holds the same unless the frame is dirty
//
// A page is made only if there is a place to keep it. So it is the process that asks for new memory
// that finds swap full, and never one that only wants its own pages back.

import { FrameFlag, type FrameTable } from "./frame_table.ts";
import { doubled, END_PAGE, PAGE_SIZE } from "../page.ts";
import type { PageMap } from "./page_map.ts";
import { Count, type Retained } from "../recovery/retained.ts";
import type { SwapSlots } from "../swap/swap_slots.ts";
import { outOfMemory, type Unresolved } from "../unresolved.ts";

/** The pages made by one program and all that it forked. */
export interface Account {
  readonly id: number;
  /** The most pages that it may have. */
  readonly limit: number;
  pages: number;
}

const INITIAL_IDS = 1024;
const MAX_RESERVED_FRAMES = 64;

export class AnonymousPages {
  references: Int32Array = new Int32Array(INITIAL_IDS);
  frame: Int32Array = new Int32Array(INITIAL_IDS);
  slot: Int32Array = new Int32Array(INITIAL_IDS);
  count = 0;
  readonly #accounts: (Account | undefined)[] = [undefined];
  readonly #freeIds: number[] = [];
  /** Frames that these pages cannot count on, so that code and page-ins always find some. */
  readonly #reserved: number;

  constructor(
    private readonly frames: FrameTable,
    private readonly slots: SwapSlots,
    private readonly retained: Retained,
  ) {
    this.#reserved = Math.min(Math.floor(frames.total / 2), MAX_RESERVED_FRAMES);
  }

  /** How many more pages `account` may make. */
  room(account: Account): number {
    const capacity = this.frames.total - this.#reserved + this.slots.limit;
    return Math.min(capacity - this.count, account.limit - account.pages);
  }

  /** Why `room` is none. */
  shortage(account: Account): Unresolved {
    if (account.pages >= account.limit) {
      return outOfMemory(`it has reached its limit of ${describeSize(account.limit)} (--memory)`);
    }
    const frames = `${this.frames.total} frames`;
    if (this.slots.total === 0) return outOfMemory(`all ${frames} are in use, and swap is off`);
    const state = this.slots.limit < this.slots.total ? "cannot be written" : "is full";
    return outOfMemory(`swap ${state} (${describeSize(this.slots.limit)}, beside ${frames})`);
  }

  /** A page with one reference, in a frame that the caller has taken and filled. */
  create(account: Account, frame: number): number {
    let id = this.#freeIds.pop();
    if (id === undefined) {
      id = this.retained.counts[Count.pageIds] = this.#accounts.length;
      if (id === this.references.length) this.#grow();
    }
    this.retained.account[id] = account.id;
    this.#charge(id, account);
    this.references[id] = 1;
    this.#occupy(id, frame);
    this.filled(id);
    return id;
  }

  /** The page's frame has its contents now. */
  filled(id: number): void {
    this.retained.place[id] = this.frame[id]!;
  }

  /** After a crash: brings back the pages that `tables` name. */
  restore(tables: Iterable<PageMap>, accountOf: (id: number) => Account): void {
    const { counts, place, account } = this.retained;
    const last = counts[Count.pageIds]!;
    while (last >= this.references.length) this.#grow();
    for (const table of tables) table.forEach(0, END_PAGE, (id) => this.retain(id));
    for (let id = 1; id <= last; id++) {
      this.#accounts.push(undefined);
      if (this.references[id] === 0) {
        this.#freeIds.push(id);
        continue;
      }
      this.#charge(id, accountOf(account[id]!));
      if (place[id]! > 0) this.#occupy(id, place[id]!);
      else if (place[id]! < 0) this.slots.claim(this.slot[id] = -place[id]!);
    }
  }

  retain(id: number): void {
    this.references[id]!++;
  }

  /** The space that lets go must have unmapped the page. */
  release(id: number): void {
    if (--this.references[id]! > 0) return;
    this.#accounts[id]!.pages--;
    this.#accounts[id] = undefined;
    this.count--;
    if (!this.frames.has(this.frame[id]!, FrameFlag.busy)) this.#destroy(id);
  }

  /** Ends a transfer on the page's frame. Says whether the page still exists. */
  endTransfer(id: number): boolean {
    this.frames.flags[this.frame[id]!]! &= ~FrameFlag.busy;
    if (this.references[id]! > 0) return true;
    this.#destroy(id);
    return false;
  }

  /** The page's slot, if it has one, must have its contents. */
  dropFrame(id: number): void {
    this.retained.place[id] = -this.slot[id]!;
    if (this.frame[id] !== 0) this.frames.give(this.frame[id]!);
    this.frame[id] = 0;
  }

  dropSlot(id: number): void {
    if (this.slot[id] !== 0) this.slots.give(this.slot[id]!);
    this.slot[id] = 0;
  }

  #charge(id: number, account: Account): void {
    this.#accounts[id] = account;
    account.pages++;
    this.count++;
  }

  #occupy(id: number, frame: number): void {
    this.frame[id] = frame;
    this.frames.page[frame] = id;
    this.frames.flags[frame] = FrameFlag.dirty;
  }

  #destroy(id: number): void {
    this.dropFrame(id);
    this.dropSlot(id);
    this.#freeIds.push(id);
  }

  #grow(): void {
    this.references = doubled(this.references);
    this.frame = doubled(this.frame);
    this.slot = doubled(this.slot);
  }
}

function describeSize(pages: number): string {
  const kibibytes = pages * PAGE_SIZE / 1024;
  return kibibytes % 1024 === 0 ? `${kibibytes / 1024} MiB` : `${kibibytes} KiB`;
}
