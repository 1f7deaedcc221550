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
import { copyCost } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import type { Frames } from "../objects/objects.ts";
import type { Implementation, Invocation } from "./invocation.ts";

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
  return data.subarray(index * PAGE_SIZE, (index + 1) * PAGE_SIZE);
}

export const framesMethods: Implementation<typeof Objects.Frames, Frames> = {
  read: ({ offset, into }, { kernel, cap }) =>
    readRam(kernel, locate(cap, offset, into.length, Rights.read), into),

  write: ({ offset, from }, { kernel, cap }) =>
    writeRam(kernel, locate(cap, offset, from.length, Rights.write), from),

  gather: ({ pages, into }, { kernel, cap }) =>
    locatePages(cap, pages, Rights.read, into)
      .forEach((physical, index) => readRam(kernel, physical, pageOf(into, index))),

  scatter: ({ pages, from }, { kernel, cap }) =>
    locatePages(cap, pages, Rights.write, from)
      .forEach((physical, index) => writeRam(kernel, physical, pageOf(from, index))),

  zero: ({ pages }, { kernel, cap }) =>
    locatePages(cap, pages, Rights.write).forEach((physical) => clearPage(kernel, physical)),

  copy({ from, to }, { kernel, cap }) {
    const [source, destination] = locatePages(cap, [from, to], Rights.read | Rights.write);
    writeRam(kernel, destination!, kernel.ram.bytes.subarray(source, source! + PAGE_SIZE));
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

export const addressSpaceMethods: Implementation<typeof Objects.AddressSpace, AddressSpace> = {
  installTable({ table, address }, invocation) {
    const cap = invocation.capAt(table, "table", "pageTable");
    return { missing: install(invocation.kernel, invocation.object, cap.object!, address) };
  },

  map({ frames, address, pages, rights, zero }, { kernel, caller, object }) {
    const cap = lookup(caller.space, frames, "frames", "frames");
    checkRange(address, pages.length);
    const needed = Rights.read | (zero || rights & PageRights.write ? Rights.write : 0);
    const physical = locatePages(cap, pages, needed);
    (cap.mappedIn ??= new Set()).add(object);
    object.authorities.add(cap);
    return { mapped: mapPages(kernel, object, address, physical, rights, zero) };
  },

  unmap: ({ address, count }, invocation) => change(invocation, address, count, removeDescriptor),

  restrict: ({ address, count, keep }, invocation) =>
    change(invocation, address, count, restrictDescriptor(keep)),
};
