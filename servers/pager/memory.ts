// The parts of the pager, put together. Each finds the others here.

import { Layout, MAX_SWAP_BYTES, type PagerConfig } from "../../libsos/protocol/pager.ts";
import { AnonymousPages } from "./frames/anonymous_pages.ts";
import { Counters } from "./counters.ts";
import { FileCache } from "./frames/file_cache.ts";
import { FrameTable } from "./frames/frame_table.ts";
import { Journal } from "./recovery/journal.ts";
import { Layouts } from "./spaces/layouts.ts";
import { Mappings } from "./page_tables/mappings.ts";
import { END_PAGE, pageOf } from "./page.ts";
import { Leaves, PageMap } from "./frames/page_map.ts";
import type { Ports } from "./ports.ts";
import { Reclaimer } from "./frames/reclaimer.ts";
import { summary } from "./recovery/restore.ts";
import { Resolver } from "./faults/resolver.ts";
import type { Retained } from "./recovery/retained.ts";
import { SHARED_BY_ADDRESS, SharedMemory } from "./shared/shared_memory.ts";
import { Segments } from "./shared/segments.ts";
import { SharedByAddress } from "./shared/by_address.ts";
import { Spaces } from "./spaces/spaces.ts";
import { SwapSlots } from "./swap/swap_slots.ts";
import { Swapper } from "./swap/swapper.ts";
import { Transfers } from "./frames/transfers.ts";

export class Memory {
  readonly journal: Journal;
  readonly leaves: Leaves;
  readonly frames: FrameTable;
  readonly slots: SwapSlots;
  readonly pages: AnonymousPages;
  readonly transfers: Transfers;
  readonly counters: Counters;
  readonly spaces: Spaces;
  readonly mappings: Mappings;
  readonly layouts: Layouts;
  readonly files: FileCache;
  readonly byAddress: SharedByAddress;
  readonly segments: Segments;
  readonly swapper: Swapper;
  readonly reclaimer: Reclaimer;
  readonly resolver: Resolver;

  constructor(
    readonly ports: Ports,
    readonly retained: Retained,
    config: PagerConfig & { frames: number },
  ) {
    this.journal = new Journal(this.retained.journal, () => summary(this));
    this.leaves = new Leaves(this.retained);
    this.frames = new FrameTable(config.frames, this.retained);
    this.slots = new SwapSlots(pageOf(config.swapBytes ?? MAX_SWAP_BYTES));
    this.pages = new AnonymousPages(
      this.frames,
      this.slots,
      this.retained,
    );
    this.transfers = new Transfers(ports.kernel);
    this.counters = new Counters(ports.supervisor);
    this.spaces = new Spaces(this, pageOf(config.memoryLimit ?? Layout.end));
    this.mappings = new Mappings(ports.kernel, this.frames, this.spaces.all);
    this.layouts = new Layouts(this);
    this.files = new FileCache(this);
    this.byAddress = new SharedByAddress(this, this.sharedMemory(END_PAGE, SHARED_BY_ADDRESS));
    this.segments = new Segments(this);
    this.swapper = new Swapper(this);
    this.reclaimer = new Reclaimer(this);
    this.resolver = new Resolver(this);
  }

  sharedMemory(size: number, id: number = this.retained.newId()): SharedMemory {
    return new SharedMemory(id, size, new PageMap(this.leaves, id), this.pages);
  }
}
