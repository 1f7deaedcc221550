// Address spaces and page tables.
//
// They exist twice: as ARMv8 descriptors in RAM, which the MMU walks, and as a tree of table
// objects, which the kernel walks. A table that is taken out keeps its old descriptors, and is
// cleared when it is next installed. So destroying a space takes the same short time, however much
// was mapped.
//
// Only this file writes descriptors and invalidates TLBs. Which page goes where is the pager's
// business.

import type { Ram } from "../../hw/ram.ts";
import { PAGE_SIZE, PageRights } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Capability } from "../objects/capability.ts";
import type { Core, Shootdown } from "../core.ts";
import { copyCost, Cost } from "../costs.ts";
import { BaseObject } from "../objects/base_object.ts";
import { Ipi, sendIpi } from "../gic.ts";
import type { Kernel } from "../kernel.ts";
import type { Work } from "../work.ts";

export const ADDRESS_LIMIT = 2 ** 48;
export const ENTRIES = 512;
const LAST_LEVEL = 3;
/** The bytes that one entry of each level covers. */
const SPAN = [2 ** 39, 2 ** 30, 2 ** 21, 2 ** 12] as const;
/** Past this many pages, invalidating the whole ASID is quicker. */
const MAX_PAGE_INVALIDATIONS = 32;
const MAX_CHANGES_PER_STEP = 64;

/** The low half of a descriptor. Bits 0 and 1 mean "table" above the last level, and "page" at it. */
const Low = {
  present: 3,
  user: 1 << 6,
  readOnly: 1 << 7,
  innerShareable: 3 << 8,
  accessed: 1 << 10,
  notGlobal: 1 << 11,
} as const;
/** The high half: PXN and UXN. */
const High = { kernelExecuteNever: 1 << 21, executeNever: 1 << 22 } as const;

export class PageTable extends BaseObject {
  readonly type = "pageTable";
  // @bound ENTRIES
  children: Map<number, PageTable> = new Map();
  /** The table that it was last installed in, and where. */
  installedIn: PageTable | AddressSpace | undefined;
  index = 0;

  /** A table lets go of its children without visiting them, so each must ask whether it is one. */
  get parent(): PageTable | AddressSpace | undefined {
    return this.installedIn?.children.get(this.index) === this ? this.installedIn : undefined;
  }

  /** The space whose MMU walks can reach it. */
  // @depth LAST_LEVEL
  get space(): AddressSpace | undefined {
    const { parent } = this;
    return parent?.dead ? undefined : parent?.type === "pageTable" ? parent.space : parent;
  }
}

/** A level 0 table and an ASID. */
export class AddressSpace extends BaseObject {
  readonly type = "addressSpace";
  // @bound ENTRIES
  children: Map<number, PageTable> = new Map();
  asid = 0;
  /** A bit for each core whose TLB may hold its pages. */
  cores = 0;
  /** The frame capabilities on whose authority pages were mapped here. */
  readonly authorities: Set<Capability> = new Set();
}

function indexAt(address: number, level: number): number {
  return Math.floor(address / SPAN[level]!) % ENTRIES;
}

/** The deepest table on the way to `address`, and its level. */
export function descend(
  space: AddressSpace,
  address: number,
): { table: AddressSpace | PageTable; level: number } {
  let table: AddressSpace | PageTable = space;
  let level = 0;
  // @bound LAST_LEVEL
  for (; level < LAST_LEVEL; level++) {
    const child: PageTable | undefined = table.children.get(indexAt(address, level));
    if (!child) break;
    table = child;
  }
  return { table, level };
}

/** The index in `ram.words` of an entry's low half. */
function entryOf(table: BaseObject, index: number): number {
  return table.physical / 4 + 2 * index;
}

export function clearPage(kernel: Kernel, physical: number): void {
  kernel.ram.bytes.fill(0, physical, physical + PAGE_SIZE);
  kernel.ram.changed(physical, PAGE_SIZE);
  kernel.spend(copyCost(PAGE_SIZE));
}

/** Returns how many levels are still missing. */
export function install(
  kernel: Kernel,
  space: AddressSpace,
  table: PageTable,
  address: number,
): number {
  if (table.space) throw new Failure(Errno.EBUSY, "table: it is already installed");
  const { table: parent, level } = descend(space, address);
  if (level === LAST_LEVEL) throw new Failure(Errno.EEXIST, "address: it lacks no table");
  detach(kernel, table);
  clearPage(kernel, table.physical);
  table.installedIn = parent;
  table.index = indexAt(address, level);
  parent.children.set(table.index, table);
  kernel.ram.words[entryOf(parent, table.index)] = table.physical + Low.present;
  return LAST_LEVEL - level - 1;
}

/** Cuts a table off from what is above it and below it. */
export function detach(kernel: Kernel, table: PageTable | AddressSpace): void {
  table.children = new Map();
  if (table.type === "addressSpace" || !table.parent) return;
  const { parent, space } = table;
  parent.children.delete(table.index);
  kernel.ram.words[entryOf(parent, table.index)] = 0;
  if (space) invalidate(kernel, space, 0, Infinity);
}

/**
 * Drops pages from every TLB that may hold them. Other cores are interrupted, and the system call
 * does not return until each has acknowledged.
 */
