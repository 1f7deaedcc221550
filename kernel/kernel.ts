// The state that belongs to the kernel as a whole. Nearly every kernel function takes it as its
// first parameter. The rest of the state is in each `Core` and in the kernel objects.
//
// This file keeps the work that is yet to be done (see work.ts), and calls no other part of the
// kernel. step.ts is where the kernel runs.

import type { Board } from "../hw/board.ts";
import type { SystemCounter } from "../hw/devices/system_counter.ts";
import type { Ram } from "../hw/ram.ts";
import { MAX_COPY_BYTES } from "../libsos/abi/objects.ts";
import { Core } from "./core.ts";
import { copyCost, Cost, PIECE_BYTES } from "./costs.ts";
import type { Observer } from "./debug/observer.ts";
import { initialiseGic } from "./gic.ts";
import type { Host } from "./host.ts";
import type { Thread } from "./objects/thread.ts";
import type { SchedContext } from "./scheduling/sched_context.ts";
import { type Work, WorkStack } from "./work.ts";

/** The most that `spendInPieces` charges at once. */
const PIECE_NANOSECONDS = copyCost(PIECE_BYTES);

type FaultListener = (thread: Thread, reason: string) => void;

export class Kernel {
  readonly ram: Ram;
  readonly ramHalves: Int32Array;
  readonly counter: SystemCounter;
  // @bound MAX_CORES
  readonly cores: Core[];
  /** The core whose step this is. */
  core: Core;

  /** Where `defer` puts work: with the thread whose step this is, or else with the orphans. */
  workStack: WorkStack;
  /** Work that outlived its thread. It is done when a core has nothing else to do. */
  readonly orphanedWork: WorkStack = new WorkStack();
  /** Threads that may have been left without time, and parent contexts that ran out (budget.ts). */
  readonly timeoutChecks: Set<{ thread?: Thread; context: SchedContext }> = new Set();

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
  onUnhandledFault: FaultListener = () => {};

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

  /** Charges for what the host has done in one go, as if that had had preemption points. */
  spendInPieces(nanoseconds: number): void {
    this.spend(Math.min(nanoseconds, PIECE_NANOSECONDS));
    // The host's clock has already moved on by as long as it took.
    if (nanoseconds <= PIECE_NANOSECONDS || !this.counter.virtual) return;
    this.defer(() => {
      nanoseconds -= PIECE_NANOSECONDS;
      this.spend(Math.min(nanoseconds, PIECE_NANOSECONDS));
      return nanoseconds <= PIECE_NANOSECONDS;
    });
  }

  /**
   * Has `work` done although the thread that it is for cannot run. It is done at the priority of the
   * present step, or else at `thread`'s, and the context that pays for this step pays for it too.
   */
  continueFor(thread: Thread, work: Work): void {
    const { continuations, stepThread, stepContext: context } = this.core;
    const payer = stepThread ?? thread;
    // A continuation holds up those below it, so it inherits their priority.
    const priority = Math.max(payer.priority, continuations.at(-1)?.priority ?? 0);
    continuations.push({ work, priority, thread: payer, context });
  }

  /** The present thread takes over the work of one that will not run again. */
  adoptWork(thread: Thread): void {
    if (this.workStack === thread.work) this.workStack = this.orphanedWork;
    this.workStack.take(thread.work);
  }

  /** Does one piece of the work on top of the stack. */
  doWork(): void {
    this.spend(Cost.step);
    const { top } = this.workStack;
    // The piece may defer more work above itself, or move the whole stack to the orphans.
    if (top.work!()) top.remove();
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
