// Running a thread, and turning the way that it comes back into a system call or a fault.
//
// There are two kinds of thread. An A64 thread runs on the emulated CPU until that takes an
// exception, which the kernel handles as an EL1 exception vector would. A worker runs on the host
// until it exits. From `syscall` and `raiseFault` on, the kernel treats both alike.
//
// Only this file runs the CPU, or lends it to a guest (see virtualization/). step.ts calls it.

import { FaultStatus } from "../hw/mmu.ts";
import { At } from "../libsos/abi/buffer.ts";
import { FaultKind } from "../libsos/abi/faults.ts";
import type { Core } from "./core.ts";
import { Cost } from "./costs.ts";
import * as hooks from "./extensions/hooks.ts";
import type { Worker, WorkerExit } from "./host.ts";
import { writeOutput } from "./ipc/enclosures.ts";
import {
  fitWord,
  pageFault,
  pcOf,
  raiseCrash,
  raiseFault,
  raiseOwnFault,
  readRegister,
} from "./ipc/faults.ts";
import { writeDelivery } from "./ipc/ipc_buffer.ts";
import type { Kernel } from "./kernel.ts";
import { OwnFault } from "./memory/user_memory.ts";
import { NO_DELIVERY, NO_TRAP, type Thread } from "./objects/thread.ts";
import { block } from "./scheduling/scheduler.ts";
import { syscall } from "./syscall.ts";

/** Exception classes, in bits 31..26 of ESR_EL1. */
const Class = { svc: 0x15, instructionAbort: 0x20, dataAbort: 0x24 } as const;
const Esr = { classShift: 26, immediate: 0xffff, status: 0x3f, write: 1 << 6 } as const;
/** Indexes of the registers' low halves. */
const X = { 0: 0, 1: 2, 2: 4, 7: 14, 8: 16 } as const;

/** The longest run, after which the host can look at its clock. About a quarter of a millisecond. */
const MAX_INSTRUCTIONS = 500_000;
/** Physical page 0 stays empty, as the page table of threads that have no address space. */
const EMPTY_ROOT = 0;

/** Does one thing that must be done before the thread runs. False if it can run now. */
export function runPendingWork(kernel: Kernel, thread: Thread): boolean {
  if (!thread.work.isEmpty) {
    kernel.doWork();
    return true;
  }
  if (thread.syscall.restart) {
    kernel.spend(Cost.entry);
    syscall(kernel, thread);
    return true;
  }
  try {
    if (thread.delivery.output) writeOutput(kernel, thread);
    if (thread.delivery.kind !== NO_DELIVERY && !writeDelivery(kernel, thread)) return true;
  } catch (error) {
    if (!(error instanceof OwnFault)) throw error;
    raiseOwnFault(kernel, thread, error);
    return true;
  }
  if (hooks.beforeRun(kernel, thread)) return true;
  if (!thread.interruptPending) return false;
  raiseInterrupted(kernel, thread);
  return true;
}

function raiseInterrupted(kernel: Kernel, thread: Thread): void {
  thread.interruptPending = thread.cancelRequested = false;
  const { trap, trapArgumentLow, trapArgumentHigh } = thread.syscall;
  const argument = BigInt(trapArgumentHigh) << 32n | BigInt(trapArgumentLow);
  raiseFault(kernel, thread, FaultKind.interrupted, { trap, argument, pc: pcOf(thread) });
}

/** Runs an A64 thread for at most `nanoseconds`, and handles the exception that stops it, if any. */
export function runA64(kernel: Kernel, core: Core, thread: Thread, nanoseconds: number): void {
  if (kernel.observer?.holds?.(thread)) return block(thread, "suspended");
  const { cpu } = core;
  // The emulator sets itself up at its first use. That time is the host's, and charged to nobody.
  if (cpu.prepare() && !kernel.counter.virtual) core.time = kernel.counter.now();
  const space = thread.addressSpace?.object;
  core.load(thread);
  cpu.mmu.setRoot(space?.physical ?? EMPTY_ROOT, space?.asid ?? 0);
  if (space) space.cores |= 1 << core.id;
  thread.syscall.trap = NO_TRAP;
  if (thread.vcpu) return thread.vcpu.run(kernel, core, Math.min(nanoseconds, MAX_INSTRUCTIONS));
  const exception = kernel.observer?.entering?.(thread)
    ? cpu.step()
    : cpu.run(Math.min(nanoseconds, MAX_INSTRUCTIONS));
  kernel.counters.instructions += cpu.executed - cpu.stalled;
  kernel.counter.spend(cpu.executed);
  if (kernel.observer?.left?.(thread, core, exception) || !exception) return;
  kernel.spend(Cost.entry);
  cpu.clearExclusive();
  handleException(kernel, thread, cpu.esr >>> 0, cpu.far);
}

function handleException(kernel: Kernel, thread: Thread, esr: number, address: number): void {
  const { syscall: request, registers: { halves } } = thread;
  const isSvc = esr >>> Esr.classShift === Class.svc;
  if (isSvc && (esr & Esr.immediate) === 0) {
    request.trap = halves[X[8]]!;
    request.trapArgumentLow = halves[0]!;
    request.trapArgumentHigh = halves[1]!;
    syscall(kernel, thread);
  } else if (isSvc && (esr & Esr.immediate) === 1) {
    request.number = readRegister(halves, X[7]);
    request.target = readRegister(halves, X[0]);
    request.source = readRegister(halves, X[1]);
    request.reply = readRegister(halves, X[2]);
    syscall(kernel, thread);
  } else handleFault(kernel, thread, esr, fitWord(address));
}

function handleFault(kernel: Kernel, thread: Thread, esr: number, address: number): void {
  const fetching = esr >>> Esr.classShift === Class.instructionAbort;
  const status = esr & Esr.status;
  const isPageFault = (fetching || esr >>> Esr.classShift === Class.dataAbort) &&
    status < FaultStatus.external;
  if (hooks.takesException(kernel, thread, isPageFault, address, esr)) return;
  if (isPageFault) {
    const access = fetching ? "execute" : esr & Esr.write ? "write" : "read";
    raiseFault(kernel, thread, FaultKind.page, pageFault(thread, address, access, status));
  } else raiseFault(kernel, thread, FaultKind.exception, { esr, address, pc: pcOf(thread) });
}

export function handleWorkerExit(
  kernel: Kernel,
  thread: Thread,
  worker: Worker,
  exit: WorkerExit,
): void {
  kernel.counter.spend(worker.virtualNanoseconds);
  kernel.spend(Cost.entry);
  if (exit === "syscall") {
    const request = thread.syscall;
    const { halves } = thread.buffer!;
    request.number = halves[At.syscall]!;
    request.target = halves[At.target]!;
    request.source = halves[At.source]!;
    request.reply = halves[At.reply]!;
    syscall(kernel, thread);
  } else if (exit === "failed") {
    worker.kill();
    thread.worker = undefined;
    raiseCrash(kernel, thread, worker.failure);
  }
}
