// The memory that a thread shares with the kernel to have a say in its own scheduling.

import { RegisterImage } from "./buffer.ts";

/**
 * Byte offsets in a dispatcher, which lies within one page. Each field before the save areas is a
 * 64-bit word, and each area is a `RegisterImage`.
 *
 * An upcall sets `disabled`, and starts at its entry with the dispatcher's address in x0 and the
 * other registers as they were. With an entry of 0, the kernel does as it does for any thread.
 */
export const Dispatcher = {
  /** While this is not 0, or the pc is in the critical range, only faults cause upcalls. */
  disabled: 0,
  /** A yield while this is 0 waits for a message. */
  hasWork: 8,
  /** Set by the kernel when a message had to wait because the dispatcher was disabled. */
  pending: 16,
  criticalStart: 24,
  criticalEnd: 32,
  /** Entered when the core comes back after a preemption or a yield. */
  run: 40,
  /** Entered with the address in x1 and the syndrome in x2, as are the next two. */
  pageFault: 48,
  pageFaultDisabled: 56,
  trap: 64,
  /** Entered with the outcome of a receive on `source`, with `reply`, in the IPC buffer. */
  message: 72,
  source: 80,
  reply: 88,
  enabledArea: 96,
  disabledArea: 96 + RegisterImage.size,
  trapArea: 96 + 2 * RegisterImage.size,
  size: 96 + 3 * RegisterImage.size,
} as const;

/** Byte offsets of the two 32-bit words of temporary non-preemption. */
export const PreemptionWords = {
  /** The thread's: not 0 while it would rather keep its core. */
  depth: 0,
  /** The kernel's: a `Preemption`. */
  state: 4,
  size: 8,
} as const;

export const Preemption = { none: 0, wanted: 1, forced: 2 } as const;

/** The longest that a thread may put off a preemption, in nanoseconds. */
export const MAX_GRACE = 1_000_000;
