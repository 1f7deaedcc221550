// Changes to the regions of address spaces. Each keeps the private pages, the page tables and the
// references to backings in step with the regions. Ranges are in pages, and already checked.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Protection } from "../../../libsos/protocol/pager.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, LOWEST_PAGE, MAP_TOP_PAGE, pagesFor, STACK_TOP_PAGE } from "../page.ts";
import { checkDataLimit, checkLimits } from "./limits.ts";
import { areAlike, type Attributes, recordOf, type Region, region } from "./region.ts";
import { RangeTree } from "./range_tree.ts";
import type { Space } from "./space.ts";

/** Neighbours that are alike are one region. */
export const MAX_REGIONS_PER_SPACE = 1 << 18;
const MAX_REGIONS = 1 << 19;
/** A space may always have this many, so that no program can keep others from starting. */
const ASSURED_REGIONS = 256;
/** A change can add a region and cut another in two. */
const REGIONS_PER_CHANGE = 2;

/** As on Linux, this much is kept free below a region that grows down. */
export const STACK_GUARD_PAGES = 256;

const READ_WRITE = Protection.read | Protection.write;

/** As on Linux for arm64, any access implies reading. Protection bits are also `PageRights`. */
export function rightsOf(protection: number): number {
  return protection === Protection.none ? 0 : protection | Protection.read;
}

export class Layouts {
  #regions = 0;

  constructor(private readonly memory: Memory) {}

  hasRoomFor(space: Space, regions: number): boolean {
    return space.regions.size < ASSURED_REGIONS || this.#regions + regions <= MAX_REGIONS;
  }

  /** Where `size` pages can go: at `hint` if that is free, else as high as can be. */
  place(space: Space, size: number, hint = 0): number {
    const usable = hint >= LOWEST_PAGE && hint + size <= END_PAGE;
    if (usable && endOfRoom(space, hint) >= hint + size) return hint;
    for (let ceiling = MAP_TOP_PAGE;;) {
      const found = space.regions.highestGap(LOWEST_PAGE, ceiling, size);
      if (found === undefined) throw new Failure(Errno.ENOMEM, "no gap is wide enough");
      ceiling = endOfRoom(space, found);
      if (ceiling >= found + size) return found;
    }
  }

  /** If the region above an unmapped page grows down, extends it to that page, as far as it may. */
  growDown(space: Space, page: number): void {
    const above = space.regions.after(page);
    if (!above?.growsDown || page < LOWEST_PAGE) return;
    if (above.to - page > STACK_TOP_PAGE - space.record.stackBottomPage) return;
    const below = space.regions.within(page - STACK_GUARD_PAGES, page).at(-1);
    if (below && below.protection !== Protection.none && !below.growsDown) return;
    try {
      this.map(space, page, above.from, above);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
    }
  }

  /** The regions from the start of a range up to its first hole, cut to the range. */
  untilHole(space: Space, from: number, to: number): Region[] {
    const regions = this.within(space, from, to);
    const hole = regions.findIndex((part, at) => part.from !== (regions[at - 1]?.to ?? from));
    return hole < 0 ? regions : regions.slice(0, hole);
  }

  /** The regions over a range, cut to it. ENOMEM if they leave a hole. */
  covering(space: Space, from: number, to: number): Region[] {
    const regions = this.untilHole(space, from, to);
    if ((regions.at(-1)?.to ?? from) === to) return regions;
    throw new Failure(Errno.ENOMEM, "part of the range is not mapped");
  }

  /** The regions that overlap a range, cut to it. */
  within(space: Space, from: number, to: number): Region[] {
    return space.regions.within(from, to).map((whole) => cut(whole, from, to));
  }

  /** Puts a region over whatever is there. The limit allows for `leaving` pages about to go. */
  map(space: Space, from: number, to: number, attributes: Attributes, leaving = 0): void {
    this.#checkRoom(space);
    const locked = attributes.locked || space.record.locksNewRegions !== "no";
    const added = region(from, to, { ...attributes, locked });
    checkLimits(space, added, leaving);
    attributes.backing?.retain();
    this.unmap(space, from, to);
    this.#add(space, added);
    attributes.backing?.release();
  }

