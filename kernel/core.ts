// What the kernel keeps for each core: its devices, its queues and its time.
//
// Each core has queues of its own, so scheduling on one never looks at another. The scheduler
// changes the queues, and step.ts the time. This file touches only the core's CPU.

import type { Processor } from "../hw/board.ts";
import type { Cpu } from "../hw/cpu/cpu.ts";
import type { GenericTimer } from "../hw/devices/generic_timer.ts";
import type { Gic } from "../hw/devices/gic.ts";
import type { RegisterDevice } from "../hw/devices/register_device.ts";
import type { IrqHandler } from "./objects/objects.ts";
import { ReleaseQueue } from "./scheduling/release_queue.ts";
import type { Thread } from "./objects/thread.ts";
import type { SchedContext } from "./scheduling/sched_context.ts";
import { ThreadQueue } from "./scheduling/thread_queue.ts";
import type { Work } from "./work.ts";

/** Work for a thread that cannot run. See `Kernel.continueFor`. */
export interface Continuation {
  work: Work;
  priority: number;
  thread: Thread;
  context: SchedContext | undefined;
}

/** Pages to drop from a TLB. */
export interface Shootdown {
  asid: number;
  address: number;
  pages: number;
}

export class Core {
  readonly cpu: Cpu;
  /** The physical timer, which ends budgets and releases threads. */
  readonly timer: GenericTimer;
  /** The virtual timer, which belongs to the timer server. */
  readonly driverTimer: GenericTimer;
  readonly distributor: RegisterDevice;
  readonly cpuInterface: RegisterDevice;
  readonly handlers: Map<number, IrqHandler> = new Map();

  /** The thread that has the core. It is in no queue. */
  current: Thread | undefined;
  readonly ready: ThreadQueue = new ThreadQueue();
  readonly release: ReleaseQueue = new ReleaseQueue();
  /** The most urgent is last. */
  readonly continuations: Continuation[] = [];
  /** The A64 thread whose registers are in the CPU. They stay there while workers run. */
  loaded: Thread | undefined;
  /** Whom the step in progress is for, and which context pays. Both may change hands in it. */
  stepThread: Thread | undefined;
  stepContext: SchedContext | undefined;
  /** The context of the caller that the step is for, if its thread has `chargesCallers`. */
  stepPayer: SchedContext | undefined;
  /** The step's worker may run past its time slice, until a thread of its priority is ready. */
  runsAlone = false;
  /** How far this core has got. All time before this has been charged. */
  time = 0;
  /** What the physical timer is set to. */
  alarm = Infinity;
  /** The TLB invalidation that other cores wait for. Several are merged into one of everything. */
  shootdown: Shootdown | "all" | undefined;
  /** How many it has done. */
  shootdownsDone = 0;

  constructor(readonly id: number, processor: Processor, gic: Gic) {
    this.cpu = processor.cpu;
    this.timer = processor.physicalTimer;
    this.driverTimer = processor.virtualTimer;
    this.distributor = gic.distributor(id);
    this.cpuInterface = gic.cpuInterface(id);
  }

  /** When the next timer interrupt is due. */
  get deadline(): number {
    return Math.min(this.timer.deadline, this.driverTimer.deadline);
  }

  /** Saves the registers that are in the CPU, and puts those of `thread` there, if one is given. */
  // @depth 2
  load(thread: Thread | undefined): void {
    if (this.loaded === thread) return;
    if (this.loaded) {
      this.loaded.saved.copyFrom(this.cpu.registers);
      this.loaded.loadedOn = undefined;
    }
    this.loaded = thread;
    if (!thread) return;
    thread.loadedOn?.load(undefined);
    this.cpu.registers.copyFrom(thread.saved);
    this.cpu.clearExclusive();
    thread.loadedOn = this;
  }
}
