// What the page tables hold, findable both from a space and from a frame. Every change to a page
// table goes through here.
//
//   space.mapped[page] ──> mapping <──> mapping <──> mapping      one list for each frame
//                             ^── frames.firstMapping[frame]
//
// The page tables are only a cache: any mapping that pins nothing may be dropped at any time, and
// the next fault makes it again. Mappings of the zero frame are not recorded.

import { PageRights } from "../../../libsos/abi/buffer.ts";
import { Failure } from "../../../libsos/abi/errno.ts";
import { MAX_PAGES_PER_MAP } from "../../../libsos/abi/objects.ts";
import { type FrameTable, ZERO_FRAME } from "../frames/frame_table.ts";
import { doubled, END_PAGE, PAGE_SIZE } from "../page.ts";
import type { Kernel } from "../ports.ts";
import type { Space } from "../spaces/space.ts";
import { outOfMemory } from "../unresolved.ts";

const INITIAL_MAPPINGS = 1024;
/** 32 MiB of page tables. A space that needs more starts afresh. */
const MAX_TABLES_PER_SPACE = 8192;
/** One kernel call may span this many pages that are not mapped. */
const MAX_BRIDGED_PAGES = 64;
export const ALL_BUT_WRITE = PageRights.read | PageRights.execute;

export class Mappings {
  #frame = new Int32Array(INITIAL_MAPPINGS);
  #next = new Int32Array(INITIAL_MAPPINGS);
  #previous = new Int32Array(INITIAL_MAPPINGS);
  #page = new Float64Array(INITIAL_MAPPINGS);
  #pins = new Uint8Array(INITIAL_MAPPINGS);
  readonly #space: (Space | undefined)[] = [undefined];
  /** Unused mappings, linked by `#next`. */
  #unused = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly frames: FrameTable,
    private readonly spaces: ReadonlyMap<number, Space>,
  ) {}

  /** The frame that is mapped at `page`, or 0. */
  frameAt(space: Space, page: number): number {
    return this.#frame[space.mapped.get(page)]!;
  }

  /** In how many places a frame is mapped. */
  countOf(frame: number): number {
    let count = 0;
    for (let at = this.frames.firstMapping[frame]!; at !== 0; at = this.#next[at]!) count++;
    return count;
  }

  /** Makes sure that `map` cannot fail on this range. It may drop any space's mappings. */
  prepare(space: Space, from: number, to: number): void {
    if (space.tables.covers(from, to)) return;
    if (space.tables.count >= MAX_TABLES_PER_SPACE && !this.#pinsAny(space)) this.#reset(space);
    this.withRoom(() => space.tables.cover(from, to));
  }

  /** Runs what makes kernel objects. If there is no memory, the largest space loses its tables. */
  withRoom<Result>(make: () => Result): Result {
    for (let tries = 0;; tries++) {
      try {
        return make();
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        const [largest] = [...this.spaces.values()].filter((other) => !this.#pinsAny(other))
          .sort((one, other) => other.tables.count - one.tables.count);
        if (!largest || tries > 1) throw outOfMemory("there is no room for more page tables");
        this.#reset(largest);
      }
    }
  }

  /** Maps frames one after another, over whatever was there. */
  map(space: Space, from: number, frames: number[], rights: number): void {
    this.prepare(space, from, from + frames.length);
    for (let done = 0; done < frames.length; done += MAX_PAGES_PER_MAP) {
      space.tables.root.map({
        frames: this.kernel.framesCap,
        address: (from + done) * PAGE_SIZE,
        pages: frames.length > MAX_PAGES_PER_MAP
          ? frames.slice(done, done + MAX_PAGES_PER_MAP)
          : frames,
        rights,
        zero: false,
      });
    }
    for (let index = 0; index < frames.length; index++) {
      const frame = frames[index]!;
      if (frame === ZERO_FRAME) continue;
      const old = space.mapped.get(from + index);
      if (this.#frame[old] === frame) continue;
      if (old !== 0) this.#unlink(old);
      space.mapped.set(from + index, this.#link(space, from + index, frame));
    }
    space.peakResident = Math.max(space.peakResident, space.mapped.size);
  }

  unmap(space: Space, from: number, to: number): void {
    if (!space.tables.mayMap(from, to)) return;
    this.forget(space, from, to);
    space.tables.root.unmap({ address: from * PAGE_SIZE, count: to - from });
  }

  /** Drops the records alone, for a caller that empties the page tables itself. */
  forget(space: Space, from: number, to: number): void {
    space.mapped.drain(from, to, (mapping) => this.#unlink(mapping));
  }

  /** Takes away the rights that `keep` lacks. */
  restrict(space: Space, from: number, to: number, keep: number): void {
    if (!space.tables.mayMap(from, to)) return;
    space.tables.root.restrict({ address: from * PAGE_SIZE, count: to - from, keep });
  }

  /** Pins the frames that are mapped in a range, as far as the limit allows, until they are not. */
  pin(space: Space, from: number, to: number): void {
    space.mapped.forEach(from, to, (mapping) => {
      const frame = this.#frame[mapping]!;
      if (this.#pins[mapping] || (this.frames.pinnable <= 0 && !this.frames.pins[frame])) return;
      this.#pins[mapping] = 1;
      this.frames.pin(frame);
    });
  }

  unpin(space: Space, from: number, to: number): void {
    space.mapped.forEach(from, to, (mapping) => this.#unpin(mapping));
  }

  countPinned(space: Space, from: number, to: number): number {
    let count = 0;
    space.mapped.forEach(from, to, (mapping) => count += this.#pins[mapping]!);
    return count;
  }

  /** Unmaps these frames from every space. */
  revoke(frames: number[]): void {
    for (const [space, pages] of this.#usesOf(frames)) {
      for (const page of pages) {
        this.#unlink(space.mapped.get(page));
        space.mapped.delete(page);
      }
      forEachSpan(space, pages, (from, to) => {
        space.tables.root.unmap({ address: from * PAGE_SIZE, count: to - from });
      });
    }
  }

  /** Makes the next write to any of these frames fault. */
  writeProtect(frames: number[]): void {
    for (const [space, pages] of this.#usesOf(frames)) {
      forEachSpan(space, pages, (from, to) => this.restrict(space, from, to, ALL_BUT_WRITE));
    }
  }

  #usesOf(frames: number[]): Map<Space, number[]> {
    const uses = new Map<Space, number[]>();
    for (const frame of frames) {
      for (
        let mapping = this.frames.firstMapping[frame]!;
        mapping;
        mapping = this.#next[mapping]!
      ) {
        const space = this.#space[mapping]!;
        const pages = uses.get(space);
        if (pages) pages.push(this.#page[mapping]!);
        else uses.set(space, [this.#page[mapping]!]);
      }
    }
    return uses;
  }

  #pinsAny(space: Space): boolean {
    return this.frames.pinned > 0 && space.regions.within(0, END_PAGE).some(({ locked }) => locked);
  }

  #reset(space: Space): void {
    this.forget(space, 0, END_PAGE);
    space.tables.clear();
  }

  #link(space: Space, page: number, frame: number): number {
    let mapping = this.#unused;
    if (mapping !== 0) this.#unused = this.#next[mapping]!;
    else {
      mapping = this.#space.length;
      if (mapping === this.#frame.length) this.#grow();
    }
    const next = this.frames.firstMapping[frame]!;
    this.#space[mapping] = space;
    this.#page[mapping] = page;
    this.#frame[mapping] = frame;
    this.#previous[mapping] = 0;
    this.#next[mapping] = next;
    if (next !== 0) this.#previous[next] = mapping;
    return this.frames.firstMapping[frame] = mapping;
  }

  #unlink(mapping: number): void {
    this.#unpin(mapping);
    const next = this.#next[mapping]!;
    const previous = this.#previous[mapping]!;
    if (next !== 0) this.#previous[next] = previous;
    if (previous !== 0) this.#next[previous] = next;
    else this.frames.firstMapping[this.#frame[mapping]!] = next;
    this.#space[mapping] = undefined;
    this.#next[mapping] = this.#unused;
    this.#unused = mapping;
  }

  #unpin(mapping: number): void {
    if (this.#pins[mapping]) this.frames.unpin(this.#frame[mapping]!);
    this.#pins[mapping] = 0;
  }

  #grow(): void {
    this.#frame = doubled(this.#frame);
    this.#next = doubled(this.#next);
    this.#previous = doubled(this.#previous);
    this.#page = doubled(this.#page);
    this.#pins = doubled(this.#pins);
  }
}

/** Covers `pages` with few ranges, which hold no other page that is recorded as mapped. */
function forEachSpan(space: Space, pages: number[], visit: (from: number, to: number) => void) {
  const sorted = Float64Array.from(pages).sort();
  let from = sorted[0]!;
  let to = from;
  for (const page of sorted) {
    if (page - to <= MAX_BRIDGED_PAGES) { while (to < page && space.mapped.get(to) === 0) to++; }
    if (to < page) {
      visit(from, to);
      from = page;
    }
    to = page + 1;
  }
  visit(from, to);
}
