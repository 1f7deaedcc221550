// The pager: address spaces, frames and swap. A program's badge is the id of its address space.

import { Faults } from "../abi/faults.ts";
import { call, lease, long, type Protocol, protocol, uint, word } from "../abi/protocol.ts";
import { PagerControl, PagerFiles } from "./pager_control.ts";
import { PagerLinux } from "./pager_linux.ts";
import { PagerSegments, PagerSpaces } from "./pager_spaces.ts";

export * from "./pager_control.ts";
export * from "./pager_linux.ts";
export * from "./pager_spaces.ts";

export interface PagerConfig {
  /** The most frames that processes may hold. The default is all that the pager has. */
  frames?: number;
  /** The size of swap. 0 turns swapping off. */
  swapBytes?: number;
  /** Swap to this file, through the file server, and not to the `swap` device. */
  swapPath?: string;
  /** The most bytes of frames plus swap that a program, with all that it forks, may hold. */
  memoryLimit?: number;
}

/** The fewest frames that the pager runs with. */
export const MIN_FRAMES = 16;
export const MAX_SWAP_BYTES = 8 * 2 ** 30;

export const Pager = protocol("pager", {
  /** The machine's memory, in pages. */
  memory: call({}, {
    frames: uint,
    /** Frames that hold nothing. */
    freeFrames: uint,
    /** Frames that hold pages of files. They are given up when frames run short. */
    cachedFrames: uint,
    pinnedFrames: uint,
    swapSlots: uint,
    freeSwapSlots: uint,
    /** Pages of anonymous memory, whether in frames or in swap. */
    anonymousPages: uint,
    addressSpaces: uint,
    pageTables: uint,
    pageFaults: uint,
    /** Pages read from swap. */
    pageIns: uint,
    /** Pages written to swap. */
    pageOuts: uint,
  }),
  /** Copies out of the caller's address space: how a TypeScript program reads what it mapped. */
  read: call({ address: word, into: lease("write") }, {}),
  /** Copies into the caller's address space. */
  write: call({ address: word, from: lease("read") }, {}),
});

export const PagerSos = protocol("pager.sos", {
  /** A new anonymous region. `address` must be 0, and `flags` must be `MAP_ANON`. */
  mmap: call({ address: word, length: word, protection: word, flags: word }, { result: long }, {
    number: 9,
  }),
  /** Removes whole pages, all of which `mmap` must have given. The result is 1. */
  munmap: call({ address: word, length: word }, { result: long }, { number: 11 }),
  /** Moves the end of the heap and returns it. 0 only asks. */
  brk: call({ address: word }, { result: long }, { number: 12 }),
  /** Sets the size of the stack, if there is room, and returns the size that it has. 0 only asks. */
  growStack: call({ pages: word }, { result: long }, { number: 1001 }),
  /**
   * Shares whole pages with every process that shares the same addresses. A process may write to
   * such a page only if all the others said `writable`. The result is 0.
   */
  shareVm: call({ address: word, size: word, writable: word }, { result: long }, { number: 1002 }),
});

/**
 * A fault that the pager cannot resolve is forwarded, and `pager.control.explain` says why. A leased
 * one fails with EFAULT instead. A process that cannot have the memory that it touched is killed.
 */
export const PagerFaults = protocol("pager.faults", {
  pageFault: Faults.methods.pageFault,
  /** Resolves a fault that a dispatcher took by upcall, or fails with EFAULT. */
  pageIn: call({ address: word, access: Faults.methods.pageFault.request.access }, {}),
});

export const PAGER_PROGRAM_PROTOCOLS: Protocol[] = [Pager, PagerSos, PagerLinux, PagerFaults];
export const PAGER_PROTOCOLS: Protocol[] = [
  ...PAGER_PROGRAM_PROTOCOLS,
  PagerControl,
  PagerFiles,
  PagerSpaces,
  PagerSegments,
];
