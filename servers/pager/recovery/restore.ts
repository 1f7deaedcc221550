// Rebuilds the pager after a crash, from its retained tables and its journal.
//
// Programs keep their pages, in frames or in swap, and their changes to mapped files. What was only
// a cache is thrown away: the page tables, the clean pages of files, and the copies in swap of
// resident pages. A crash during recovery does no harm, since it only takes things away that
// nothing names.

import { Protection } from "../../../libsos/protocol/pager.ts";
import { CachedFile } from "../frames/file_cache.ts";
import type { Entry } from "./journal.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE } from "../page.ts";
import type { PageMap } from "../frames/page_map.ts";
import { RangeTree } from "../spaces/range_tree.ts";
import { recordOf, type Region, regionFrom, type RegionRecord } from "../spaces/region.ts";
import { Count } from "./retained.ts";
import type { SegmentRecord } from "../shared/segments.ts";
import { SharedMemory } from "../shared/shared_memory.ts";
import type { Space, SpaceRecord } from "../spaces/space.ts";

type EntryOf<Kind> = Extract<Entry, [Kind, ...unknown[]]>;

interface Replayed {
  spaces: Map<number, SpaceRecord>;
  regions: Map<number, RangeTree<RegionRecord>>;
  files: Map<number, EntryOf<"file">>;
  segments: Map<number, SegmentRecord>;
  last?: Entry;
}

/** The entries that describe the present state. */
export function* summary({ spaces, files, segments }: Memory): Generator<Entry> {
  for (const file of files.all.values()) if (file.users > 0) yield file.entry;
  for (const { id, record } of segments.all.values()) yield ["segment", id, record];
  for (const space of spaces.all.values()) {
    yield ["space", space.id, space.record];
    for (const region of space.regions.within(0, END_PAGE)) {
      yield ["insert", space.id, recordOf(region)];
    }
  }
}

function replay(entries: Iterable<Entry>): Replayed {
  const state: Replayed = {
    spaces: new Map(),
    regions: new Map(),
    files: new Map(),
    segments: new Map(),
  };
  for (const entry of entries) {
    const id = entry[1];
    const regions = state.regions.get(id)!;
    state.last = entry;
    switch (entry[0]) {
      case "space":
        state.spaces.set(id, entry[2]);
        if (!regions) state.regions.set(id, new RangeTree());
        break;
      case "fork":
        state.regions.set(id, state.regions.get(entry[2])!.copy());
        break;
      case "end":
        state.spaces.delete(id);
        state.regions.delete(id);
        break;
      case "insert":
        regions.insert(entry[2]);
        break;
      case "remove":
        regions.remove(regions.find(entry[2])!);
        break;
      case "file":
        state.files.set(id, entry);
        break;
      case "closed":
        state.files.delete(id);
        break;
      case "segment":
        state.segments.set(id, entry[2]);
        break;
      case "freed":
        state.segments.delete(id);
    }
  }
  return state;
}

export function recover(memory: Memory): void {
  const { spaces, files, segments, byAddress, layouts, journal, retained } = memory;
  const state = replay(journal.history());
  memory.ports.kernel.sweep(new Set([...state.spaces.values()].map(({ root }) => root)));

  const backings = new Map<number, CachedFile | SharedMemory>([[
    byAddress.shared.id,
    byAddress.shared,
  ]]);
  for (const [, id, status, reader, writer] of state.files.values()) {
    backings.set(id, files.restore(id, status, reader ?? undefined, writer ?? undefined));
  }
  for (const [id, record] of state.segments) backings.set(id, segments.restore(id, record));
  const backingOf = (id: number, size: number): Region["backing"] => {
    if (!backings.has(id)) backings.set(id, memory.sharedMemory(size, id));
    return backings.get(id);
  };
  for (const [id, record] of state.spaces) {
    const space = spaces.restore(id, record);
    const records = state.regions.get(id)!.within(0, END_PAGE);
    layouts.restore(space, records.map((region) => regionFrom(region, backingOf)));
  }

  const tables = new Map<number, PageMap>();
  for (const space of spaces.all.values()) tables.set(space.id, space.pages);
  for (const [id, backing] of backings) {
    if (backing instanceof SharedMemory) tables.set(id, backing.pages);
  }
  memory.leaves.restore(tables);
  for (const space of spaces.all.values()) dropStrays(space, state.last);
  byAddress.shared.pages.forEach(0, END_PAGE, (_, page) => {
    if (!byAddress.isShared(page)) byAddress.shared.pages.delete(page);
  });
  memory.pages.restore(tables.values(), (id) => spaces.accountOf(id));

  for (let frame = 1; frame <= retained.counts[Count.frames]!; frame++) {
    const file = backings.get(retained.changedFile[frame]!);
    if (file instanceof CachedFile) files.restoreChanged(file, frame);
    else retained.changedFile[frame] = 0;
  }
  memory.frames.restore();
  for (const space of spaces.all.values()) pinLocked(memory, space);
  for (const segment of [...segments.all.values()]) {
    segment.pin();
    // This frees a removed one whose last space was being destroyed.
    segment.retain();
    segment.release();
  }
  // A file that no region maps is written back and closed.
  for (const file of [...files.all.values()]) file.release();
  journal.add(["vacated", 0]);
  journal.commit();
}

/** Pins go with mappings, so the resident pages of locked regions are mapped again at once. */
function pinLocked(memory: Memory, space: Space): void {
  for (const { from, to, locked, protection } of space.regions.within(0, END_PAGE)) {
    if (!locked || protection === Protection.none) continue;
    space.pages.forEach(from, to, (id, page) => {
      const wanted = memory.pages.frame[id] !== 0 && space.mapped.get(page) === 0;
      if (wanted) memory.resolver.resolve(space, page, "read");
    });
  }
}

/** Forgets the pages that a call was moving: their copies if it failed, the originals if not. */
function dropStrays({ id, pages, regions }: Space, last: Entry | undefined): void {
  if (last?.[0] === "vacate" && last[1] === id) pages.drain(last[2], last[3], () => {});
  pages.forEach(0, END_PAGE, (_, page) => {
    if (regions.find(page)?.shared !== false) pages.delete(page);
  });
}
