// Changes to the regions of address spaces. Each keeps the private pages, the page tables and the
// references to backings in step with the regions. Ranges are in pages, and already checked.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Protection } from "../../../libsos/protocol/pager.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, LOWEST_PAGE, MAP_TOP_PAGE, pagesFor, STACK_TOP_PAGE } from "./page.ts";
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
    if (usable && space.regions.isFree(hint, hint + size)) return hint;
    const found = space.regions.highestGap(LOWEST_PAGE, MAP_TOP_PAGE, size);
    if (found === undefined) throw new Failure(Errno.ENOMEM, "no gap is wide enough");
    return found;
  }

  /** The regions over a range, cut to it. ENOMEM if they leave a hole. */
  covering(space: Space, from: number, to: number): Region[] {
    const regions = this.within(space, from, to);
    const size = regions.reduce((sum, part) => sum + part.to - part.from, 0);
    if (size < to - from) throw new Failure(Errno.ENOMEM, "part of the range is not mapped");
    return regions;
  }

  /** The regions that overlap a range, cut to it. */
  within(space: Space, from: number, to: number): Region[] {
    return space.regions.within(from, to).map((whole) => cut(whole, from, to));
  }

  /** Puts a region over whatever is there. The limit allows for `leaving` pages about to go. */
  map(space: Space, from: number, to: number, attributes: Attributes, leaving = 0): void {
    this.#checkRoom(space);
    if (attributes.role !== "stack") this.#checkLimit(space, from, to, leaving);
    const locked = attributes.locked || space.record.locksNewRegions !== "no";
    attributes.backing?.retain();
    this.unmap(space, from, to);
    this.#add(space, region(from, to, { ...attributes, locked }));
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

  protect(space: Space, from: number, to: number, protection: number): void {
    const regions = this.covering(space, from, to);
    if (protection & Protection.write && regions.some(({ mayWrite }) => !mayWrite)) {
      throw new Failure(Errno.EACCES, "the file was not opened for writing");
    }
    this.change(space, from, to, { protection });
    const keep = rightsOf(protection);
    if (regions.every((old) => (rightsOf(old.protection) & ~keep) === 0)) return;
    if (keep === 0) this.memory.mappings.unmap(space, from, to);
    else this.memory.mappings.restrict(space, from, to, keep);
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
    for (const part of this.#takeOut(space, from, to)) this.#dispose(part);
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
    for (const { backing } of inherited) backing?.retain();
    this.memory.sharing.inherit(child, parent);
    for (const { from, to, skippedByFork, wipedByFork, locked } of inherited) {
      if (skippedByFork || wipedByFork) this.discard(child, from, to);
      if (!skippedByFork && !locked) continue;
      for (const part of this.#takeOut(child, from, to)) {
        if (!skippedByFork) this.#add(child, { ...part, locked: false });
        this.#dispose(part);
      }
    }
  }

  /** After a crash: gives a space the regions that the journal has for it. */
  restore(space: Space, regions: Region[]): void {
    for (const restored of regions) {
      restored.backing?.retain();
      space.regions.insert(restored);
      if (this.memory.sharing.owns(restored)) this.memory.sharing.sharers.add(space);
    }
    this.#regions += regions.length;
  }

  /** Empties a space that maps nothing any more. */
  clear(space: Space): void {
    const regions = space.regions.within(0, END_PAGE);
    this.#regions -= regions.length;
    space.regions = new RangeTree();
    space.pages.drain(0, END_PAGE, (id) => this.memory.pages.release(id));
    for (const whole of regions) this.#dispose(whole);
    this.memory.sharing.forget(space);
  }

  #checkLimit(space: Space, from: number, to: number, leaving: number): void {
    const { addressLimit, stackBottomPage } = space.record;
    let size = space.regions.covered - (STACK_TOP_PAGE - stackBottomPage) + to - from - leaving;
    if (size <= addressLimit) return;
    for (const replaced of this.within(space, from, to)) size -= replaced.to - replaced.from;
    if (size > addressLimit) throw new Failure(Errno.ENOMEM, "the address space is at its limit");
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

  #dispose(part: Region): void {
    if (this.memory.sharing.owns(part)) this.memory.sharing.left(part.from, part.to);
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

function cut(whole: Region, from: number, to: number): Region {
  if (whole.from >= from && whole.to <= to) return whole;
  return { ...whole, from: Math.max(whole.from, from), to: Math.min(whole.to, to) };
}
