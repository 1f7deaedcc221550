// Makes a page usable: the work behind a page fault.
//
// An attempt looks at the page, and either maps it or starts what is needed first: a read, or the
// freeing of frames. After any wait the next attempt starts from nothing, so regions may change and
// spaces may die in the meantime. Handling a fault costs much more than mapping one more page,
// so each attempt also deals with the neighbouring pages that are in the same state.

import { PageRights } from "../../../libsos/abi/buffer.ts";
import { MAX_PAGES_PER_MAP } from "../../../libsos/abi/objects.ts";
import { Protection } from "../../../libsos/protocol/pager.ts";
import { FrameFlag, ZERO_FRAME } from "../frames/frame_table.ts";
import { rightsOf, STACK_GUARD_PAGES } from "../spaces/layouts.ts";
import type { Memory } from "../memory.ts";
import { END_PAGE, PAGE_SIZE } from "../page.ts";
import { Chances } from "../frames/reclaimer.ts";
import type { Region } from "../spaces/region.ts";
import { Residence } from "./residence.ts";
import { Segment } from "../shared/segments.ts";
import { SharedMemory } from "../shared/shared_memory.ts";
import type { Space } from "../spaces/space.ts";
import type { Sweep } from "../spaces/sweeps.ts";
import { MAX_TRANSFER_PAGES } from "../frames/transfers.ts";
import { outOfMemory, Unresolved } from "../unresolved.ts";

/** `patch` is a write that private pages allow even when they are read-only. */
export type Access = "read" | "write" | "execute" | "patch";

/** How many aligned pages a lone fault deals with: while frames are plentiful, and otherwise. */
const Cluster = {
  zeros: [4, 1],
  copy: [8, 1],
  map: [128, 8],
  fileRead: [32, 8],
  swapRead: [8, 4],
  /** Making a clean page dirty on a guess would cost a write. */
  clean: [1, 1],
} as const;

const MAX_RUN = 448;
/** A generous fault's sweep may skip this many pages. */
const SWEEP_SLACK = 3;

interface Fault {
  space: Space;
  page: number;
  access: Access;
  write: boolean;
  sweep: Sweep;
  /** Whether it may spend frames on guesses. */
  generous: boolean;
  reclaimed: boolean;
  /** Whether it has given a swap store that was failing another try. */
  retried: boolean;
}

interface Run {
  from: number;
  to: number;
}

/** What an attempt leaves to wait for, and the frames that are kept for it meanwhile. */
interface Wait {
  until: Promise<void>;
  pinned?: number;
  spare?: number;
}

const AGAIN = Symbol("again");
type Outcome = Wait | typeof AGAIN | undefined;

export class Resolver {
  /** The most pages that one fault deals with. */
  readonly maxRun: number;

  constructor(private readonly memory: Memory) {
    this.maxRun = Math.min(Math.floor(memory.frames.total / 8), MAX_RUN);
  }

  /**
   * Maps `page` for `access`, and hopes to map `count` pages from it. Returns a promise only if it
   * has to wait, and throws `Unresolved`.
   */
  resolve(space: Space, page: number, access: Access, count = 1): Promise<void> | undefined {
    const write = access === "write" || access === "patch";
    // Pages that are made on a guess would count against a memory limit.
    const generous = this.memory.frames.plentiful && !(write && space.account.limit < END_PAGE);
    const sweep = space.sweeps.note(page, write, generous ? SWEEP_SLACK : 0, this.maxRun);
    if (count > 1) sweep.stride = Math.max(sweep.stride, Math.min(count, this.maxRun));
    const fault = { space, page, access, write, sweep, generous, reclaimed: false, retried: false };
    const wait = this.#advance(fault);
    return wait && this.#finish(fault, wait);
  }

