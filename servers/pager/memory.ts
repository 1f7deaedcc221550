// The parts of the pager, put together. Each finds the others here.

import { MAX_SWAP_BYTES, type PagerConfig } from "../../libsos/protocol/pager.ts";
import { AnonymousPages } from "./anonymous_pages.ts";
import { Counters } from "./counters.ts";
import { FileCache } from "./file_cache.ts";
import { FrameTable } from "./frame_table.ts";
import { Layouts } from "./layouts.ts";
import { Mappings } from "./mappings.ts";
import { END_PAGE, pageOf } from "./page.ts";
import { Leaves, PageMap } from "./page_map.ts";
import type { Ports } from "./ports.ts";
import { Reclaimer } from "./reclaimer.ts";
import { Resolver } from "./resolver.ts";
import { SharedMemory } from "./shared_memory.ts";
import { Sharing } from "./sharing.ts";
import { Spaces } from "./spaces.ts";
import { SwapSlots } from "./swap_slots.ts";
import { Swapper } from "./swapper.ts";
import { Transfers } from "./transfers.ts";

export class Memory {
  readonly leaves: Leaves = new Leaves();
  readonly frames: FrameTable;
  readonly slots: SwapSlots;
  readonly pages: AnonymousPages;
  readonly transfers: Transfers;
  readonly counters: Counters;
  readonly spaces: Spaces;
  readonly mappings: Mappings;
  readonly layouts: Layouts;
  readonly files: FileCache;
  readonly sharing: Sharing;
  readonly swapper: Swapper;
  readonly reclaimer: Reclaimer;
  readonly resolver: Resolver;
  #lastObjectId = 0;

  constructor(readonly ports: Ports, config: PagerConfig & { frames: number }) {
    this.frames = new FrameTable(config.frames);
    this.slots = new SwapSlots(pageOf(config.swapBytes ?? MAX_SWAP_BYTES));
    this.pages = new AnonymousPages(
      this.frames,
      this.slots,
      pageOf(config.memoryLimit ?? Infinity),
    );
    this.transfers = new Transfers(ports.kernel);
    this.counters = new Counters(ports.supervisor);
    this.spaces = new Spaces(this);
    this.mappings = new Mappings(ports.kernel, this.frames, this.spaces.all);
    this.layouts = new Layouts(this);
    this.files = new FileCache(this);
    this.sharing = new Sharing(this, this.sharedMemory(END_PAGE));
    this.swapper = new Swapper(this);
    this.reclaimer = new Reclaimer(this);
    this.resolver = new Resolver(this);
  }

  /** An id for something that regions share. */
  objectId(): number {
    return ++this.#lastObjectId;
  }

  sharedMemory(size: number): SharedMemory {
    return new SharedMemory(this.objectId(), size, new PageMap(this.leaves), this.pages);
  }
}
