// The kernel's driver for the interrupt controller (an Arm GIC) and for each core's timer.
//
// It only writes registers, so that every other part of the kernel may call it. What happens when
// an interrupt arrives is in interrupts.ts.

import { Irq } from "../hw/board.ts";
import { TimerControl } from "../hw/devices/generic_timer.ts";
import { CpuControl, CpuInterface, Distributor, SoftwareInterrupt } from "../hw/devices/gic.ts";
import type { Core } from "./core.ts";
import type { Kernel } from "./kernel.ts";
import type { IrqHandler } from "./objects/objects.ts";
import type { Thread } from "./objects/thread.ts";

/** The inter-processor interrupts, which the GIC calls software-generated. */
export const Ipi = { reschedule: 0, shootdown: 1 } as const;
/** Interrupts below this number are private to each core. */
export const FIRST_SHARED_IRQ = 32;

export function setIrqEnabled(core: Core, irq: number, enabled: boolean): void {
  const base = enabled ? Distributor.setEnable : Distributor.clearEnable;
  core.distributor.write(base + 4 * (irq >> 5), 1 << irq);
}

export function initialiseGic(core: Core): void {
  core.distributor.write(Distributor.control, 1);
  core.cpuInterface.write(CpuInterface.priorityMask, 0xff);
  core.cpuInterface.write(CpuInterface.control, CpuControl.enable);
  for (const irq of [Ipi.reschedule, Ipi.shootdown, Irq.physicalTimer]) {
    setIrqEnabled(core, irq, true);
  }
}

/** Has a shared interrupt go to its handler's core. */
export function setIrqTarget({ irq, core }: IrqHandler): void {
  if (irq < FIRST_SHARED_IRQ) return;
  const [offset, shift] = [Distributor.targets + (irq & ~3), 8 * (irq & 3)];
  const others = core.distributor.read(offset) & ~(0xff << shift);
  core.distributor.write(offset, others | 1 << core.id + shift);
}

export function sendIpi(kernel: Kernel, core: Core, ipi: number): void {
  // An idle core has been asleep up to now, however long ago its last work was.
  if (!core.current && !core.stepThread) core.time = Math.max(core.time, kernel.counter.now());
  const request = 1 << core.id + SoftwareInterrupt.targetsShift | ipi;
  kernel.core.distributor.write(Distributor.softwareInterrupt, request);
}

/** Makes a thread that is running on another core enter the kernel. */
export function sendRescheduleIpi(kernel: Kernel, { runningOn }: Thread): void {
  if (runningOn && runningOn !== kernel.core) sendIpi(kernel, runningOn, Ipi.reschedule);
}

/** There is no periodic tick: the timer is set for the next time at which something must change. */
export function setAlarm(core: Core, time: number): void {
  if (time === core.alarm) return;
  const { timer } = core;
  if (time === Infinity) timer.control = 0;
  else {
    timer.compare = time;
    if (core.alarm === Infinity) timer.control = TimerControl.enable;
  }
  core.alarm = time;
}
