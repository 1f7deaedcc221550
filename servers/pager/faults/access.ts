// The pager's own use of an address space: bringing ranges in, and copying to and from them.

import type { Lease } from "../../../libsos/abi/description.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, PAGE_SIZE, pageOf, pagesFor } from "../page.ts";
import { Residence } from "./residence.ts";
import type { Access } from "./resolver.ts";
import type { Space } from "../spaces/space.ts";
import { MAX_TRANSFER_PAGES } from "../frames/transfers.ts";
import { Unresolved } from "../unresolved.ts";

const PIECE_BYTES = MAX_TRANSFER_PAGES * PAGE_SIZE;

/** Whether a page is mapped to a frame that `access` could use with no fault. */
function isReady(memory: Memory, space: Space, page: number, access: Access): boolean {
  if (space.mapped.get(page) === 0) return false;
  return access === "read" ||
    new Residence(memory, space, space.regions.find(page)!).isWritable(page);
}

/** Faults a range in, but no more of it than there are frames. Throws `Unresolved`. */
export async function populate(
  memory: Memory,
  space: Space,
  from: number,
  to: number,
  access: Access,
): Promise<void> {
  const end = Math.min(to, from + memory.frames.total);
  for (let page = from; page < end; page++) {
    if (isReady(memory, space, page, access)) continue;
    const region = space.regions.find(page);
    if (access === "read" && region?.protection && !region.backing && !space.pages.get(page)) {
      continue;
    }
    const wait = memory.resolver.resolve(space, page, access, end - page);
    if (wait) await wait;
  }
}

/** Calls `copy` for each stretch of bytes that lies in consecutive frames, while it does. */
async function forEachStretch(
  memory: Memory,
  space: Space,
  address: number,
  length: number,
  access: Access,
  copy: (frameOffset: number, from: number, to: number) => void,
): Promise<void> {
  const { resolver, mappings } = memory;
  const end = pagesFor(address + length);
  if (!(end <= END_PAGE)) throw new Unresolved("unmapped", "nothing is mapped there");
  for (let done = 0; done < length;) {
    const page = pageOf(address + done);
    // After a wait, the page could be taken again before this goes on; so it asks until it need not.
    for (let wait; !isReady(memory, space, page, access);) {
      if (!(wait = resolver.resolve(space, page, access, end - page))) break;
      await wait;
    }
    const frame = mappings.frameAt(space, page);
    let count = 1;
    while (
      frame !== 0 && page + count < end &&
      mappings.frameAt(space, page + count) === frame + count &&
      isReady(memory, space, page + count, access)
    ) count++;
    const next = Math.min((page + count) * PAGE_SIZE - address, length);
    copy(frame * PAGE_SIZE + (address + done) % PAGE_SIZE, done, next);
    done = next;
  }
}

/** Fills what the caller lent from `address` in a space. */
export async function copyOut(
  memory: Memory,
  space: Space,
  address: number,
  into: Lease,
  caller: Caller,
): Promise<void> {
  for (let done = 0; done < into.length; done += PIECE_BYTES) {
    const piece = new Uint8Array(Math.min(into.length - done, PIECE_BYTES));
    await forEachStretch(
      memory,
      space,
      address + done,
      piece.length,
      "read",
      (offset, from, to) => {
        memory.ports.kernel.frames.read({ offset, into: piece.subarray(from, to) });
      },
    );
    await caller.write(into.address + done, piece);
  }
}

/** Copies what the caller lent to `address` in a space. */
export async function copyIn(
  memory: Memory,
  space: Space,
  address: number,
  source: Lease,
  caller: Caller,
  access: "write" | "patch",
): Promise<void> {
  for (let done = 0; done < source.length; done += PIECE_BYTES) {
    const length = Math.min(source.length - done, PIECE_BYTES);
    const piece = await caller.read(source.address + done, length);
    await forEachStretch(memory, space, address + done, length, access, (offset, from, to) => {
      memory.ports.kernel.frames.write({ offset, from: piece.subarray(from, to) });
    });
  }
}