  unmap(space: Space, from: number, to: number): void {
    const first = space.regions.after(from);
    if (!first || first.from >= to) return;
    if (first.from < from && first.to > to) this.#checkRoom(space);
    this.discard(space, from, to);
    this.withdraw(space, from, to);
  }

  /** Unmaps a range and frees its private pages, so that it reads as it did when new. */
  discard(space: Space, from: number, to: number): void {
    const { mappings, pages } = this.memory;
    mappings.unmap(space, from, to);
    space.pages.drain(from, to, (id) => pages.release(id));
  }

  /** Changes attributes of the regions over a range, and nothing else. */
  change(space: Space, from: number, to: number, attributes: Attributes): void {
    this.#checkRoom(space);
    for (const part of this.#takeOut(space, from, to)) {
      this.#add(space, { ...part, ...attributes });
      part.backing?.release();
    }
  }

  /** As on Linux, the regions before one that fails, or before a hole, stay changed. */
  protect(space: Space, from: number, to: number, protection: number): void {
    const keep = rightsOf(protection);
    const regions = this.untilHole(space, from, to);
    for (const old of regions) {
      if (protection & Protection.write && !old.mayWrite) {
        throw new Failure(Errno.EACCES, "it was not opened for writing");
      }
      checkDataLimit(space, { ...old, protection });
      this.change(space, old.from, old.to, { protection });
      if ((rightsOf(old.protection) & ~keep) === 0) continue;
      if (keep === 0) this.memory.mappings.unmap(space, old.from, old.to);
      else this.memory.mappings.restrict(space, old.from, old.to, keep);
    }
    this.covering(space, from, to);
  }

  /**
   * Puts a region like `source`, of `size` pages, at `target`, and gives it the same private pages.
   * The two must not overlap. To complete a move, `vacate` the source.
   */
  duplicate(space: Space, source: Region, target: number, size: number): void {
    const distance = target - source.from;
    this.map(
      space,
      target,
      target + size,
      { ...source, shift: source.shift - distance },
      source.to - source.from,
    );

    const end = Math.min(source.from + size, source.to);
    space.pages.forEach(source.from, end, (id, page) => {
      this.memory.pages.retain(id);
      space.pages.set(page + distance, id);
    });
  }

