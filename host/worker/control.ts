// The words through which the host hands a core to a worker and gets it back.
//
// They live in a buffer that guest code never sees. `Word.turn` says who holds the core:
//
//      host: resume()                   worker: enter(), the meter, a failure
//   call, preempted ------> running ------> call, preempted, failed
//
// and the host may write KILLED over anything. A side that is about to sleep on `turn` raises its
// `asleep` word first, so the other side pays for a wake-up only when there is a sleeper.

/** Why a worker gave the core back; `running` while it has not. */
export const Stop = { running: 0, call: 1, preempted: 2, failed: 3 } as const;
export type Stop = typeof Stop[keyof typeof Stop];

/** A value of `Word.turn` that tells the worker to end its host thread. */
export const KILLED = 4;

/** Indices of 32-bit words. All that a hand-over touches lies in the first cache line. */
export const Word = {
  turn: 0,
  workerAsleep: 1,
  hostAsleep: 2,
  virtual: 3,
  /** Set while the worker has a host core to itself, so that both sides may spin. */
  maySpin: 4,
  preempt: 5,
  /** The meter's count. See `HASTE`. */
  steps: 32,
  /** Changes at each check of the meter. While it stands still, the worker is in a built-in. */
  heartbeat: 33,
  failureLength: 34,
  /** Set while a guest makes its last call, after which its worker may run another. */
  retiring: 35,
  /** The most memory that the program was seen to hold, in KiB. */
  peakKibibytes: 36,
  /** Set by a worker that has seen `KILLED`, and so will write nothing more to its buffer. */
  ended: 37,
  /** Set from the start if a debugger may attach. */
  inspected: 38,
  /** Set while a debugger runs code of its own in the worker, and the program does not run. */
  borrowed: 39,
} as const;

/**
 * To bring the meter's next check forward, the host subtracts this from a count that is not
 * negative. The worker adds it back, so no step is lost. Metered code does not decrement
 * atomically and may overwrite the subtraction; the host then tries again.
 */
export const HASTE = 1 << 30;

/**
 * Indices of 64-bit floats in the same buffer. All are nanoseconds. `stoppedAt` is the machine's
 * time, and is written only by a worker that stops after the host has set `Word.preempt`. `stood`
 * is how long a debugger has stopped the machine's clock in all.
 */
export const Time = { now: 3, grant: 4, used: 5, stoppedAt: 6, stood: 7 } as const;

/** The reason for a failure, in UTF-16. */
export const FAILURE_OFFSET = 256;
export const FAILURE_CAPACITY = 4096;

/** A growable buffer starts on a page boundary, so that the cache lines are as planned. */
export function createControl(): SharedArrayBuffer {
  const size = FAILURE_OFFSET + FAILURE_CAPACITY * Uint16Array.BYTES_PER_ELEMENT;
  return new SharedArrayBuffer(size, { maxByteLength: size });
}

// A view of a growable buffer is slow unless its length is given.
export const wordsOf = (control: SharedArrayBuffer): Int32Array =>
  new Int32Array(control, 0, FAILURE_OFFSET / Int32Array.BYTES_PER_ELEMENT);
export const timesOf = (control: SharedArrayBuffer): Float64Array =>
  new Float64Array(control, 0, FAILURE_OFFSET / Float64Array.BYTES_PER_ELEMENT);
