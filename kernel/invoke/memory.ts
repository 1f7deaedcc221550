// The methods of frames and address spaces, with which a pager fills and maps pages.
//
// One capability covers a run of frames, and one call many pages, since a system call costs much
// more than one more page. This file checks rights and ranges; memory/ writes the descriptors.

import { PAGE_SIZE, PageRights, Rights } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type * as Objects from "../../libsos/abi/objects.ts";
import {
  ADDRESS_LIMIT,
  type AddressSpace,
  type Change,
  changeRange,
  clearPage,
  install,
  mapPages,
  removeDescriptor,
  restrictDescriptor,
} from "../memory/address_space.ts";
import { type Capability, lookup } from "../objects/capability.ts";
import { copyCost, PIECE_BYTES } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import type { Frames } from "../objects/objects.ts";
import { type Implementation, type Invocation, Rest } from "./invocation.ts";

const PAGES_PER_PIECE = PIECE_BYTES / PAGE_SIZE;

/** The physical address of a range of frames that `cap` has `rights` to. */
function locate(cap: Capability<Frames>, offset: number, length: number, rights: number): number {
  const frames = cap.object!;
  cap.require(rights, rights & Rights.write ? "write" : "read");
  if (offset + length > frames.bytes) {
    throw new Failure(Errno.ERANGE, `the run has only ${frames.bytes / PAGE_SIZE} frames`);
  }
  if (offset < frames.stalePages * PAGE_SIZE) {
    throw new Failure(Errno.EAGAIN, "the frames are still being cleared");
  }
  return frames.physical + offset;
}

function locatePages(
  cap: Capability<Frames>,
  pages: number[],
  rights: number,
  data?: Uint8Array,
): number[] {
  if (data && data.length < pages.length * PAGE_SIZE) {
    throw new Failure(Errno.EINVAL, `the lease is shorter than ${pages.length} pages`);
  }
  // @bound MAX_PAGES_PER_MAP
  return pages.map((page) => locate(cap, page * PAGE_SIZE, PAGE_SIZE, rights));
}

function readRam(kernel: Kernel, physical: number, into: Uint8Array): void {
  into.set(kernel.ram.bytes.subarray(physical, physical + into.length));
  kernel.spend(copyCost(into.length));
}

function writeRam(kernel: Kernel, physical: number, from: Uint8Array): void {
  kernel.ram.bytes.set(from, physical);
  kernel.ram.changed(physical, from.length);
  kernel.spend(copyCost(from.length));
}

function pageOf(data: Uint8Array, index: number): Uint8Array {
  return data.subarray(index * PAGE_SIZE, index * PAGE_SIZE + PAGE_SIZE);
}

/** Between two pieces, the frames may have been revoked and given to somebody else. */
function checkStillHeld(cap: Capability): void {
  if (!cap.object) throw new Failure(Errno.EBADF, "the capability was deleted during the call");
}

/** Copies between `data` and frames that lie together, one piece in each step. */
function copyRun(
  invocation: Invocation<Frames>,
  physical: number,
  data: Uint8Array,
  write: boolean,
): Rest<void> | void {
  checkStillHeld(invocation.cap);
  const part = data.subarray(0, PIECE_BYTES);
  if (write) writeRam(invocation.kernel, physical, part);
  else readRam(invocation.kernel, physical, part);
  if (data.length <= PIECE_BYTES) return;
  return new Rest(() =>
    copyRun(invocation, physical + PIECE_BYTES, data.subarray(PIECE_BYTES), write)
  );
}

type PageAction = (physical: number, index: number) => void;

/** Does `action` to each of `pages`, from index `from` on, and to a few in each step. */
function forPages(
  cap: Capability<Frames>,
  pages: number[],
  action: PageAction,
  from: number = 0,
): Rest<void> | void {
  checkStillHeld(cap);
  for (let count = 0; count < PAGES_PER_PIECE && from + count < pages.length; count++) {
    action(pages[from + count]!, from + count);
  }
  const next = from + PAGES_PER_PIECE;
  if (next < pages.length) return new Rest(() => forPages(cap, pages, action, next));
}

