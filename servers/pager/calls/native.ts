// The pager's own calls for programs, and the memory calls of the SOS interface.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { MapFlag, Prot } from "../../../libsos/linux/memory.ts";
import type { Pager, PagerSos } from "../../../libsos/protocol/pager.ts";
import { copyIn, copyOut } from "../faults/access.ts";
import type { Memory } from "../memory.ts";
import { isAligned, PAGE_SIZE, pagesFor, STACK_TOP_PAGE } from "../page.ts";
import { invalid, pageRange } from "./arguments.ts";

export function nativeCalls(memory: Memory): Handlers<typeof Pager.methods> {
  const { frames, slots, pages, files, spaces, counters } = memory;
  return {
    memory: () => ({
      frames: frames.total,
      freeFrames: frames.free,
      cachedFrames: files.pages,
      pinnedFrames: frames.pinned,
      swapSlots: slots.total,
      freeSwapSlots: slots.total - slots.used,
      anonymousPages: pages.count,
      addressSpaces: spaces.all.size,
      pageTables: [...spaces.all.values()].reduce((sum, { tables }) => sum + tables.count, 0),
      pageFaults: counters.pageFaults,
      pageIns: counters.pageIns,
      pageOuts: counters.pageOuts,
    }),

    read: ({ address, into }, caller) =>
      copyOut(memory, spaces.get(caller.badge), address, into, caller),

    write: ({ address, from }, caller) =>
      copyIn(memory, spaces.get(caller.badge), address, from, caller, "write"),
  };
}

function wholePages(address: number, length: number) {
  if (length === 0 || !isAligned(length)) throw invalid("the length is not a number of pages");
  return pageRange(address, length, Errno.EINVAL);
}

export function sosCalls(
  { spaces, layouts, byAddress }: Memory,
): Handlers<typeof PagerSos.methods> {
  return {
    mmap({ address, length, protection, flags }, { badge }) {
      const space = spaces.get(badge);
      if (address !== 0) throw invalid("the address must be 0");
      if (length === 0) throw invalid("the length is 0");
      if (protection === Prot.none || protection > (Prot.read | Prot.write)) {
        throw invalid("the protection must be PROT_READ, PROT_WRITE or both");
      }
      // The C library's callers add MAP_PRIVATE, which is what such a region is.
      if (flags !== MapFlag.anonymous && flags !== (MapFlag.anonymous | MapFlag.private)) {
        throw invalid("the flags must be MAP_ANON");
      }
      const from = layouts.place(space, pagesFor(length));
      layouts.map(space, from, from + pagesFor(length), { protection });
      return { result: from * PAGE_SIZE };
    },

    munmap({ address, length }, { badge }) {
      const space = spaces.get(badge);
      const { from, to } = wholePages(address, length);
      const mapped = layouts.within(space, from, to).filter(({ role }) => role === "mmap");
      if (mapped.reduce((sum, part) => sum + part.to - part.from, 0) < to - from) {
        throw invalid("part of the range did not come from mmap");
      }
      layouts.unmap(space, from, to);
      return { result: 1 };
    },

    brk({ address }, { badge }) {
      const space = spaces.get(badge);
      if (address !== 0) layouts.setHeapEnd(space, address);
      return { result: space.record.heapEnd };
    },

    growStack({ pages }, { badge }) {
      const space = spaces.get(badge);
      try {
        if (pages > 0) layouts.setStackSize(space, pages);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
      }
      return { result: STACK_TOP_PAGE - space.record.stackBottomPage };
    },

    async shareVm({ address, size, writable }, { badge }) {
      const { from, to } = wholePages(address, size);
      await byAddress.share(spaces.get(badge), from, to, writable !== 0);
      return { result: 0 };
    },
  };
}
