// A model solution of the pager lab.

import {
  AddressSpace,
  capability,
  type CapPointer,
  connect,
  Errno,
  Failure,
  Frames,
  handle,
  PAGE_SIZE,
  PageRights,
  removeCapability,
  retype,
  serve,
  Swap,
} from "libsos";
import { FRAMES, LabPager, SWAP_SLOTS } from "../pager/protocol.ts";

interface Region {
  start: number;
  end: number;
  rights: number;
}

interface Space {
  cap: CapPointer;
  tables: CapPointer[];
  regions: Region[];
  /** Those that have been touched, by address. */
  pages: Map<number, Page>;
}

/** It is either in a frame or in a slot of swap. */
interface Page {
  space: Space;
  address: number;
  frame?: number;
  slot?: number;
  referenced: boolean;
}

const memory = capability("memory");
const framesCap = retype(memory, "frames", FRAMES);
const frames = connect(Frames, framesCap);
const swap = connect(Swap, capability("swap"));

const spaces = new Map<number, Space>();
const frameTable: (Page | undefined)[] = Array(FRAMES).fill(undefined);
const freeSlots = Array.from({ length: SWAP_SLOTS }, (_, slot) => slot);
let hand = 0;

function regionAt(space: Space, address: number): Region | undefined {
  return space.regions.find(({ start, end }) => start <= address && address < end);
}

function map({ space, address, frame }: Page, rights: number): void {
  const tables = connect(AddressSpace, space.cap);
  const request = { frames: framesCap, address, pages: [frame!], rights, zero: false };
  while (tables.map(request).mapped === 0) {
    const table = retype(memory, "pageTable");
    space.tables.push(table);
    tables.installTable({ table, address });
  }
}

function unmap({ space, address }: Page): void {
  connect(AddressSpace, space.cap).unmap({ address, count: 1 });
}

/** Second chance. A page is unmapped as it loses its reference, so its next use is seen. */
function chooseVictim(): Page {
  while (true) {
    const page = frameTable[hand]!;
    hand = (hand + 1) % FRAMES;
    if (!page.referenced) return page;
    page.referenced = false;
    unmap(page);
  }
}

function freeFrame(): number {
  const unused = frameTable.indexOf(undefined);
  if (unused >= 0) return unused;
  if (freeSlots.length === 0) throw new Failure(Errno.ENOMEM, "the frames and swap are full");
  const victim = chooseVictim();
  const [frame, slot] = [victim.frame!, freeSlots.pop()!];
  const data = new Uint8Array(PAGE_SIZE);
  frames.read({ offset: frame * PAGE_SIZE, into: data });
  swap.write({ slots: [slot], from: data });
  victim.frame = undefined;
  victim.slot = slot;
  return frame;
}

/** The page that holds `inside`, in a frame. */
function bringIn(space: Space, inside: number): Page {
  const address = inside - inside % PAGE_SIZE;
  const page = space.pages.get(address) ?? { space, address, referenced: true };
  if (page.frame === undefined) {
    const data = new Uint8Array(PAGE_SIZE);
    // The slot is freed first, so that a page can come back when swap is full.
    if (page.slot !== undefined) {
      swap.read({ slots: [page.slot], into: data });
      freeSlots.push(page.slot);
      page.slot = undefined;
    }
    page.frame = freeFrame();
    frames.write({ offset: page.frame * PAGE_SIZE, from: data });
    frameTable[page.frame] = page;
    space.pages.set(address, page);
  }
  page.referenced = true;
  return page;
}

function freePages(space: Space, start: number, end: number): void {
  for (const page of space.pages.values()) {
    if (page.address < start || page.address >= end) continue;
    unmap(page);
    if (page.frame !== undefined) frameTable[page.frame] = undefined;
    if (page.slot !== undefined) freeSlots.push(page.slot);
    space.pages.delete(page.address);
  }
}

function resize(space: Space, start: number, end: number): Region {
  const region = space.regions.find((region) => region.start === start)!;
  freePages(space, end, region.end);
  region.end = end;
  return region;
}

serve([
  handle(LabPager, {
    create({ space }) {
      const cap = retype(memory, "addressSpace");
      spaces.set(space, { cap, tables: [], regions: [], pages: new Map() });
      return { addressSpace: cap };
    },
    addRegion({ space, ...region }) {
      spaces.get(space)!.regions.push(region);
    },
    async write({ space, address, from }, caller) {
      const data = await caller.read(from.address, from.length);
      const { frame } = bringIn(spaces.get(space)!, address);
      frames.write({ offset: frame! * PAGE_SIZE + address % PAGE_SIZE, from: data });
    },
    fault({ space: id, address, access }) {
      const space = spaces.get(id)!;
      const region = regionAt(space, address);
      if (!region) throw new Failure(Errno.EFAULT, "no region is there");
      if (!(region.rights & PageRights[access])) throw new Failure(Errno.EFAULT, "not allowed");
      map(bringIn(space, address), region.rights);
    },
    resizeRegion({ space, start, end }) {
      resize(spaces.get(space)!, start, end);
    },
    removeRegion({ space: id, start }) {
      const space = spaces.get(id)!;
      space.regions.splice(space.regions.indexOf(resize(space, start, start)), 1);
    },
    destroy({ space: id }) {
      const space = spaces.get(id)!;
      freePages(space, 0, Infinity);
      for (const table of space.tables) removeCapability(table);
      removeCapability(space.cap);
      spaces.delete(id);
    },
  }),
]);
