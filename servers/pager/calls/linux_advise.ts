// The Linux calls that ask about pages, or say what to do with them.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Advice, SyncFlag } from "../../../libsos/linux/memory.ts";
import type { PagerLinux } from "../../../libsos/protocol/pager.ts";
import { populate } from "../faults/access.ts";
import { CachedFile } from "../frames/file_cache.ts";
import type { Memory } from "../memory.ts";
import type { Region } from "../spaces/region.ts";
import { Residence } from "../faults/residence.ts";
import { Segment } from "../shared/segments.ts";
import { SharedMemory } from "../shared/shared_memory.ts";
import type { Space } from "../spaces/space.ts";
import { Unresolved } from "../unresolved.ts";
import { checkAlive, invalid, pageRange } from "./arguments.ts";

type Methods = typeof PagerLinux.methods;
type Action = (space: Space, region: Region) => Promise<void> | void;

/** `mincore` answers for this many pages at a time. */
const VECTOR_PIECE = 1 << 16;

export function adviceCalls(
  memory: Memory,
): Pick<Handlers<Methods>, "madvise" | "msync" | "mincore"> {
  const { spaces, layouts, mappings, frames, pages, files, ports } = memory;

  function checkUnlocked({ locked }: Region): void {
    if (locked) throw invalid("the pages are locked");
  }

  function checkPrivateZeros({ backing }: Region): void {
    if (backing) throw invalid("this advice is for private anonymous memory");
  }

  const discard: Action = (space, { from, to }) => layouts.discard(space, from, to);

  /** Takes their second chance from the pages that only this space uses. */
  const age: Action = (space, region) => {
    checkUnlocked(region);
    mappings.unmap(space, region.from, region.to);
    space.pages.forEach(region.from, region.to, (id) => {
      if (frames.firstMapping[pages.frame[id]!] === 0) frames.chances[pages.frame[id]!] = 0;
    });
  };

  const remove: Action = (_, region) => {
    const { backing, from, to, shift } = region;
    checkUnlocked(region);
    if (!backing) throw invalid("this advice is for shared memory");
    if (!region.shared || !region.mayWrite) throw new Failure(Errno.EACCES);
    if (!(backing instanceof SharedMemory) || memory.byAddress.owns(region)) {
      throw new Failure(Errno.EOPNOTSUPP);
    }
    if (backing instanceof Segment) backing.unpin(from + shift, to + shift);
    const ids: number[] = [];
    backing.pages.drain(from + shift, to + shift, (id) => ids.push(id));
    mappings.revoke(ids.map((id) => pages.frame[id]!));
    for (const id of ids) pages.release(id);
  };

  const bringIn = (access: "read" | "write"): Action => async (space, { from, to }) => {
    await populate(memory, space, from, to, access).catch((error) => {
      throw error instanceof Unresolved && error.cause === "protection" ? invalid("") : error;
    });
  };

  /** Reads what is in a file or in swap, as far as frames are free. A failure does not matter. */
  const readAhead: Action = async (space, region) => {
    const { file, table, shift } = new Residence(memory, space, region);
    const wanted: [from: number, to: number][] = [];
    if (file) wanted.push([region.from, Math.min(region.to, file.pageCount - region.shift)]);
    table.forEach(region.from + shift, region.to + shift, (id, index) => {
      if (pages.frame[id] === 0) wanted.push([index - shift, index - shift + 1]);
    });
    try {
      for (const [from, to] of wanted) {
        await populate(memory, space, from, Math.min(to, from + frames.free), "read");
      }
    } catch (error) {
      if (!(error instanceof Unresolved)) throw error;
    }
  };

  const set = (attributes: Partial<Region>): Action => (space, region) => {
    if (attributes.wipedByFork) checkPrivateZeros(region);
    layouts.change(space, region.from, region.to, attributes);
  };

  const actions = new Map<number, Action>([
    [Advice.normal, set({ readAhead: "normal" })],
    [Advice.random, set({ readAhead: "random" })],
    [Advice.sequential, set({ readAhead: "sequential" })],
    [Advice.willNeed, readAhead],
    [Advice.dontNeed, (space, region) => (checkUnlocked(region), discard(space, region))],
    [Advice.dontNeedLocked, discard],
    [Advice.free, (space, region) => {
      checkUnlocked(region);
      checkPrivateZeros(region);
      discard(space, region);
    }],
    [Advice.remove, remove],
    [Advice.dontFork, set({ skippedByFork: true })],
    [Advice.doFork, set({ skippedByFork: false })],
    [Advice.wipeOnFork, set({ wipedByFork: true })],
    [Advice.keepOnFork, set({ wipedByFork: false })],
    [Advice.cold, age],
    [Advice.pageOut, age],
    [Advice.populateRead, bringIn("read")],
    [Advice.populateWrite, bringIn("write")],
    // These ask for what always holds here: no huge pages, no merged pages and no core dumps.
    ...[Advice.noHugePage, Advice.unmergeable, Advice.dontDump, Advice.doDump]
      .map((advice): [number, Action] => [advice, () => {}]),
  ]);

  async function sync({ backing, shared, from, to, shift }: Region): Promise<void> {
    if (!shared || !(backing instanceof CachedFile) || backing.writer === undefined) return;
    backing.retain();
    try {
      await files.flush(backing, from + shift, to + shift);
      const { failure } = backing;
      backing.failure = undefined;
      if (failure) throw failure;
      await ports.files.sync(backing.writer);
    } finally {
      backing.release();
    }
  }

  return {
    async madvise({ address, length, advice }, { badge }) {
      const space = spaces.get(badge);
      const action = actions.get(advice);
      if (!action) throw invalid("this advice is unknown, or is for huge or merged pages");
      if (address + length >= 2 ** 64) throw invalid("the range wraps around");
      const { from, to } = pageRange(address, length, Errno.ENOMEM);
      // As on Linux, the parts that are mapped are dealt with even if there are holes.
      for (const region of layouts.within(space, from, to)) {
        const wait = action(space, region);
        if (wait) await wait;
      }
      layouts.covering(space, from, to);
      return { result: 0 };
    },

    async msync({ address, length, flags }, { badge }) {
      const space = spaces.get(badge);
      const both = SyncFlag.async | SyncFlag.sync;
      if (flags & ~(both | SyncFlag.invalidate) || (flags & both) === both) {
        throw invalid("unknown flags");
      }
      const { from, to } = pageRange(address, length, Errno.ENOMEM);
      const regions = layouts.within(space, from, to);
      if (flags & SyncFlag.invalidate && regions.some(({ locked }) => locked)) {
        throw new Failure(Errno.EBUSY);
      }
      if (flags & SyncFlag.sync) { for (const region of regions) await sync(region); }
      layouts.covering(space, from, to);
      return { result: 0 };
    },

    async mincore({ address, length, vector }, caller) {
      const space = spaces.get(caller.badge);
      const { from, to } = pageRange(address, length, Errno.ENOMEM);
      layouts.covering(space, from, to);
      for (let first = from; first < to; first += VECTOR_PIECE) {
        checkAlive(space);
        const piece = new Uint8Array(Math.min(to - first, VECTOR_PIECE));
        for (const region of layouts.within(space, first, first + piece.length)) {
          const where = new Residence(memory, space, region);
          for (let page = region.from; page < region.to; page++) {
            piece[page - first] = Number(where.isResident(page));
          }
        }
        await caller.write(vector + first - from, piece);
      }
      return { result: 0 };
    },
  };
}
