// The methods that hand interrupts to drivers.
//
// An interrupt has at most one handler. It is masked when it arrives (see interrupts.ts), and stays
// so until its driver acknowledges it, so a device cannot flood the kernel.

import { Irq } from "../../hw/board.ts";
import { INTERRUPT_COUNT } from "../../hw/devices/gic.ts";
import type { CapPointer } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type * as Objects from "../../libsos/abi/objects.ts";
import { Capability } from "../objects/capability.ts";
import { FIRST_SHARED_IRQ, setIrqEnabled, setIrqTarget } from "../gic.ts";
import { deleteCap } from "../lifetime.ts";
import { type IrqControl, IrqHandler } from "../objects/objects.ts";
import type { Implementation } from "./invocation.ts";

export const irqControlMethods: Implementation<typeof Objects.IrqControl, IrqControl> = {
  get({ irq, core: id }, { kernel, caller, cap }) {
    const core = kernel.cores[id];
    if (!core) throw new Failure(Errno.EINVAL, `core: the machine has ${kernel.cores.length}`);
    if (irq >= INTERRUPT_COUNT) {
      throw new Failure(Errno.EINVAL, `irq: the GIC has ${INTERRUPT_COUNT}`);
    }
    if (irq === Irq.physicalTimer || core.handlers.has(irq)) {
      throw new Failure(Errno.EBUSY, `irq: ${irq} already has a handler`);
    }
    const space = caller.space!;
    const slot = space.choose();
    const handler = new IrqHandler(irq, core);
    for (const each of irq < FIRST_SHARED_IRQ ? [core] : kernel.cores) {
      each.handlers.set(irq, handler);
    }
    setIrqTarget(handler);
    return { cap: space.fill(slot, new Capability(handler, cap)) as CapPointer };
  },
};

export const irqHandlerMethods: Implementation<typeof Objects.IrqHandler, IrqHandler> = {
  bind({ notification }, invocation) {
    const { kernel, object } = invocation;
    const old = object.notification;
    object.notification = invocation.capOrNone(notification, "notification", "notification")
      ?.derive();
    deleteCap(kernel, old);
    setIrqEnabled(object.core, object.irq, object.notification !== undefined);
  },

  acknowledge(_, { object }) {
    setIrqEnabled(object.core, object.irq, object.notification?.object !== undefined);
  },
};
