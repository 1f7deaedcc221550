// An address space, as a record. spaces.ts makes and ends them, and layouts.ts changes their regions.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import type { Account } from "../frames/anonymous_pages.ts";
import { END_PAGE, STACK_TOP_PAGE } from "../page.ts";
import { type Leaves, PageMap } from "../frames/page_map.ts";
import type { PageTables } from "../page_tables/page_tables.ts";
import { RangeTree } from "./range_tree.ts";
import type { Region } from "./region.ts";
import { Sweeps } from "./sweeps.ts";
import type { Unresolved } from "../unresolved.ts";

/** Where the heap starts in a space that has loaded no program. */
const DEFAULT_HEAP_START = 0x1000_0000;

/** What the journal keeps of a space, beside its regions. */
export interface SpaceRecord {
  readonly root: CapPointer;
  readonly account: number;
  /** The limit of the account, in pages. */
  readonly memoryLimit: number;
  /** The resource limits of limits.ts, in pages. */
  readonly addressLimit: number;
  readonly dataLimit: number;
  readonly lockLimit: number;
  /** Whose descriptors `mmap` means. */
  readonly fileClient: number;
  /** In bytes. */
  readonly heapStart: number;
  readonly heapEnd: number;
  readonly hasProgram: boolean;
  readonly stackBottomPage: number;
  /** Set by `mlockall(MCL_FUTURE)`. */
  readonly locksNewRegions: "no" | "onFault" | "now";
}

export const EMPTY_SPACE = {
  heapStart: DEFAULT_HEAP_START,
  heapEnd: DEFAULT_HEAP_START,
  hasProgram: false,
  addressLimit: END_PAGE,
  dataLimit: END_PAGE,
  lockLimit: END_PAGE,
  stackBottomPage: STACK_TOP_PAGE,
  locksNewRegions: "no",
} as const;

export class Space {
  regions: RangeTree<Region> = new RangeTree();
  /** Page number to anonymous page, for the private pages that the space has written. */
  readonly pages: PageMap;
  /** Page number to mapping, for what the page tables hold now. See mappings.ts. */
  readonly mapped: PageMap;
  readonly sweeps: Sweeps = new Sweeps();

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
    /** Changed through `Spaces.update`. */
    public record: SpaceRecord,
    leaves: Leaves,
  ) {
    this.pages = new PageMap(leaves, id);
    this.mapped = new PageMap(leaves);
  }
}
