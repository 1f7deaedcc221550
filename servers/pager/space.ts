// An address space, as a record. spaces.ts makes and ends them, and layout.ts changes their regions.

import type { Account } from "./anonymous_pages.ts";
import { STACK_TOP_PAGE } from "./page.ts";
import { type Leaves, PageMap } from "./page_map.ts";
import type { PageTables } from "./page_tables.ts";
import { RangeTree } from "./range_tree.ts";
import type { Region } from "./region.ts";
import { Sweeps } from "./sweeps.ts";
import type { Unresolved } from "./unresolved.ts";

/** Where the heap starts in a space that has loaded no program. */
const DEFAULT_HEAP_START = 0x1000_0000;

export class Space {
  regions: RangeTree<Region> = new RangeTree();
  /** Page number to anonymous page, for the private pages that the space has written. */
  readonly pages: PageMap;
  /** Page number to mapping, for what the page tables hold now. See mappings.ts. */
  readonly mapped: PageMap;
  readonly sweeps: Sweeps = new Sweeps();

  /** In bytes. */
  heapStart = DEFAULT_HEAP_START;
  heapEnd = DEFAULT_HEAP_START;
  hasProgram = false;
  stackBottomPage: number = STACK_TOP_PAGE;
  /** Set by `mlockall(MCL_FUTURE)`. */
  locksNewRegions: "no" | "onFault" | "now" = "no";

  destroyed = false;
  /** Why the latest forwarded faults could not be resolved, by page. */
  readonly unresolved: Map<number, Unresolved> = new Map();
  peakResident = 0;
  faults = 0;
  majorFaults = 0;

  constructor(
    readonly id: number,
    readonly tables: PageTables,
    readonly account: Account,
    public fileClient: number,
    leaves: Leaves,
  ) {
    this.pages = new PageMap(leaves);
    this.mapped = new PageMap(leaves);
  }
}