  async #finish(fault: Fault, first: Wait): Promise<void> {
    const { frames } = this.memory;
    fault.space.majorFaults++;
    for (let wait: Wait | undefined = first; wait; wait = this.#advance(fault)) {
      try {
        await wait.until;
      } finally {
        if (wait.pinned) frames.unpin(wait.pinned);
        if (wait.spare) frames.give(wait.spare);
      }
    }
  }

  #advance(fault: Fault): Wait | undefined {
    for (;;) {
      const outcome = this.#attempt(fault);
      if (outcome !== AGAIN) return outcome;
    }
  }

  #attempt(fault: Fault): Outcome {
    const { page, write } = fault;
    const { frames, pages, transfers } = this.memory;
    const where = new Residence(this.memory, fault.space, this.#regionFor(fault));
    checkAccess(fault, where);
    if (where.isUntouched(page)) {
      return write || where.region.shared
        ? this.#fillZeros(fault, where)
        : this.#mapZeros(fault, where);
    }
    const needsCopy = write ? !where.isOwn(page) : where.isPartial(page);
    const frame = where.frame(page);
    if (frame === 0) {
      if (!transfers.canStart) return { until: transfers.next() };
      const id = where.id(page);
      if (id === 0) return this.#readFile(fault, where, needsCopy);
      if (pages.slot[id] !== 0) return this.#readSwap(fault, where, needsCopy);
      return this.#restoreZeros(fault, where, needsCopy);
    }
    if (frames.has(frame, FrameFlag.reading)) return { until: transfers.next() };
    frames.chances[frame] ||= Chances.data;
    return needsCopy ? this.#copy(fault, where) : this.#mapResident(fault, where);
  }

  #regionFor({ space, page }: Fault): Region {
    let region = space.regions.find(page);
    if (!region) {
      this.memory.layouts.growDown(space, page);
      region = space.regions.find(page);
    }
    if (region && page < endOf(region)) return region;
    if (region) throw new Unresolved("beyondFile", "it lies beyond the end of the shared memory");
    const below = space.record.stackBottomPage - page;
    if (below > 0 && below <= STACK_GUARD_PAGES) {
      throw new Unresolved("stackOverflow", "the stack has overflowed");
    }
    throw new Unresolved("unmapped", "nothing is mapped there");
  }

  #mapZeros(fault: Fault, where: Residence): Outcome {
    const { from, to } = this.#run(fault, where, Cluster.map, MAX_RUN, (n) => where.isUntouched(n));
    this.#map(fault, where, from, new Array<number>(to - from).fill(ZERO_FRAME), false);
    return undefined;
  }

  #fillZeros(fault: Fault, where: Residence): Outcome {
    const { frames, pages, mappings } = this.memory;
    const limit = Math.min(this.#allowance(fault), this.#frameLimit(fault));
    const writable = where.allowsWrite(fault.page);
    const wanted = (page: number) =>
      where.isUntouched(page) && where.allowsWrite(page) === writable;
    const { from, to } = this.#run(fault, where, Cluster.zeros, limit, wanted);
    if (frames.free < to - from) return this.#reclaim(fault, 1);
    mappings.prepare(fault.space, from, to);
    const taken = this.#takeZeroed(to - from);
    for (let page = from; page < to; page++) {
      where.table.set(page + where.shift, pages.create(fault.space.account, taken[page - from]!));
    }
    this.#map(fault, where, from, taken, writable);
    return undefined;
  }

  #takeZeroed(count: number): number[] {
    const { frames, ports } = this.memory;
    // Frames that were used before come first, and only they need clearing.
    const used = Math.min(count, frames.free - (frames.total - frames.highest));
    const taken: number[] = [];
    while (taken.length < count) taken.push(frames.take());
    for (let done = 0; done < used; done += MAX_PAGES_PER_MAP) {
      const pages = taken.slice(done, Math.min(done + MAX_PAGES_PER_MAP, used));
      ports.kernel.postToFrames.zero({ pages });
    }
    return taken;
  }

  /** Gives frames to pages that were found to be all zeros when they lost their own. */
  #restoreZeros(fault: Fault, where: Residence, needsCopy: boolean): Outcome {
    const { frames, pages } = this.memory;
    const wanted = (page: number) => {
      const id = where.id(page);
      return id !== 0 && pages.frame[id] === 0 && pages.slot[id] === 0;
    };
    const spare = Number(needsCopy);
    const limit = Math.min(this.#frameLimit(fault) - spare, MAX_TRANSFER_PAGES);
    const { from, to } = this.#run(fault, where, Cluster.zeros, limit, wanted);
    if (frames.free < to - from + spare) return this.#reclaim(fault, 1 + spare);
    this.#takeZeroed(to - from).forEach((frame, at) => {
      const id = frames.page[frame] = where.id(from + at);
      pages.frame[id] = frame;
      pages.filled(id);
      frames.chances[frame] = Chances.data;
    });
    fault.reclaimed = true;
    return AGAIN;
  }

  #readFile(fault: Fault, where: Residence, needsCopy: boolean): Outcome {
    const file = where.file!;
    const { shift } = where.region;
    const wanted = (page: number) => where.frame(page) === 0 && page + shift < file.pageCount;
    return this.#read(fault, where, needsCopy, Cluster.fileRead, wanted, ({ from, to }) => {
      return this.memory.files.read(file, from + shift, to - from, fault.page + shift);
    });
  }

  #readSwap(fault: Fault, where: Residence, needsCopy: boolean): Outcome {
    const { pages, swapper } = this.memory;
    const wanted = (page: number) => pages.slot[where.id(page)] !== 0 && where.frame(page) === 0;
    return this.#read(fault, where, needsCopy, Cluster.swapRead, wanted, ({ from, to }) => {
      return swapper.swapIn(Array.from({ length: to - from }, (_, at) => where.id(from + at)));
    });
  }

  /**
   * The page stays pinned until this fault has looked at it again, and a frame is set aside for the
   * copy that follows. Without both, faults that are short of frames could undo each other for ever.
   */
  #read(
    fault: Fault,
    where: Residence,
    needsCopy: boolean,
    cluster: readonly [number, number],
    wanted: (page: number) => boolean,
    start: (run: Run) => Promise<void>,
  ): Outcome {
    const { frames } = this.memory;
    const spares = Number(needsCopy);
    const { readAhead } = where.region;
    const wish = readAhead === "random" ? 1 : MAX_TRANSFER_PAGES;
    if (readAhead === "sequential") fault.sweep.stride = this.maxRun;
    const limit = Math.min(this.#frameLimit(fault) - spares, wish);
    const run = this.#run(fault, where, cluster, limit, wanted);
    if (frames.free < run.to - run.from + spares) return this.#reclaim(fault, 1 + spares);
    const until = start(run);
    const pinned = where.frame(fault.page);
    if (pinned !== 0) frames.pin(pinned);
    fault.reclaimed = true;
    return { until, pinned, spare: needsCopy ? frames.take() : 0 };
  }

  /** Gives the space its own copy of pages that it has in common with a file or a relative. */
  #copy(fault: Fault, where: Residence): Outcome {
    const { frames, pages, mappings, transfers, ports } = this.memory;
    const { space } = fault;
    const limit = Math.min(this.#allowance(fault), this.#frameLimit(fault), MAX_TRANSFER_PAGES);
    const wanted = (page: number) =>
      fault.access === "write" && where.isResident(page) && !where.isOwn(page);
    const { from, to } = this.#run(fault, where, Cluster.copy, limit, wanted);
    if (frames.free < to - from) return this.#reclaim(fault, 1);
    mappings.prepare(space, from, to);
    const sources = Array.from({ length: to - from }, (_, at) => where.frame(from + at));
    const copies = sources.map(() => frames.take());
    const partial = where.partialPage;
    const isCut = partial >= from && partial < to && where.isPartial(partial);
    if (copies.length <= Cluster.copy[0] && !isCut) {
      copies.forEach((copy, at) =>
        ports.kernel.postToFrames.copy({ from: sources[at]!, to: copy })
      );
    } else {
      const buffer = transfers.scratch(copies.length);
      ports.kernel.frames.gather({ pages: sources, into: buffer });
      const start = (partial - from) * PAGE_SIZE;
      if (isCut) buffer.fill(0, start + where.region.zerosFrom % PAGE_SIZE, start + PAGE_SIZE);
      ports.kernel.frames.scatter({ pages: copies, from: buffer });
    }
    copies.forEach((frame, at) => {
      const old = space.pages.get(from + at);
      space.pages.set(from + at, pages.create(space.account, frame));
      if (old !== 0) pages.release(old);
    });
    this.#map(fault, where, from, copies, where.allowsWrite(fault.page));
    return undefined;
  }

  #mapResident(fault: Fault, where: Residence): Outcome {
    const { space, page, write } = fault;
    if (write) this.#makeDirty(fault, where);
    const writable = where.isWritable(page);
    const wanted = (other: number) =>
      where.isResident(other) && where.isWritable(other) === writable && !where.isPartial(other) &&
      (write || space.mapped.get(other) === 0);
    const { from, to } = this.#run(fault, where, Cluster.map, this.maxRun, wanted);
    const frames: number[] = [];
    for (let other = from; other < to; other++) frames.push(where.frame(other));
    this.#map(fault, where, from, frames, writable);
    return undefined;
  }

  #makeDirty(fault: Fault, where: Residence): void {
    const { frames, files } = this.memory;
    const wanted = (page: number) => where.isResident(page) && where.isOwn(page);
    const { from, to } = this.#run(fault, where, Cluster.clean, this.maxRun, wanted);
    for (let page = from; page < to; page++) {
      const frame = where.frame(page);
      if (frames.page[frame] === 0) files.markDirty(frame);
      else frames.flags[frame]! |= FrameFlag.dirty;
    }
  }

  #map(
    fault: Fault,
    where: Residence,
    from: number,
    run: number[],
    writable: boolean,
  ): void {
    const { frames, mappings } = this.memory;
    const { protection, locked, backing, shift } = where.region;
    const rights = rightsOf(protection) & (writable ? ~0 : ~PageRights.write);
    for (const frame of run) frames.chances[frame] ||= Chances.data;
    if (fault.access === "execute") frames.chances[run[fault.page - from]!] = Chances.code;
    mappings.map(fault.space, from, run, rights);
    if (locked) mappings.pin(fault.space, from, from + run.length);
    if (backing instanceof Segment) backing.pin(from + shift, from + shift + run.length);
    fault.sweep.from = from;
    fault.sweep.to = from + run.length;
  }

  /** The fault's page and up to `limit` - 1 wanted neighbours: ahead of a sweep, and in the cluster. */
  #run(
    { page, generous, sweep: { stride } }: Fault,
    { region }: Residence,
    cluster: readonly [number, number],
    limit: number,
    wanted: (page: number) => boolean,
  ): Run {
    const size = cluster[generous ? 0 : 1];
    const start = Math.floor(page / size) * size;
    const floor = Math.max(Math.min(start, page + 1 + stride), region.from);
    const ceiling = Math.min(Math.max(start + size, page + stride), endOf(region));
    let [from, to] = [page, page + 1];
    if (stride < 0) { while (from > floor && to - from < limit && wanted(from - 1)) from--; }
    while (to < ceiling && to - from < limit && wanted(to)) to++;
    while (from > floor && to - from < limit && wanted(from - 1)) from--;
    return { from, to };
  }

  /** How many pages the fault may make. Guesses never take the last of the room. */
  #allowance({ space }: Fault): number {
    const { pages, leaves } = this.memory;
    const room = pages.room(space.account);
    if (room <= 0) throw pages.shortage(space.account);
    if (!leaves.hasRoomFor(MAX_RUN)) throw outOfMemory("the pager's tables are full");
    return Math.ceil(room / 16);
  }

  /** How many frames the fault may ask for. Once it has reclaimed, it makes do with what is free. */
  #frameLimit({ reclaimed }: Fault): number {
    return reclaimed ? Math.min(this.memory.frames.free, this.maxRun) : this.maxRun;
  }

  #reclaim(fault: Fault, needed: number): Outcome {
    const { frames, reclaimer, slots, transfers } = this.memory;
    reclaimer.run();
    if (frames.free < needed && transfers.active === 0 && !fault.retried) {
      fault.retried = true;
      slots.limit = slots.total;
      reclaimer.run();
    }
    fault.reclaimed = true;
    return frames.free >= needed ? AGAIN : { until: reclaimer.wait() };
  }
}

/** Where a region's pages end: `mremap` can stretch it beyond its shared memory. */
function endOf({ to, backing, shift }: Region): number {
  return backing instanceof SharedMemory ? Math.min(to, backing.size - shift) : to;
}

function checkAccess({ page, access }: Fault, where: Residence): void {
  const { protection, shared } = where.region;
  let refusal: string | undefined;
  if (protection === Protection.none) refusal = "the page allows no access";
  else if (access === "execute") {
    if (!(protection & Protection.execute)) refusal = "the page is not executable";
  } else if (access === "write" || (access === "patch" && shared)) {
    if (!(protection & Protection.write)) refusal = "the page is read-only";
    else if (!where.allowsWrite(page)) refusal = "another process shares the page as read-only";
  }
  if (refusal) throw new Unresolved("protection", refusal);
}