export function invalidate(
  kernel: Kernel,
  space: AddressSpace,
  address: number,
  pages: number,
): void {
  const shootdown = { asid: space.asid, address, pages };
  if (space.cores & 1 << kernel.core.id) dropFromTlb(kernel, kernel.core, shootdown);
  for (const core of kernel.cores) {
    if (core === kernel.core || !(space.cores & 1 << core.id)) continue;
    const { shootdownsDone } = core;
    core.shootdown = core.shootdown ? "all" : shootdown;
    sendIpi(kernel, core, Ipi.shootdown);
    kernel.defer(() => core.shootdownsDone > shootdownsDone);
  }
}

/** Does what other cores have asked of this one in `invalidate`. */
export function takeShootdown(kernel: Kernel, core: Core): void {
  const { shootdown } = core;
  if (shootdown === "all") core.cpu.mmu.invalidateAll();
  else if (shootdown) dropFromTlb(kernel, core, shootdown);
  core.shootdown = undefined;
  core.shootdownsDone++;
}

function dropFromTlb(kernel: Kernel, { cpu }: Core, { asid, address, pages }: Shootdown): void {
  if (pages > MAX_PAGE_INVALIDATIONS) return cpu.mmu.invalidateAsid(asid);
  // @bound MAX_PAGE_INVALIDATIONS
  for (let page = 0; page < pages; page++) {
    cpu.mmu.invalidatePage(asid, address + page * PAGE_SIZE);
    // The cost of the system call or of the interrupt covers one.
    if (page > 0) kernel.spend(Cost.descriptor);
  }
}

function lowBits(rights: number): number {
  // The architecture has no page that can be written but not read.
  const user = rights & (PageRights.read | PageRights.write) ? Low.user : 0;
  return Low.present | Low.innerShareable | Low.notGlobal | user |
    (rights & PageRights.write ? 0 : Low.readOnly) |
    (rights & PageRights.unaccessed ? 0 : Low.accessed);
}

/** Maps frames at consecutive pages, up to the first missing table. Returns how many. */
export function mapPages(
  kernel: Kernel,
  space: AddressSpace,
  address: number,
  frames: number[],
  rights: number,
): number {
  const { words } = kernel.ram;
  const low = lowBits(rights);
  const high = High.kernelExecuteNever | (rights & PageRights.execute ? 0 : High.executeNever);
  let replaced = false;
  let table: BaseObject | undefined;
  // @bound MAX_PAGES_PER_MAP
  let done = 0;
  // @bound MAX_PAGES_PER_MAP
  for (; done < frames.length; done++) {
    const index = indexAt(address + done * PAGE_SIZE, LAST_LEVEL);
    if (!table || index === 0) {
      const found = descend(space, address + done * PAGE_SIZE);
      if (found.level < LAST_LEVEL) break;
      table = found.table;
    }
    const entry = entryOf(table, index);
    replaced ||= words[entry] !== 0;
    words[entry] = frames[done]! + low;
    words[entry + 1] = high;
  }
  kernel.spend(Cost.descriptor * done);
  if (replaced) invalidate(kernel, space, address, done);
  return done;
}

/** Rewrites the present descriptor whose low half is `ram.words[entry]`. */
export type Change = (ram: Ram, entry: number) => void;

export function frameAt(ram: Ram, entry: number): number {
  return (ram.words[entry]! & -PAGE_SIZE) >>> 0;
}

export const removeDescriptor: Change = ({ words }, entry) => {
  words[entry] = words[entry + 1] = 0;
};

export function restrictDescriptor(keep: number): Change {
  const cleared = (keep & (PageRights.read | PageRights.write) ? 0 : Low.user) |
    (keep & PageRights.unaccessed ? Low.accessed : 0);
  return ({ words }, entry) => {
    words[entry] = words[entry]! & ~cleared | (keep & PageRights.write ? 0 : Low.readOnly);
    if (!(keep & PageRights.execute)) words[entry + 1]! |= High.executeNever;
  };
}

/** Work that applies `change` to the mapped pages of a range. Each piece stays within one table. */
export function changeRange(
  kernel: Kernel,
  space: AddressSpace,
  start: number,
  end: number,
  change: Change,
): Work {
  const { ram } = kernel;
  let address = start;
  return () => {
    if (address >= end || space.dead) return true;
    const { table, level } = descend(space, address);
    const span = SPAN[level]!;
    const first = indexAt(address, level);
    const base = address - address % span - first * span;
    if (level < LAST_LEVEL) {
      let next = ENTRIES;
      for (const index of table.children.keys()) if (index > first && index < next) next = index;
      kernel.spend(Cost.probe * table.children.size);
      address = base + next * span;
      return address >= end;
    }
    const last = Math.min(ENTRIES, (end - base) / span);
    let [lowest, highest] = [ENTRIES, -1];
    let index = first;
    // @bound MAX_CHANGES_PER_STEP
    let changed = 0;
    // @bound ENTRIES
    for (; index < last && changed < MAX_CHANGES_PER_STEP; index++) {
      if (ram.words[entryOf(table, index)] === 0) continue;
      changed++;
      change(ram, entryOf(table, index));
      [lowest, highest] = [Math.min(lowest, index), index];
    }
    kernel.spend(Cost.descriptor * changed + copyCost(8 * Math.min(index - first, ENTRIES)));
    if (highest >= 0) invalidate(kernel, space, base + lowest * span, highest - lowest + 1);
    address = base + index * span;
    return address >= end;
  };
}
