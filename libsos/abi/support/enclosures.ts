// Enclosures: what travels with a worker's system calls besides their messages, so that it enters
// the kernel less often. They lie in the first page of its buffer.
//
// With a request come *excerpts*, which hold the first bytes at each of its pointers. With an answer
// may go one *output*, which the kernel stores in the caller's memory. With any system call may go
// *posted calls* to kernel objects and devices, which the kernel makes first.

/** An excerpt holds most paths, and any structure that a call takes. */
export const EXCERPT_BYTES = 256;
export const MAX_EXCERPTS = 3;
export const MAX_OUTPUT_BYTES = 1024;

/** Indexes into the buffer seen as 32-bit halves of words, as those of `At` are. */
export const Enclosed = {
  /** How many excerpts came with the last request. The worker clears it before it receives. */
  count: 256,
  /** How far into `posted` the oldest posted call starts, and the newest ends. */
  postedStart: 257,
  postedEnd: 258,
  excerpts: 260,
  output: 464,
  posted: 724,
} as const;

/** The room for posted calls, which is the rest of the page. */
export const POSTED_HALVES = 300;

/** Indexes from the start of an excerpt. */
export const ExcerptAt = {
  address: 0,
  length: 2,
  /** How many bytes from `address` on could be written when the excerpt was made. */
  writable: 3,
  bytes: 4,
  size: 4 + EXCERPT_BYTES / 4,
} as const;

/** Indexes from the start of the output. */
export const OutputAt = {
  address: 0,
  length: 2,
  /** The reply object of the call that it is for, or 0 if there is no output. It is set last. */
  reply: 3,
  bytes: 4,
} as const;

/** Indexes from the start of a posted call. */
export const PostedAt = { target: 0, label: 1, length: 2, message: 3 } as const;

export function addressAt(halves: Int32Array, at: number): number {
  return (halves[at + 1]! >>> 0) * 2 ** 32 + (halves[at]! >>> 0);
}

export function setAddressAt(halves: Int32Array, at: number, address: number): void {
  halves[at] = address;
  halves[at + 1] = address / 2 ** 32;
}
