// What the kernel needs from the program that it runs in.
//
// On hardware, cores run by themselves and devices interrupt. Here a host must step the cores, run
// the workers and bring in the devices' answers. The kernel knows that host only by these
// interfaces, so it has no timers and no event loop, and a test can put a generator in a worker's
// place. system/run_loop.ts is the host of a real machine.

export interface Host {
  /** Loads a worker that runs the named image, and shares `buffer` with the kernel. */
  startWorker(image: string, buffer: SharedArrayBuffer, heapLimit: number): Promise<Worker>;
  /** Runs `event` between two steps, which is the only time at which kernel state is consistent. */
  inject(event: () => void): void;
  /** A thread waits for a device. Its answer will have been injected when `injected` resolves. */
  awaitDevice(injected: Promise<void>): void;
  /** Gives the host's event loop a turn before the next step. */
  pause(): void;
  /** Takes no more steps. */
  stop(): void;
}

/**
 * The code of a thread that is JavaScript. It runs from `resume` until it next exits.
 *
 * Under the host's clock, its step may end before the kernel has seen that exit: it may be inside a
 * built-in, or another core may have taken it off its own. To the kernel the thread is then simply
 * preempted. The host keeps the exit, and reports it after the thread's next `resume`.
 */
export interface Worker {
  /** Hands it the core at time `now`, for `nanoseconds` of the virtual or the host's clock. */
  resume(now: number, nanoseconds: number, virtual: boolean): void;
  /** For how long it has run with no core, since this was last asked. Ask at its exit or its end. */
  takeOverrun(now: number): number;
  /** Ends it for good. */
  kill(reason?: string): void;
  /** What its last run cost under the virtual clock. */
  readonly virtualNanoseconds: number;
  /** Why it failed, once it has. */
  readonly failure: string;
}

/** Why a worker gave its core back. */
export type WorkerExit = "syscall" | "preempted" | "failed";

/** The memory that a worker shares with the kernel. Trust nothing in it, and read nothing twice. */
export interface WorkerBuffer {
  halves: Int32Array;
  bytes: Uint8Array;
  /** Its long area, and how many bytes of long messages the kernel may hold for it. */
  long?: { bytes: Uint8Array; quota: number };
}
