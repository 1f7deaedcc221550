// The Linux calls that pin pages. A locked region pins each frame that is mapped in it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { LockAllFlag, LockFlag, Prot } from "../../../libsos/linux/memory.ts";
import type { PagerLinux } from "../../../libsos/protocol/pager.ts";
import { populate } from "../spaces/access.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, PAGE_SIZE } from "../spaces/page.ts";
import type { Range } from "../spaces/range_tree.ts";
import type { Space } from "../spaces/space.ts";
import { Unresolved } from "../faults/unresolved.ts";
import { checkAlive, invalid, pageRange } from "./arguments.ts";

type Methods = typeof PagerLinux.methods;

export function checkLockable({ frames }: Memory, pages: number, code: number): void {
  if (pages > frames.pinnable) throw new Failure(code, "at most half of the frames can be pinned");
}

/** Brings in what is accessible of a range, so that using it as it allows causes no transfer. */
export async function prefault(memory: Memory, space: Space, from: number, to: number) {
  for (const region of memory.layouts.within(space, from, to)) {
    if (region.protection === Prot.none) continue;
    const access = region.protection & Prot.write && !region.shared ? "write" : "read";
    await populate(memory, space, region.from, region.to, access);
  }
}

/** These calls take any address, and mean the pages that the range touches. */
function touchedPages(address: number, length: number): Range {
  const inside = address % PAGE_SIZE;
  if (address + length >= 2 ** 64) throw invalid("the range wraps around");
  return pageRange(address - inside, length === 0 ? 0 : length + inside, Errno.ENOMEM);
}

export function lockCalls(
  memory: Memory,
): Pick<Handlers<Methods>, "mlock" | "mlock2" | "munlock" | "mlockall" | "munlockall"> {
  const { spaces, layouts, mappings } = memory;

  async function lock(space: Space, { from, to }: Range, onFault: boolean): Promise<void> {
    const size = layouts.within(space, from, to)
      .reduce((sum, part) => sum + (part.protection === Prot.none ? 0 : part.to - part.from), 0);
    checkLockable(memory, size - mappings.countPinned(space, from, to), Errno.ENOMEM);
    layouts.change(space, from, to, { locked: true });
    mappings.pin(space, from, to);
    if (!onFault) await prefault(memory, space, from, to);
  }

  async function lockRange(space: Space, range: Range, onFault: boolean) {
    layouts.covering(space, range.from, range.to);
    try {
      await lock(space, range, onFault);
    } catch (error) {
      if (!(error instanceof Unresolved)) throw error;
      throw new Failure(error.cause === "outOfMemory" ? Errno.EAGAIN : Errno.ENOMEM, error.message);
    }
    return { result: 0 };
  }

  function unlock(space: Space, { from, to }: Range) {
    layouts.change(space, from, to, { locked: false });
    mappings.unpin(space, from, to);
    return { result: 0 };
  }

  return {
    mlock: ({ address, length }, { badge }) =>
      lockRange(spaces.get(badge), touchedPages(address, length), false),

    mlock2({ address, length, flags }, { badge }) {
      if (flags & ~LockFlag.onFault) throw invalid("unknown flags");
      return lockRange(spaces.get(badge), touchedPages(address, length), flags !== 0);
    },

    munlock({ address, length }, { badge }) {
      const range = touchedPages(address, length);
      layouts.covering(spaces.get(badge), range.from, range.to);
      return unlock(spaces.get(badge), range);
    },

    async mlockall({ flags }, { badge }) {
      const space = spaces.get(badge);
      const { current, future, onFault } = LockAllFlag;
      if (flags & ~(current | future | onFault) || !(flags & (current | future))) {
        throw invalid("unknown flags");
      }
      if (flags & current) {
        // As on Linux, a page that cannot be had, such as one beyond its file, is no failure.
        await lock(space, { from: 0, to: END_PAGE }, (flags & onFault) !== 0).catch((error) => {
          if (!(error instanceof Unresolved)) throw error;
        });
      }
      checkAlive(space);
      const locksNewRegions = !(flags & future) ? "no" : flags & onFault ? "onFault" : "now";
      spaces.update(space, { locksNewRegions });
      return { result: 0 };
    },

    munlockall(_, { badge }) {
      const space = spaces.get(badge);
      spaces.update(space, { locksNewRegions: "no" });
      return unlock(space, { from: 0, to: END_PAGE });
    },
  };
}
