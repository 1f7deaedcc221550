// Where the contents of a page of a region are at this moment. These are the questions that a fault
// asks about its own page and about each neighbour; none of them changes anything.

import { Protection } from "../../../libsos/protocol/pager.ts";
import { CachedFile } from "../frames/file_cache.ts";
import { FrameFlag } from "../frames/frame_table.ts";
import type { Memory } from "../memory.ts";
import { PAGE_SIZE } from "../page.ts";
import type { PageMap } from "../frames/page_map.ts";
import type { Region } from "../spaces/region.ts";
import { SharedMemory } from "../shared/shared_memory.ts";
import type { Space } from "../spaces/space.ts";

export class Residence {
  /** The table of the region's anonymous pages, and what to add to a page's number to index it. */
  readonly table: PageMap;
  readonly shift: number;
  readonly file: CachedFile | undefined;
  /** The page in which a segment's data ends and its zeros begin. It cannot be the file's page. */
  readonly partialPage: number;
  readonly #hasSharers: boolean;

  constructor(private readonly memory: Memory, readonly space: Space, readonly region: Region) {
    const { backing, shift, zerosFrom } = region;
    const shared = backing instanceof SharedMemory;
    this.table = shared ? backing.pages : space.pages;
    this.shift = shared ? shift : 0;
    this.file = backing instanceof CachedFile ? backing : undefined;
    this.partialPage = zerosFrom === Infinity ? -1 : Math.floor(zerosFrom / PAGE_SIZE) - shift;
    this.#hasSharers = memory.byAddress.owns(region);
  }

  /** The anonymous page, or 0. */
  id(page: number): number {
    return this.table.get(page + this.shift);
  }

  /** The frame that holds the contents or is about to, or 0. */
  frame(page: number): number {
    const id = this.id(page);
    if (id !== 0) return this.memory.pages.frame[id]!;
    return this.file ? this.file.frames.get(page + this.region.shift) : 0;
  }

  /** Whether nothing has ever been written to this page of an anonymous region. */
  isUntouched(page: number): boolean {
    return !this.file && this.id(page) === 0;
  }

  isResident(page: number): boolean {
    const frame = this.frame(page);
    return frame !== 0 && !this.memory.frames.has(frame, FrameFlag.reading);
  }

  /** Whether a write may go to the page's frame, and needs no copy. */
  isOwn(page: number): boolean {
    const id = this.id(page);
    return id === 0 ? this.region.shared : this.memory.pages.references[id] === 1;
  }

  /** Whether the page cannot be mapped at all before it is copied. */
  isPartial(page: number): boolean {
    return page === this.partialPage && this.id(page) === 0;
  }

  allowsWrite(page: number): boolean {
    return (this.region.protection & Protection.write) !== 0 &&
      (!this.#hasSharers || this.memory.byAddress.mayWrite(this.space, page));
  }

  /** Whether a resident page can be mapped writable as it is. */
  isWritable(page: number): boolean {
    return this.memory.frames.has(this.frame(page), FrameFlag.dirty) && this.isOwn(page) &&
      this.allowsWrite(page);
  }
}
