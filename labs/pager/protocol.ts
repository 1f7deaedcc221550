// What your pager is asked. Leave this file as it is.
//
// A `space` is the number of an address space. Every `start` and `end` is a multiple of PAGE_SIZE,
// and `end` is the first address after the region.

import { call, cap, lease, oneOf, protocol, range, uint } from "libsos";

/** How many frames your pager may use for the pages of all programs together. */
export const FRAMES = 64;
/** How many pages the swap device holds. */
export const SWAP_SLOTS = 512;

const space = uint;

export const LabPager = protocol("lab.pager", {
  /** Makes an empty address space, which later calls name as `space`. */
  create: call({ space }, { addressSpace: cap }),
  /** Adds a region that reads as zeros. It overlaps no other. `rights` are bits of `PageRights`. */
  addRegion: call({ space, start: uint, end: uint, rights: range(0, 7) }, {}),
  /** Copies bytes into one page of a region, even a read-only one. This loads a program. */
  write: call({ space, address: uint, from: lease("read") }, {}),
  /**
   * A program touched `address`, and the MMU stopped it. Answer once it can go on. Fail with EFAULT
   * if no region allows the access, and with ENOMEM if there is no frame for the page.
   */
  fault: call({ space, address: uint, access: oneOf(["read", "write", "execute"]) }, {}),
  /** Moves the end of the region that begins at `start`. It may be empty before or afterwards. */
  resizeRegion: call({ space, start: uint, end: uint }, {}),
  /** Removes the region that begins at `start`. */
  removeRegion: call({ space, start: uint }, {}),
  /** Frees all that the space has. */
  destroy: call({ space }, {}),
});