  /** Removes the regions over a range. Its pages stay until `vacate`. */
  withdraw(space: Space, from: number, to: number): void {
    for (const part of this.#takeOut(space, from, to)) this.#dispose(space, part);
  }

  /**
   * As `discard`, for pages that now have another place. It first commits the changes so far, so
   * that a crash finds the pages in the one place or the other.
   */
  vacate(space: Space, from: number, to: number): void {
    const { journal } = this.memory;
    journal.add(["vacate", space.id, from, to]);
    journal.commit(false);
    this.discard(space, from, to);
    journal.add(["vacated", space.id]);
    journal.commit();
  }

  /** Moves the end of the heap. ENOMEM if something is in the way. */
  setHeapEnd(space: Space, end: number): void {
    const [old, wanted] = [pagesFor(space.record.heapEnd), pagesFor(end)];
    if (end < space.record.heapStart) throw new Failure(Errno.EINVAL, "that is below the heap");
    if (wanted > old) {
      if (wanted > END_PAGE || !space.regions.isFree(old, wanted)) {
        throw new Failure(Errno.ENOMEM, "the heap has no room to grow so far");
      }
      this.map(space, old, wanted, { protection: READ_WRITE, role: "heap", name: "[heap]" });
    } else if (wanted < old) this.unmap(space, wanted, old);
    this.memory.spaces.update(space, { heapEnd: end });
  }

  /** Moves the bottom of the stack. ENOMEM if something is in the way. */
  setStackSize(space: Space, size: number): void {
    const [old, wanted] = [space.record.stackBottomPage, STACK_TOP_PAGE - size];
    if (wanted < old) {
      // A page is left below, so that an overflow faults and does not run into other data.
      if (wanted <= LOWEST_PAGE || !space.regions.isFree(wanted - 1, old)) {
        throw new Failure(Errno.ENOMEM, "the stack has no room to grow so far");
      }
      const protection = space.regions.find(old)?.protection || READ_WRITE;
      this.map(space, wanted, old, { protection, role: "stack", name: "[stack]" });
    } else if (wanted > old) this.unmap(space, old, wanted);
    this.memory.spaces.update(space, { stackBottomPage: wanted });
  }

  /** Gives a new child, which has its parent's pages, the parent's regions. */
  inherit(child: Space, parent: Space): void {
    child.regions = parent.regions.copy();
    this.memory.journal.add(["fork", child.id, parent.id]);
    this.#regions += child.regions.size;
    const inherited = parent.regions.within(0, END_PAGE);
    for (const { backing } of inherited) {
      backing?.retain();
      this.memory.segments.stamp(parent, backing, "attachedAt");
    }
    this.memory.byAddress.inherit(child, parent);
    for (const { from, to, skippedByFork, wipedByFork, locked } of inherited) {
      if (skippedByFork || wipedByFork) this.discard(child, from, to);
      if (!skippedByFork && !locked) continue;
      for (const part of this.#takeOut(child, from, to)) {
        if (!skippedByFork) this.#add(child, { ...part, locked: false });
        this.#dispose(child, part);
      }
    }
  }

  /** After a crash: gives a space the regions that the journal has for it. */
  restore(space: Space, regions: Region[]): void {
    for (const restored of regions) {
      restored.backing?.retain();
      space.regions.insert(restored);
      if (this.memory.byAddress.owns(restored)) this.memory.byAddress.sharers.add(space);
    }
    this.#regions += regions.length;
  }

  /** Empties a space that maps nothing any more. */
  clear(space: Space): void {
    const regions = space.regions.within(0, END_PAGE);
    this.#regions -= regions.length;
    space.regions = new RangeTree();
    space.pages.drain(0, END_PAGE, (id) => this.memory.pages.release(id));
    for (const whole of regions) this.#dispose(space, whole);
    this.memory.byAddress.forget(space);
  }

  #checkRoom(space: Space): void {
    const fits = space.regions.size + REGIONS_PER_CHANGE <= MAX_REGIONS_PER_SPACE;
    if (fits && this.hasRoomFor(space, REGIONS_PER_CHANGE)) return;
    throw new Failure(Errno.ENOMEM, "there are too many regions");
  }

  /** Removes a range from the tree. Each part that it returns holds a reference to its backing. */
  #takeOut(space: Space, from: number, to: number): Region[] {
    return space.regions.within(from, to).map((whole) => {
      this.#remove(space, whole);
      if (whole.from < from) this.#insert(space, cut(whole, whole.from, from));
      if (whole.to > to) this.#insert(space, cut(whole, to, whole.to));
      return cut(whole, from, to);
    });
  }

  #dispose(space: Space, part: Region): void {
    this.memory.segments.stamp(space, part.backing, "detachedAt");
    if (this.memory.byAddress.owns(part)) this.memory.byAddress.left(part.from, part.to);
    part.backing?.release();
  }

  /** Inserts a region, joined with the neighbours that are like it. */
  #add(space: Space, added: Region): void {
    const neighbours = [space.regions.find(added.from - 1), space.regions.find(added.to)]
      .filter((other): other is Region => other !== undefined && areAlike(other, added));
    for (const other of neighbours) {
      this.#remove(space, other);
      added = {
        ...added,
        from: Math.min(added.from, other.from),
        to: Math.max(added.to, other.to),
      };
    }
    this.#insert(space, added);
    for (const other of neighbours) other.backing?.release();
  }

  #insert(space: Space, added: Region): void {
    added.backing?.retain();
    space.regions.insert(added);
    this.#regions++;
    this.memory.journal.add(["insert", space.id, recordOf(added)]);
  }

  #remove(space: Space, removed: Region): void {
    space.regions.remove(removed);
    this.#regions--;
    this.memory.journal.add(["remove", space.id, removed.from]);
  }
}

/** How far a new region that starts at `from` can reach. */
function endOfRoom(space: Space, from: number): number {
  const above = space.regions.after(from);
  return above ? above.from - (above.growsDown ? STACK_GUARD_PAGES : 0) : END_PAGE;
}

function cut(whole: Region, from: number, to: number): Region {
  if (whole.from >= from && whole.to <= to) return whole;
  return { ...whole, from: Math.max(whole.from, from), to: Math.min(whole.to, to) };
}
