// What the handlers share: checking a call's addresses and lengths, and answering with text.

import type { Lease } from "../../../libsos/abi/description.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { END_PAGE, isAligned, pageOf, pagesFor } from "../page.ts";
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

/** Writes as much of `text` as fits, and gives the length of the whole. */
export async function answerWithText(
  caller: Caller,
  into: Lease,
  text: string,
): Promise<{ length: number }> {
  const bytes = new TextEncoder().encode(text);
  await caller.write(into.address, bytes.subarray(0, into.length));
  return { length: bytes.length };
}
