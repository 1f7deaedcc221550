// Turns the addresses and lengths of a call into a range of pages, or refuses them.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { END_PAGE, isAligned, pageOf, pagesFor } from "../spaces/page.ts";
import type { Range } from "../spaces/range_tree.ts";
import type { Space } from "../spaces/space.ts";

export function invalid(detail: string): Failure {
  return new Failure(Errno.EINVAL, detail);
}

/** The pages of a range that starts on one. It fails with `beyond` if it leaves the address space. */
export function pageRange(address: number, length: number, beyond: number): Range {
  if (!isAligned(address)) throw invalid("the address is not a multiple of the page size");
  const from = pageOf(address);
  const to = from + pagesFor(length);
  if (to > END_PAGE) throw new Failure(beyond, "the range goes beyond the address space");
  return { from, to };
}

/** After a wait: the space may have been destroyed meanwhile. */
export function checkAlive(space: Space): void {
  if (space.destroyed) throw new Failure(Errno.ESRCH, "the address space is gone");
}
