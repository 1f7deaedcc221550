// The state that belongs to the kernel as a whole. Nearly every kernel function takes it as its
// first parameter. The rest of the state is in each `Core` and in the kernel objects.
//
// The kernel has no stack for each thread, so an operation cannot stop half-way and wait. One that
// may be long is cut into `Work`: short pieces, between which other threads may run. This file
// keeps the work, and calls no other part of the kernel. step.ts is where the kernel runs.

import type { Board } from "../hw/board.ts";
import type { SystemCounter } from "../hw/devices/system_counter.ts";
import type { Ram } from "../hw/ram.ts";
import { MAX_COPY_BYTES } from "../libsos/abi/objects.ts";
import { Core } from "./core.ts";
import { Cost } from "./costs.ts";
import type { Observer } from "./debug/observer.ts";
import { initialiseGic } from "./gic.ts";
import type { Host } from "./host.ts";
import type { Thread } from "./objects/thread.ts";
import type { SchedContext } from "./scheduling/sched_context.ts";

/** One short piece of a long operation. It is called again and again, until it returns true. */
export type Work = () => boolean;

export class Kernel {
  readonly ram: Ram;
  readonly ramHalves: Int32Array;
  readonly counter: SystemCounter;
  readonly cores: Core[];
  /** The core whose step this is. */
  core: Core;

  /** Where `defer` puts work: with the thread whose step this is, or else with the orphans. */
  workStack: Work[];
  /** Work that outlived its thread. It is done when a core has nothing else to do. */
  readonly orphanedWork: Work[] = [];
  /** Threads that may have been left without time in this step. See budget.ts. */
  readonly timeoutChecks: { thread: Thread; context: SchedContext }[] = [];

  /** The serial number of the latest call. */
  serial = 0;
  nextAsid = 1;
  readonly freeAsids: number[] = [];
  /** A device needs its bytes in one piece, so those of scattered frames are gathered here. */
  readonly bounceBuffer: Uint8Array = new Uint8Array(MAX_COPY_BYTES);

  /** If false, every switch goes through the ready queue. The outcome is the same, only slower. */
  fastPath = true;
  readonly counters = { instructions: 0, ipcCalls: 0 };
  observer: Observer | undefined;
  /** Told of a thread that is suspended because nobody could handle its fault. */
  onUnhandledFault: (thread: Thread, reason: string) => void = () => {};

  constructor(readonly board: Board, readonly host: Host) {
    const { ram } = board;
    this.ram = ram;
    this.ramHalves = new Int32Array(ram.words.buffer, ram.words.byteOffset, ram.words.length);
    this.counter = board.counter;
    this.cores = board.processors.map((processor, id) => new Core(id, processor, board.gic));
    this.core = this.cores[0]!;
    this.workStack = this.orphanedWork;
    this.cores.forEach(initialiseGic);
  }

  /** Advances the virtual clock by what some kernel work costs. */
  spend(nanoseconds: number): void {
    this.counter.spend(nanoseconds);
  }

  /** Has `work` done before the present thread runs again. What is deferred last is done first. */
  defer(work: Work): void {
    this.workStack.push(work);
  }

  /** The present thread takes over the work of one that will not run again. */
  adoptWork(thread: Thread): void {
    if (this.workStack === thread.work) this.workStack = this.orphanedWork;
    for (const work of thread.work.splice(0)) this.workStack.push(work);
  }

  /** Does one piece of the work on top of the stack. */
  doWork(): void {
    this.spend(Cost.step);
    const work = this.workStack.at(-1)!;
    // The piece may defer more work above itself, or move the whole stack to the orphans.
    if (work()) this.workStack.splice(this.workStack.lastIndexOf(work), 1);
  }

  // Observers and users of `machine.kernel` reach the host through these.

  inject(event: () => void): void {
    this.host.inject(event);
  }

  pause(): void {
    this.host.pause();
  }

  stop(): void {
    this.host.stop();
  }
}
