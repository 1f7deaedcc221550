// The kernel's objects that a guest is made of: one run of frames, an address space that maps it,
// and for each processor a thread, a virtual processor and a scheduling context.

import { type CapPointer, PAGE_SIZE, PageRights, Rights } from "../../../libsos/abi/buffer.ts";
import {
  AddressSpace,
  Frames,
  MAX_EXTRA_REFILLS,
  MAX_PAGES_PER_MAP,
  SchedContext,
  SchedControl,
  Thread,
  Untyped,
} from "../../../libsos/abi/objects.ts";
import { Exits, Vcpu } from "../../../libsos/abi/vcpu.ts";
import { boot, capability } from "../../../libsos/ipc/boot.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { cspace, mint, retype } from "../../../libsos/ipc/objects.ts";
import type { MonitorConfig } from "../../../libsos/protocol/vmm.ts";
import { RAM_BASE } from "../board/layout.ts";
import type { GuestMemory, Processor } from "../ports.ts";

/** How long a processor runs before other threads of its priority get a turn. */
const TIME_SLICE = 5_000_000;

function createContext(
  core: number,
  terms: { budget: number; period: number; extraRefills?: number; parent?: CapPointer },
): CapPointer {
  const context = retype(capability("memory"), "context");
  connect(SchedControl, capability(`schedControl${core}`)).configure({ context, ...terms });
  return context;
}

function mapRam(space: CapPointer, frames: CapPointer, count: number): void {
  const addressSpace = connect(AddressSpace, space);
  const rights = PageRights.read | PageRights.write | PageRights.execute;
  for (let page = 0; page < count;) {
    const address = RAM_BASE + page * PAGE_SIZE;
    const pages: number[] = [];
    for (let next = page; next < count && pages.length < MAX_PAGES_PER_MAP;) pages.push(next++);
    const { mapped } = addressSpace.map({ frames, address, pages, rights, zero: false });
    page += mapped;
    if (mapped === pages.length) continue;
    const table = retype(capability("memory"), "pageTable");
    addressSpace.installTable({ table, address: address + mapped * PAGE_SIZE });
  }
}

function createMemory(space: CapPointer, bytes: number): GuestMemory {
  const run = retype(capability("memory"), "frames", bytes / PAGE_SIZE);
  mapRam(space, run, bytes / PAGE_SIZE);
  const frames = connect(Frames, run);
  return {
    contains: (address, length) => address >= RAM_BASE && address + length <= RAM_BASE + bytes,
    read: (address, into) => frames.read({ offset: address - RAM_BASE, into }),
    write: (address, from) => frames.write({ offset: address - RAM_BASE, from }),
  };
}

function createProcessor(
  index: number,
  addressSpace: CapPointer,
  context: CapPointer,
  priority: number,
): Processor {
  const memory = capability("memory");
  const threadCap = retype(memory, "thread");
  const thread = connect(Thread, threadCap);
  const vcpu = connect(Vcpu, connect(Untyped, memory).retypeVcpu().cap);
  const faultHandler = mint(capability("ownEndpoint"), {
    badge: index + 1,
    rights: Rights.write,
    protocols: [Exits.name],
  });
  thread.configure({ name: `${boot.name}/cpu${index}`, addressSpace, faultHandler });
  thread.setSchedParams({ authority: capability("self"), priority, context });
  vcpu.bind({ thread: threadCap });
  return {
    start(entry, x0) {
      vcpu.reset({ entry, x0, affinity: index });
      thread.resume();
    },
    stop: () => thread.suspend(),
    setIrq: (irq) => vcpu.setIrq({ irq }),
    used: () => connect(SchedContext, context).status().total,
  };
}

export function createGuest(
  { memoryBytes, cores, priority, budget }: MonitorConfig,
): { memory: GuestMemory; processors: Processor[] } {
  // A monitor that crashed has taken the state of the devices with it, so its guest cannot go on.
  if (boot.restarts > 0) {
    for (const name of ["memory", "ownEndpoint"]) cspace.revoke({ slot: capability(name) });
  }
  const space = retype(capability("memory"), "addressSpace");
  const memory = createMemory(space, memoryBytes);
  // Every processor's time is also charged to this parent, so that they share one budget.
  const parent = budget && createContext(cores[0]!, { ...budget, extraRefills: MAX_EXTRA_REFILLS });
  const processors = cores.map((core, index) => {
    const context = createContext(core, { budget: TIME_SLICE, period: TIME_SLICE, parent });
    return createProcessor(index, space, context, priority);
  });
  return { memory, processors };
}
