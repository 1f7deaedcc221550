// Gives a thread the core, and turns the way that it comes back into a system call or a fault.

import { FaultStatus } from "../hw/mmu.ts";
import { type HostWorker, Stop } from "../host/worker/host_worker.ts";
import { At } from "../libsos/abi/buffer.ts";
import { FaultKind } from "../libsos/abi/faults.ts";
import type { Core } from "./core.ts";
import { Cost } from "./costs.ts";
import { dispatcherFaulted, dispatcherResuming } from "./extensions/dispatcher.ts";
import { fitWord, pageFault, pcOf, raiseFault, wideRegister } from "./ipc/faults.ts";
import { writeDelivery } from "./ipc/ipc_buffer.ts";
import type { Kernel } from "./kernel.ts";
import { block } from "./scheduling/scheduler.ts";
import { raiseOwnFault, syscall } from "./syscall.ts";
import { NO_DELIVERY, NO_TRAP, type Thread } from "./objects/thread.ts";
import { OwnFault } from "./memory/user_memory.ts";

/** Exception classes, in bits 31..26 of ESR_EL1. */
const Class = { svc: 0x15, instructionAbort: 0x20, dataAbort: 0x24 } as const;
const Esr = { classShift: 26, immediate: 0xffff, status: 0x3f, write: 1 << 6 } as const;
/** Indexes of registers' low halves. */
const X = { 0: 0, 1: 2, 2: 4, 7: 14, 8: 16 } as const;

/** Between looks at the host's clock and event loop. About a quarter of a millisecond. */
const MAX_INSTRUCTIONS = 500_000;
const MAX_REASON_BYTES = 940;
/** Physical page 0 stays empty, as the table of threads that have no address space. */
const EMPTY_ROOT = 0;

/** Does the kernel's business with a thread before it may run. False if there was none. */
export function settleAffairs(kernel: Kernel, thread: Thread): boolean {
  if (thread.work.length > 0) {
    kernel.workStep(thread.work);
  } else if (thread.restart) {
    kernel.spend(Cost.entry);
    syscall(kernel, thread);
  } else {
    try {
      if (thread.delivery !== NO_DELIVERY) writeDelivery(kernel, thread);
    } catch (error) {
      if (!(error instanceof OwnFault)) throw error;
      raiseOwnFault(kernel, thread, error);
      return true;
    }
    if (thread.dispatcher !== 0 && dispatcherResuming(kernel, thread)) return true;
    if (!thread.interruptPending) return false;
    thread.interruptPending = thread.cancelRequested = false;
    const argument = BigInt(thread.trapArgumentHigh) << 32n | BigInt(thread.trapArgumentLow);
    const { trap } = thread;
    raiseFault(kernel, thread, FaultKind.interrupted, { trap, argument, pc: pcOf(thread) });
  }
  return true;
}

export function runA64(kernel: Kernel, core: Core, thread: Thread, nanoseconds: number): void {
  if (kernel.observer?.holds?.(thread)) return block(thread, "suspended");
  const { cpu } = core;
  // The host's time for this is charged to nobody.
  if (cpu.prepare() && !kernel.counter.virtual) core.time = kernel.counter.now();
  const space = thread.addressSpace?.object;
  core.load(thread);
  cpu.mmu.setRoot(space?.physical ?? EMPTY_ROOT, space?.asid ?? 0);
  if (space) space.cores |= 1 << core.id;
  thread.trap = NO_TRAP;
  const exception = kernel.observer?.entering?.(thread)
    ? cpu.step()
    : cpu.run(Math.min(nanoseconds, MAX_INSTRUCTIONS));
  kernel.counters.instructions += cpu.executed;
  kernel.spend(cpu.executed);
  if (kernel.observer?.left?.(thread, core, exception) || !exception) return;
  kernel.spend(Cost.entry);
  cpu.clearExclusive();
  takeException(kernel, thread, cpu.esr >>> 0, cpu.far);
}

function takeException(kernel: Kernel, thread: Thread, esr: number, address: number): void {
  const { halves } = thread.registers;
  const exceptionClass = esr >>> Esr.classShift;
  if (exceptionClass === Class.svc && (esr & Esr.immediate) === 0) {
    thread.trap = halves[X[8]]!;
    thread.trapArgumentLow = halves[0]!;
    thread.trapArgumentHigh = halves[1]!;
    syscall(kernel, thread);
  } else if (exceptionClass === Class.svc && (esr & Esr.immediate) === 1) {
    thread.syscall = wideRegister(halves, X[7]);
    thread.target = wideRegister(halves, X[0]);
    thread.source = wideRegister(halves, X[1]);
    thread.replyPointer = wideRegister(halves, X[2]);
    syscall(kernel, thread);
  } else takeFault(kernel, thread, esr, fitWord(address));
}

function takeFault(kernel: Kernel, thread: Thread, esr: number, address: number): void {
  const fetching = esr >>> Esr.classShift === Class.instructionAbort;
  const status = esr & Esr.status;
  const isPageFault = (fetching || esr >>> Esr.classShift === Class.dataAbort) &&
    status < FaultStatus.external;
  if (thread.dispatcher !== 0 && dispatcherFaulted(kernel, thread, isPageFault, address, esr)) {
    return;
  }
  if (isPageFault) {
    const access = fetching ? "execute" : esr & Esr.write ? "write" : "read";
    raiseFault(kernel, thread, FaultKind.page, pageFault(thread, address, access, status));
  } else raiseFault(kernel, thread, FaultKind.exception, { esr, address, pc: pcOf(thread) });
}

/** Deals with a worker that has stopped for the reason `stop`. */
export function workerStopped(
  kernel: Kernel,
  thread: Thread,
  worker: HostWorker,
  stop: number,
): void {
  kernel.spend(worker.virtualNanoseconds + Cost.entry);
  if (stop === Stop.call) {
    const { halves } = thread.buffer!;
    thread.syscall = halves[At.syscall]!;
    thread.target = halves[At.target]!;
    thread.source = halves[At.source]!;
    thread.replyPointer = halves[At.reply]!;
    syscall(kernel, thread);
  } else if (stop === Stop.failed) {
    worker.kill();
    thread.worker = undefined;
    raiseCrash(kernel, thread, worker.failure);
  }
}

export function raiseCrash(kernel: Kernel, thread: Thread, reason: string): void {
  const { read } = new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES));
  raiseFault(kernel, thread, FaultKind.crashed, { reason: reason.slice(0, read) });
}
