// The Linux system calls that the pager serves.

import { call, cint, cuint, long, pointer, protocol, word } from "../abi/protocol.ts";

const result = { result: long };
const span = { address: word, length: word };

export const PagerLinux = protocol("pager.linux", {
  /** Detaches the System V segment that `shmat` put at `address`. */
  shmdt: call({ address: word }, result, { trap: 197 }),
  /** Moves the end of the heap if it can, and returns where it is. */
  brk: call({ address: word }, result, { trap: 214 }),
  /** Removes the pages of a range, mapped or not. */
  munmap: call(span, result, { trap: 215 }),
  /** Shrinks, grows or moves a mapping without copying its pages. */
  mremap: call({ ...span, newLength: word, flags: cuint, newAddress: word }, result, { trap: 216 }),
  /** Maps zeros or a file, privately or shared. */
  mmap: call({ ...span, protection: cuint, flags: cuint, fd: cint, offset: word }, result, {
    trap: 222,
  }),
  /** Changes the protection of a range. */
  mprotect: call({ ...span, protection: cuint }, result, { trap: 226 }),
  /** Writes the changed pages of shared file mappings back. */
  msync: call({ ...span, flags: cuint }, result, { trap: 227 }),
  /** Brings pages in and pins them. At most half of the frames can be pinned. */
  mlock: call(span, result, { trap: 228 }),
  /** Lets pages be swapped again. */
  munlock: call(span, result, { trap: 229 }),
  /** Pins all present mappings, all future ones, or both. */
  mlockall: call({ flags: cuint }, result, { trap: 230 }),
  /** Unpins everything. */
  munlockall: call({}, result, { trap: 231 }),
  /** Says which pages are in frames, a byte for each. */
  mincore: call({ ...span, vector: pointer }, result, { trap: 232 }),
  /** Discards, populates or pages out a range, or says what `fork` does with it. */
  madvise: call({ ...span, advice: cint }, result, { trap: 233 }),
  /** As `mlock`; with `MLOCK_ONFAULT`, pages are pinned as they are touched. */
  mlock2: call({ ...span, flags: cuint }, result, { trap: 284 }),
});
