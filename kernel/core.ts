// Everything that the kernel keeps for each core.

import type { Processor } from "../hw/board.ts";
import type { Cpu } from "../hw/cpu/cpu.ts";
import type { GenericTimer } from "../hw/devices/generic_timer.ts";
import type { Gic } from "../hw/devices/gic.ts";
import type { RegisterDevice } from "../hw/devices/register_device.ts";
import type { IrqHandler } from "./objects/objects.ts";
import { ReleaseQueue } from "./scheduling/release_queue.ts";
import type { Thread } from "./objects/thread.ts";
import { ThreadQueue } from "./scheduling/thread_queue.ts";

export class Core {
  readonly cpu: Cpu;
  /** The physical timer, which ends budgets and releases threads. */
  readonly timer: GenericTimer;
  readonly driverTimer: GenericTimer;
  readonly distributor: RegisterDevice;
  readonly interrupts: RegisterDevice;
  readonly handlers: Map<number, IrqHandler> = new Map();

  /** It is in no queue. */
  current: Thread | undefined;
  readonly ready: ThreadQueue = new ThreadQueue();
  readonly release: ReleaseQueue = new ReleaseQueue();
  /** The A64 thread whose registers are in the CPU. They stay there while workers run. */
  loaded: Thread | undefined;
  /** How far this core has got. Time before this has been charged. */
  time = 0;
  /** What the physical timer is set to. */
  alarm = Infinity;
  /** TLB invalidations that other cores wait for. */
  readonly shootdowns: (() => void)[] = [];

  constructor(readonly id: number, processor: Processor, gic: Gic) {
    this.cpu = processor.cpu;
    this.timer = processor.physicalTimer;
    this.driverTimer = processor.virtualTimer;
    this.distributor = gic.distributor(id);
    this.interrupts = gic.cpuInterface(id);
  }

  /** When the next timer interrupt is due. */
  get deadline(): number {
    return Math.min(this.timer.deadline, this.driverTimer.deadline);
  }

  /** Puts `thread`'s registers in the CPU, or only saves those that are there. */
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
