// What kernel work costs under the virtual clock, in nanoseconds. An instruction costs 1.
//
// The host's own speed must not show in virtual time, so the kernel charges these figures instead.
// They are a model, of about the size of seL4's figures on a 1 GHz core, and not measurements.

export const Cost = {
  /** Entering and leaving the kernel. */
  entry: 100,
  /** Checking a message and copying it, besides `word` for each word. */
  message: 100,
  word: 2,
  /** Choosing a thread from the ready queue. A direct switch saves it. */
  schedule: 100,
  /** A method of a kernel object or a device. */
  invocation: 200,
  /** The stretch between two preemption points. */
  step: 100,
  /** Writing one page descriptor, or dropping one page from a TLB. */
  descriptor: 10,
  interrupt: 200,
  /** Looking at one slot, port or reply object in a search. */
  probe: 2,
} as const;

/** The most that is copied or cleared between two preemption points. */
export const PIECE_BYTES = 32 << 10;

/** Copying or clearing memory goes at 16 bytes a nanosecond. */
export function copyCost(bytes: number): number {
  return Math.ceil(bytes / 16);
}

/**
 * The most that the kernel charges in one step, and so the longest that it keeps a more urgent thread
 * waiting. The time that a thread's own code runs is no part of it. A test computes the most
 * from the source, and fails if that is more: see docs/kernel-bound.md.
 */
export const MAX_STEP_NANOSECONDS = 10_000;
