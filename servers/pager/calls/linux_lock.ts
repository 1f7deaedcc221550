// The Linux calls that pin pages. A locked region pins each frame that is mapped in it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { LockAllFlag, LockFlag, Prot } from "../../../libsos/linux/memory.ts";
import type { PagerLinux } from "../../../libsos/protocol/pager.ts";
import { populate } from "../faults/access.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, PAGE_SIZE } from "../page.ts";
import { checkLockLimit, checkMayLock } from "../spaces/limits.ts";
import type { Range } from "../spaces/range_tree.ts";
import type { Space } from "../spaces/space.ts";
import { Unresolved } from "../unresolved.ts";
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
    checkLockLimit(space, { from, to });
    const size = layouts.within(space, from, to)
      .reduce((sum, part) => sum + (part.protection === Prot.none ? 0 : part.to - part.from), 0);
    checkLockable(memory, size - mappings.countPinned(space, from, to), Errno.ENOMEM);
    layouts.change(space, from, to, { locked: true });
    mappings.pin(space, from, to);
    if (!onFault) await prefault(memory, space, from, to);
  }

  async function lockRange(space: Space, range: Range, onFault: boolean) {
    checkMayLock(space);
    // As on Linux, what lies before a hole is locked although the call fails.
    const regions = layouts.untilHole(space, range.from, range.to);
    try {
      await lock(space, { from: range.from, to: regions.at(-1)?.to ?? range.from }, onFault);
    } catch (error) {
      if (!(error instanceof Unresolved)) throw error;
      throw new Failure(error.cause === "outOfMemory" ? Errno.EAGAIN : Errno.ENOMEM, error.message);
    }
    layouts.covering(space, range.from, range.to);
    if (!onFault && regions.some(({ protection }) => protection === Prot.none)) {
      throw new Failure(Errno.ENOMEM, "pages that allow no access cannot be brought in");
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
      const space = spaces.get(badge);
      const { from, to } = touchedPages(address, length);
      for (const region of layouts.untilHole(space, from, to)) unlock(space, region);
      layouts.covering(space, from, to);
      return { result: 0 };
    },

    async mlockall({ flags }, { badge }) {
      const space = spaces.get(badge);
      const { current, future, onFault } = LockAllFlag;
      if (flags & ~(current | future | onFault) || !(flags & (current | future))) {
        throw invalid("unknown flags");
      }
      checkMayLock(space);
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
