// Taking an interrupt.
//
// Drivers are servers, so all that the kernel does with a device's interrupt is to mask it and to
// signal the driver's notification. Its own timer and the reschedule IPI need no handler at all:
// they have brought the core into the kernel, and its next step runs the scheduler.

import { Irq } from "../hw/board.ts";
import { CpuInterface, INTERRUPT_ID_MASK, SPURIOUS } from "../hw/devices/gic.ts";
import type { Core } from "./core.ts";
import { Cost } from "./costs.ts";
import { Ipi, setAlarm, setIrqEnabled } from "./gic.ts";
import { signal } from "./ipc/notification.ts";
import type { Kernel } from "./kernel.ts";
import { takeShootdown } from "./memory/address_space.ts";

export function takeInterrupt(kernel: Kernel, core: Core): void {
  const acknowledged = core.cpuInterface.read(CpuInterface.acknowledge);
  const irq = acknowledged & INTERRUPT_ID_MASK;
  if (irq === SPURIOUS) return;
  kernel.observer?.interrupt?.(core, irq);
  kernel.spend(Cost.interrupt);
  core.cpu.clearExclusive();
  if (irq === Irq.physicalTimer) {
    setAlarm(core, Infinity);
  } else if (irq === Ipi.shootdown) {
    takeShootdown(kernel, core);
  } else if (irq !== Ipi.reschedule) {
    setIrqEnabled(core, irq, false);
    const cap = core.handlers.get(irq)?.notification;
    if (cap?.object) signal(kernel, cap.object, cap.badge);
  }
  core.cpuInterface.write(CpuInterface.endOfInterrupt, acknowledged);
}
