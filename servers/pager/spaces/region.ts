// A region: a range of pages that have the same rights and come from the same place.

import type { CachedFile } from "../frames/file_cache.ts";
import type { SharedMemory } from "../shared/shared_memory.ts";

/** Regions never change; a change puts a new one in the old one's place. */
export interface Region {
  readonly from: number;
  readonly to: number;
  readonly protection: number;
  /** Where pages come from before the space has its own. With none, they start as zeros. */
  readonly backing: CachedFile | SharedMemory | undefined;
  /** Added to a page's number, this gives its index in the backing. */
  readonly shift: number;
  /** Whether writes go to the backing. Otherwise the first write makes a private copy. */
  readonly shared: boolean;
  /** The offset in the file from which an ELF segment reads as zeros. */
  readonly zerosFrom: number;
  /** False for a shared mapping of a file or a segment that was opened read-only. */
  readonly mayWrite: boolean;
  /** Of a region made by `sos_share_vm`: whether it lets the other sharers write. */
  readonly grantsWrite: boolean;
  readonly locked: boolean;
  readonly skippedByFork: boolean;
  readonly wipedByFork: boolean;
  /** Set by `MAP_GROWSDOWN`: touching a page below the region extends it. */
  readonly growsDown: boolean;
  /** How the program says that it will use the pages, which decides how many a fault reads. */
  readonly readAhead: "normal" | "random" | "sequential";
  /** Names the request that attached a segment here. */
  readonly token: number;
  readonly role: "mmap" | "image" | "heap" | "stack";
  readonly name: string;
}

export type Attributes = Partial<Region>;

const PLAIN: Region = {
  from: 0,
  to: 0,
  protection: 0,
  backing: undefined,
  shift: 0,
  shared: false,
  zerosFrom: Infinity,
  mayWrite: true,
  grantsWrite: false,
  locked: false,
  skippedByFork: false,
  wipedByFork: false,
  growsDown: false,
  readAhead: "normal",
  token: 0,
  role: "mmap",
  name: "",
};

/** Private zeros, but for what `attributes` says. */
export function region(from: number, to: number, attributes: Attributes): Region {
  return { ...PLAIN, ...attributes, from, to };
}

/** A region as the journal has it: what is not as in a plain one, with the backing by its id. */
export type RegionRecord = Omit<Attributes, "backing"> & {
  from: number;
  to: number;
  backing?: [id: number, size: number];
};

const ATTRIBUTES = Object.keys(PLAIN) as (keyof Region)[];

export function recordOf(region: Region): RegionRecord {
  const { from, to, backing } = region;
  const record: Record<string, unknown> = { from, to };
  for (const name of ATTRIBUTES) if (region[name] !== PLAIN[name]) record[name] = region[name];
  if (backing) record.backing = [backing.id, "size" in backing ? backing.size : 0];
  // A file's name may be long, and the file server knows it.
  if (backing && "status" in backing) record.name = undefined;
  return record as RegionRecord;
}

export function regionFrom(
  record: RegionRecord,
  backingOf: (id: number, size: number) => Region["backing"],
): Region {
  return { ...PLAIN, ...record, backing: record.backing && backingOf(...record.backing) };
}

/** Whether two regions differ in nothing but their range. */
export function areAlike(one: Region, other: Region): boolean {
  return one.protection === other.protection && one.backing === other.backing &&
    (one.shift === other.shift || !one.backing) && one.shared === other.shared &&
    one.zerosFrom === other.zerosFrom && one.mayWrite === other.mayWrite &&
    one.grantsWrite === other.grantsWrite && one.locked === other.locked &&
    one.skippedByFork === other.skippedByFork && one.wipedByFork === other.wipedByFork &&
    one.growsDown === other.growsDown && one.readAhead === other.readAhead &&
    one.token === other.token && one.role === other.role && one.name === other.name;
}
