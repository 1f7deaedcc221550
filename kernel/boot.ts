// Making the first thread, which becomes the root server.
//
// It is given all authority: the memory, the cores' time, the interrupts and the devices. The kernel
// keeps none back, so who may do what is decided outside it. These objects, and the handlers of
// interrupts, are the only ones that are not paid for from an untyped.

import type { RegisterDevice } from "../hw/devices/register_device.ts";
import { type CapPointer, PAGE_SIZE } from "../libsos/abi/buffer.ts";
import { MAX_PRIORITY, Registers } from "../libsos/abi/objects.ts";
import { describe, type Protocol } from "../libsos/abi/protocol.ts";
import { Capability, CSpace } from "./objects/capability.ts";
import { Interface } from "./ipc/checker.ts";
import { bindThread } from "./scheduling/donation.ts";
import type { Kernel } from "./kernel.ts";
import {
  Device,
  type DeviceMethods,
  IrqControl,
  type KernelObject,
  SchedControl,
  WorkerControl,
} from "./objects/objects.ts";
import { SchedContext } from "./scheduling/sched_context.ts";
import { Thread } from "./objects/thread.ts";
import { Untyped } from "./objects/untyped.ts";

const ROOT_SLOTS = 1 << 18;
const ROOT_TIME_SLICE = 5_000_000;

/** A host device, and the protocol that its methods follow. */
export interface DeviceEntry {
  protocol: Protocol;
  device: object;
  /**
   * Set if its answers come from outside the machine, and belong in a recording. A replay calls
   * only the methods in `repeated`.
   */
  outside?: { repeated?: string[] };
}

export interface RootThread {
  thread: Thread;
  caps: Record<string, CapPointer>;
}

/** The thread is left suspended, with no code. */
export function createRoot(kernel: Kernel, devices: Record<string, DeviceEntry>): RootThread {
  const memory = new Untyped();
  // Page 0 is the empty table.
  memory.physical = memory.untouchedFrom = PAGE_SIZE;
  memory.bytes = kernel.ram.size - PAGE_SIZE;
  const context = new SchedContext(kernel.cores[0]!);
  context.configure(ROOT_TIME_SLICE, ROOT_TIME_SLICE, undefined, 0);
  const cspace = new CSpace(ROOT_SLOTS);
  const thread = new Thread();
  thread.name = "root";
  thread.priority = thread.maxPriority = MAX_PRIORITY;
  thread.cspace = new Capability(cspace);
  bindThread(kernel, context, thread);

  const objects: Record<string, KernelObject> = {
    memory,
    self: thread,
    context,
    irqControl: new IrqControl(),
    workerControl: new WorkerControl(),
  };
  for (const core of kernel.cores) objects[`schedControl${core.id}`] = new SchedControl(core);
  for (const [name, { protocol, device }] of Object.entries(devices)) {
    objects[name] = new Device(name, new Interface([describe(protocol)]), device as DeviceMethods);
  }
  const caps = Object.entries(objects).map(([name, object]) => [
    name,
    cspace.fill(cspace.choose(), new Capability(object)),
  ]);
  return { thread, caps: Object.fromEntries(caps) };
}

/** A device's registers, as something that a capability can be to. */
export function registersEntry(registers: RegisterDevice): DeviceEntry {
  const device = {
    read: ({ offset }: { offset: number }) => ({ value: registers.read(offset) >>> 0 }),
    write: ({ offset, value }: { offset: number; value: number }) => registers.write(offset, value),
  };
  return { protocol: Registers, device };
}
