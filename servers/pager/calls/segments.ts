// System V shared memory: what the process manager asks for, and `shmdt`.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import {
  MAX_SEGMENTS_LISTED,
  type PagerLinux,
  type PagerSegments,
  Protection,
} from "../../../libsos/protocol/pager.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, isAligned, LOWEST_PAGE, PAGE_SIZE, pageOf } from "../page.ts";
import { Segment } from "../shared/segments.ts";
import type { Space } from "../spaces/space.ts";
import { invalid, pageRange } from "./arguments.ts";
import { checkLockable } from "./linux_lock.ts";

export function segmentCalls(memory: Memory): Handlers<typeof PagerSegments.methods> {
  const { spaces, layouts, segments, pages } = memory;

  function placeFor(space: Space, size: number, address: number, replace: boolean): number {
    if (address === 0) return layouts.place(space, size);
    const { from, to } = pageRange(address, size * PAGE_SIZE, Errno.ENOMEM);
    if (!replace && !space.regions.isFree(from, to)) throw invalid("something is mapped there");
    if (from < LOWEST_PAGE) throw new Failure(Errno.EPERM);
    return from;
  }

  return {
    create: (description) => ({ segment: segments.create(description).id }),

    attach({ space: id, segment, address, protection, replace, token }) {
      const space = spaces.get(id);
      const backing = segments.get(segment);
      const earlier = space.regions.within(0, END_PAGE)
        .find((region) => region.backing === backing && region.token === token);
      if (earlier) return { address: earlier.from * PAGE_SIZE };
      const from = placeFor(space, backing.size, address, replace);
      layouts.map(space, from, from + backing.size, {
        backing,
        shift: -from,
        shared: true,
        protection,
        mayWrite: (protection & Protection.write) !== 0,
        name: backing.record.name,
        token,
      });
      segments.stamp(space, backing, "attachedAt");
      return { address: from * PAGE_SIZE };
    },

    status({ segment: id }) {
      const segment = segments.get(id);
      const { attachedAt, detachedAt, lastClient, locked } = segment.record;
      let resident = 0;
      segment.pages.forEach(0, segment.size, (page) => resident += Number(pages.frame[page] !== 0));
      const { attachments, pages: { size } } = segment;
      const swapped = size - resident;
      return { attachments, attachedAt, detachedAt, lastClient, locked, resident, swapped };
    },

    lock({ segment: id, locked }) {
      const segment = segments.get(id);
      if (locked === segment.record.locked) return;
      if (locked) checkLockable(memory, segment.size, Errno.ENOMEM);
      segment.update({ locked });
      if (locked) segment.pin();
      else segment.unpin();
    },

    remove: ({ segment }) => segments.remove(segments.get(segment)),

    list({ after }) {
      const later = [...segments.all.values()]
        .filter(({ id, record }) => id > after && !record.removed).map(({ id }) => id);
      return { segments: later.sort((one, other) => one - other).slice(0, MAX_SEGMENTS_LISTED) };
    },
  };
}

export function detachCalls(
  { spaces, layouts }: Memory,
): Pick<Handlers<typeof PagerLinux.methods>, "shmdt"> {
  return {
    shmdt({ address }, { badge }) {
      const space = spaces.get(badge);
      if (!isAligned(address)) throw invalid("the address is not a multiple of the page size");
      // `mprotect` and `munmap` may have left the attachment in pieces, even without its start.
      const pieces = space.regions.within(pageOf(address), END_PAGE)
        .filter(({ backing, shift }) => backing instanceof Segment && shift === -pageOf(address));
      if (pieces.length === 0) throw invalid("no segment is attached there");
      for (const { backing, from, to } of pieces) {
        if (backing === pieces[0]!.backing) layouts.unmap(space, from, to);
      }
      return { result: 0 };
    },
  };
}
