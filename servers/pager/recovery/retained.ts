// What the pager keeps in the memory that survives its crashes. restore.ts rebuilds the rest.
//
// The tables here are changed in place, one store at a time, and are true after every store:
//   - a page's place is set after its contents have arrived there, and before it is mapped;
//   - a table names a page after the page has a place, and forgets it before it is freed.
// What must change together, such as regions, goes through the journal instead.

import { MAX_SWAP_BYTES } from "../../../libsos/protocol/pager.ts";
import { PAGE_SIZE } from "../page.ts";

export const LEAF_ENTRIES = 64;
/** 256 MiB of entries. */
export const MAX_LEAVES = 1 << 20;
/** All that the machine's RAM can have. */
const MAX_FRAMES = 1 << 20;
const MAX_PAGE_IDS = MAX_SWAP_BYTES / PAGE_SIZE + 2 * MAX_FRAMES;
const JOURNAL_BYTES = 320 << 20;

/** Indexes into `counts`. They only grow. */
export const Count = { frames: 0, leaves: 1, pageIds: 2, ids: 3 } as const;

/** The host pays only for the parts that are used. */
export class Retained {
  readonly counts: Int32Array;
  /** By anonymous page: the frame that has its contents, or minus its slot, or 0 for zeros. */
  readonly place: Int32Array;
  readonly account: Int32Array;
  /** By leaf of a page map: whose pages it lists, and which. */
  readonly leafOwner: Int32Array;
  readonly leafKey: Float64Array;
  readonly leafEntries: Int32Array;
  /** By frame: the file whose page it holds, if that has changes to write back, and which page. */
  readonly changedFile: Int32Array;
  readonly fileIndex: Float64Array;
  /** The file server's handle on the swap file, if there is one, plus 1. */
  readonly swapHandle: Float64Array;
  readonly journal: Uint8Array;

  constructor(memory: Uint8Array) {
    let used = 0;
    const next = (bytes: number): number => {
      if (used + bytes > memory.length) throw new Error("the pager needs more retained memory");
      return memory.byteOffset + (used += bytes) - bytes;
    };
    const integers = (length: number) => new Int32Array(memory.buffer, next(length * 4), length);
    const numbers = (length: number) => new Float64Array(memory.buffer, next(length * 8), length);
    this.fileIndex = numbers(MAX_FRAMES);
    this.leafKey = numbers(MAX_LEAVES);
    this.swapHandle = numbers(1);
    this.counts = integers(Object.keys(Count).length);
    this.place = integers(MAX_PAGE_IDS);
    this.account = integers(MAX_PAGE_IDS);
    this.leafOwner = integers(MAX_LEAVES);

    this.leafEntries = integers(MAX_LEAVES * LEAF_ENTRIES);
    this.changedFile = integers(MAX_FRAMES);
    this.journal = new Uint8Array(memory.buffer, next(JOURNAL_BYTES), JOURNAL_BYTES);
  }

  /** An id for a space, a file or shared memory. No two are alike. */
  newId(): number {
    return ++this.counts[Count.ids]!;
  }
}