export const framesMethods: Implementation<typeof Objects.Frames, Frames> = {
  read: ({ offset, into }, invocation) =>
    copyRun(invocation, locate(invocation.cap, offset, into.length, Rights.read), into, false),

  write: ({ offset, from }, invocation) =>
    copyRun(invocation, locate(invocation.cap, offset, from.length, Rights.write), from, true),

  gather({ pages, into }, { kernel, cap }) {
    const located = locatePages(cap, pages, Rights.read, into);
    return forPages(cap, located, (page, index) => readRam(kernel, page, pageOf(into, index)));
  },

  scatter({ pages, from }, { kernel, cap }) {
    const located = locatePages(cap, pages, Rights.write, from);
    return forPages(cap, located, (page, index) => writeRam(kernel, page, pageOf(from, index)));
  },

  zero: ({ pages }, { kernel, cap }) =>
    forPages(cap, locatePages(cap, pages, Rights.write), (page) => clearPage(kernel, page)),

  copy({ from, to }, { kernel, cap }) {
    const [source, destination] = locatePages(cap, [from, to], Rights.read | Rights.write);
    writeRam(kernel, destination!, kernel.ram.bytes.subarray(source!, source! + PAGE_SIZE));
  },
};

function checkRange(address: number, pages: number): number {
  if (address % PAGE_SIZE !== 0) {
    throw new Failure(Errno.EINVAL, "address: not the start of a page");
  }
  const end = address + pages * PAGE_SIZE;
  if (end > ADDRESS_LIMIT) throw new Failure(Errno.EINVAL, "the range ends beyond 48 bits");
  return end;
}

function change(
  { kernel, object }: Invocation<AddressSpace>,
  address: number,
  count: number,
  how: Change,
): void {
  const work = changeRange(kernel, object, address, checkRange(address, count), how);
  if (!work()) kernel.defer(work);
}

interface Mapping {
  address: number;
  // @bound MAX_PAGES_PER_MAP
  pages: number[];
  rights: number;
  zero: boolean;
}

type Mapped = { mapped: number };

/**
 * Maps `pages`, from index `from` on. Clearing takes much longer than mapping, so a piece that
 * clears has fewer pages.
 */
function mapFrom(
  invocation: Invocation<AddressSpace>,
  cap: Capability<Frames>,
  request: Mapping,
  from: number,
): Mapped | Rest<Mapped> {
  const { kernel, object: space } = invocation;
  const { address, pages, rights, zero } = request;
  checkStillHeld(cap);
  checkStillHeld(invocation.cap);
  const part = zero ? pages.slice(from, from + PAGES_PER_PIECE) : pages;
  const count = mapPages(kernel, space, address + from * PAGE_SIZE, part, rights);
  // No thread runs within a step, so none sees a page between its mapping and its clearing.
  // @bound PAGES_PER_PIECE
  for (let index = 0; zero && index < count; index++) clearPage(kernel, part[index]!);
  const mapped = from + count;
  if (count < part.length || mapped === pages.length) return { mapped };
  return new Rest(() => mapFrom(invocation, cap, request, mapped));
}

export const addressSpaceMethods: Implementation<typeof Objects.AddressSpace, AddressSpace> = {
  installTable({ table, address }, invocation) {
    const cap = invocation.capAt(table, "table", "pageTable");
    return { missing: install(invocation.kernel, invocation.object, cap.object!, address) };
  },

  map({ frames, address, pages, rights, zero }, invocation) {
    const { caller, object } = invocation;
    const cap = lookup(caller.space, frames, "frames", "frames");
    checkRange(address, pages.length);
    const needed = Rights.read | (zero || rights & PageRights.write ? Rights.write : 0);
    const physical = locatePages(cap, pages, needed);
    (cap.mappedIn ??= new Set()).add(object);
    object.authorities.add(cap);
    return mapFrom(invocation, cap, { address, pages: physical, rights, zero }, 0);
  },

  unmap: ({ address, count }, invocation) => change(invocation, address, count, removeDescriptor),

  restrict: ({ address, count, keep }, invocation) =>
    change(invocation, address, count, restrictDescriptor(keep)),
};
