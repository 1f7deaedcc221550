// The kernel's side of the GIC: its own timer, interrupts between cores, and those of drivers.

import { Irq } from "../hw/board.ts";
import { TimerControl } from "../hw/devices/generic_timer.ts";
import {
  CpuControl,
  CpuInterface,
  Distributor,
  INTERRUPT_ID_MASK,
  SoftwareInterrupt,
  SPURIOUS,
} from "../hw/devices/gic.ts";
import type { Core } from "./core.ts";
import { Cost } from "./costs.ts";
import type { Kernel } from "./kernel.ts";
import { signal } from "./ipc/notification.ts";
import type { IrqHandler } from "./objects/objects.ts";
import type { Thread } from "./objects/thread.ts";

/** Software-generated interrupts. */
export const Ipi = { reschedule: 0, shootdown: 1 } as const;
export const FIRST_SHARED_IRQ = 32;

export function setEnabled(core: Core, irq: number, enabled: boolean): void {
  const base = enabled ? Distributor.setEnable : Distributor.clearEnable;
  core.distributor.write(base + 4 * (irq >> 5), 1 << irq);
}

export function initialiseInterrupts(core: Core): void {
  core.distributor.write(Distributor.control, 1);
  core.interrupts.write(CpuInterface.priorityMask, 0xff);
  core.interrupts.write(CpuInterface.control, CpuControl.enable);
  for (const irq of [Ipi.reschedule, Ipi.shootdown, Irq.physicalTimer]) setEnabled(core, irq, true);
}

/** Sends a shared interrupt to its handler's core. */
export function target({ irq, core }: IrqHandler): void {
  if (irq < FIRST_SHARED_IRQ) return;
  const [offset, shift] = [Distributor.targets + (irq & ~3), 8 * (irq & 3)];
  const others = core.distributor.read(offset) & ~(0xff << shift);
  core.distributor.write(offset, others | 1 << core.id + shift);
}

export function interruptCore(kernel: Kernel, core: Core, ipi: number): void {
  // An idle core has been asleep up to now, however far back its last work was.
  if (!core.current) core.time = Math.max(core.time, kernel.counter.now());
  const request = 1 << core.id + SoftwareInterrupt.targetsShift | ipi;
  kernel.core.distributor.write(Distributor.softwareInterrupt, request);
}

/** Brings a thread that runs on another core into the kernel. */
export function nudge(kernel: Kernel, { runningOn }: Thread): void {
  if (runningOn && runningOn !== kernel.core) interruptCore(kernel, runningOn, Ipi.reschedule);
}

/** There is no tick: the timer is set for the next moment at which something must change. */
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

export function takeInterrupt(kernel: Kernel, core: Core): void {
  const acknowledged = core.interrupts.read(CpuInterface.acknowledge);
  const irq = acknowledged & INTERRUPT_ID_MASK;
  if (irq === SPURIOUS) return;
  kernel.observer?.interrupt?.(core, irq);
  kernel.spend(Cost.interrupt);
  core.cpu.clearExclusive();
  if (irq === Irq.physicalTimer) setAlarm(core, Infinity);
  else if (irq === Ipi.shootdown) {
    for (const invalidate of core.shootdowns.splice(0)) {
      invalidate();
    }
  } else if (irq !== Ipi.reschedule) {
    setEnabled(core, irq, false);
    const cap = core.handlers.get(irq)?.notification;
    if (cap?.object) signal(kernel, cap.object, cap.badge);
  }
  core.interrupts.write(CpuInterface.endOfInterrupt, acknowledged);
}
