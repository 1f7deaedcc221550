// The resource limits that bound the regions of a space: RLIMIT_AS, RLIMIT_DATA and RLIMIT_MEMLOCK.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Protection } from "../../../libsos/protocol/pager.ts";
import { END_PAGE, STACK_TOP_PAGE } from "../page.ts";
import type { Range } from "./range_tree.ts";
import type { Region } from "./region.ts";
import type { Space } from "./space.ts";

/** The pages of a range that lie in regions of one kind. */
function pagesIn(space: Space, { from, to }: Range, counts: (region: Region) => boolean): number {
  return space.regions.within(from, to).filter(counts)
    .reduce((sum, region) => sum + Math.min(region.to, to) - Math.max(region.from, from), 0);
}

/** Whether the regions of one kind stay within `limit` once they have `size` pages in `range`. */
function fits(
  space: Space,
  range: Range,
  size: number,
  limit: number,
  counts: (region: Region) => boolean,
): boolean {
  if (limit >= END_PAGE) return true;
  const growth = size - pagesIn(space, range, counts);
  return growth <= 0 || pagesIn(space, { from: 0, to: END_PAGE }, counts) + growth <= limit;
}

function isData({ protection, shared, growsDown, role }: Region): boolean {
  return (protection & Protection.write) !== 0 && !shared && !growsDown && role !== "stack";
}

/** The stack is mapped at its greatest size, so it counts against none of these limits. */
function isLocked({ locked, role }: Region): boolean {
  return locked && role !== "stack";
}

/** Before `added` replaces what is in its place. `leaving` pages like it are about to go. */
export function checkLimits(space: Space, added: Region, leaving: number): void {
  if (added.role === "stack") return;
  const { addressLimit, stackBottomPage } = space.record;
  const size = added.to - added.from - leaving;
  const total = space.regions.covered - (STACK_TOP_PAGE - stackBottomPage) + size;
  if (total > addressLimit && total - pagesIn(space, added, () => true) > addressLimit) {
    throw new Failure(Errno.ENOMEM, "the address space is at its limit");
  }
  checkDataLimit(space, added, leaving);
  if (added.locked && !fits(space, added, size, space.record.lockLimit, isLocked)) {
    throw new Failure(Errno.EAGAIN, "the locked memory is at its limit");
  }
}

export function checkDataLimit(space: Space, added: Region, leaving = 0): void {
  const size = added.to - added.from - leaving;
  if (!isData(added) || fits(space, added, size, space.record.dataLimit, isData)) return;
  throw new Failure(Errno.ENOMEM, "the writable private memory is at its limit");
}

/** Before the regions in a range are locked. */
export function checkLockLimit(space: Space, range: Range): void {
  const size = pagesIn(space, range, ({ role }) => role !== "stack");
  if (fits(space, range, size, space.record.lockLimit, isLocked)) return;
  throw new Failure(Errno.ENOMEM, "the locked memory is at its limit");
}

export function checkMayLock(space: Space): void {
  if (space.record.lockLimit === 0) throw new Failure(Errno.EPERM, "RLIMIT_MEMLOCK is 0");
}
