// Dispatchers: A64 threads that hear of their preemptions, faults and messages by upcall, so that
// they can schedule threads of their own. `Dispatcher` lays out the memory that they share with the
// kernel. A dispatcher is disabled while it is in its own scheduler. The table says where its
// registers are saved, and which upcall is made:
//
//   event        enabled                       disabled
//   preemption   enabled area, then `run`      disabled area, and back from there
//   page fault   enabled area, `pageFault`     trap area, `pageFaultDisabled`
//   exception    trap area, `trap`             trap area, `trap`
//   message      enabled area, `message`       `pending` is set
//
// The shared memory need not be pinned: while it is absent, the thread is treated like any other.
// The kernel reaches this file only through hooks.ts.

import { RegisterImage, Syscall } from "../../libsos/abi/buffer.ts";
import { Dispatcher } from "../../libsos/abi/dispatcher.ts";
import { copyCost } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import { restoreRegisters, saveRegisters } from "../objects/register_image.ts";
import { NO_DELIVERY, NO_TRAP, type Thread } from "../objects/thread.ts";
import { sharedWith } from "../memory/user_memory.ts";

const PC = RegisterImage.pc / 8;

export interface DispatcherState {
  /** Of the memory that it shares with the kernel. */
  address: number;
  /** It was preempted while disabled, and goes on from the disabled save area. */
  savedDisabled: boolean;
}

/** A dispatcher's shared memory, while that is resident. */
class Shared {
  constructor(readonly kernel: Kernel, readonly thread: Thread, readonly view: DataView) {}

  static of(kernel: Kernel, thread: Thread): Shared | undefined {
    const view = sharedWith(kernel, thread, thread.dispatcher!.address, Dispatcher.size);
    return view && new Shared(kernel, thread, view);
  }

  get(field: number): bigint {
    return this.view.getBigUint64(field, true);
  }

  get disabled(): boolean {
    const pc = this.thread.registers.x[PC]!;
    return this.get(Dispatcher.disabled) !== 0n ||
      (pc >= this.get(Dispatcher.criticalStart) && pc < this.get(Dispatcher.criticalEnd));
  }

  area(offset: number): Uint8Array {
    this.kernel.spend(copyCost(RegisterImage.size));
    return new Uint8Array(this.view.buffer, this.view.byteOffset + offset, RegisterImage.size);
  }

  /** False if there is no such entry. */
  upcall(entry: number, area: number | undefined, ...values: number[]): boolean {
    const { thread, thread: { registers } } = this;
    const pc = this.get(entry);
    if (pc === 0n) return false;
    if (area !== undefined) saveRegisters(registers, this.area(area));
    this.view.setBigUint64(Dispatcher.disabled, 1n, true);
    registers.x.set([thread.dispatcher!.address, ...values].map(BigInt));
    registers.x[PC] = pc;
    thread.loadedOn?.cpu.clearExclusive();
    thread.syscall.trap = NO_TRAP;
    return true;
  }

  /** Starts the `message` upcall, and has the thread make its receive first. */
  receive(area: number | undefined, number: number): boolean {
    const { syscall } = this.thread;
    if (!this.upcall(Dispatcher.message, area)) return false;
    this.view.setBigUint64(Dispatcher.pending, 0n, true);
    syscall.number = number;
    syscall.source = Number(this.get(Dispatcher.source));
    syscall.reply = Number(this.get(Dispatcher.reply));
    return syscall.restart = true;
  }
}

export function preempted(kernel: Kernel, thread: Thread): void {
  // Between a system call and its next instruction, it goes on from where it is.
  const { syscall, delivery } = thread;
  if (syscall.trap !== NO_TRAP || syscall.restart || delivery.kind !== NO_DELIVERY) return;
  const shared = !thread.dispatcher!.savedDisabled && Shared.of(kernel, thread);
  if (!shared) return;
  if (!shared.disabled) return void shared.upcall(Dispatcher.run, Dispatcher.enabledArea);
  saveRegisters(thread.registers, shared.area(Dispatcher.disabledArea));
  thread.dispatcher!.savedDisabled = true;
}

/** The dispatcher is about to run. True if it has a message to receive first. */
export function resuming(kernel: Kernel, thread: Thread): boolean {
  const shared = Shared.of(kernel, thread);
  if (shared && thread.dispatcher!.savedDisabled) {
    restoreRegisters(thread.registers, shared.area(Dispatcher.disabledArea));
  }
  thread.dispatcher!.savedDisabled = false;
  const source = shared && thread.space?.slots.get(Number(shared.get(Dispatcher.source)))?.object;
  if (source?.type !== "endpoint" && source?.type !== "notification") return false;
  if (!thread.hasWaiting(source)) return false;
  if (!shared!.disabled) return shared!.receive(Dispatcher.enabledArea, Syscall.tryReceive);
  shared!.view.setBigUint64(Dispatcher.pending, 1n, true);
  return false;
}

/** False if the dispatcher leaves this exception to its fault handler. */
export function faulted(
  kernel: Kernel,
  thread: Thread,
  isPageFault: boolean,
  address: number,
  esr: number,
): boolean {
  const shared = Shared.of(kernel, thread);
  if (!shared) return false;
  if (!isPageFault) return shared.upcall(Dispatcher.trap, Dispatcher.trapArea, address, esr);
  return shared.disabled
    ? shared.upcall(Dispatcher.pageFaultDisabled, Dispatcher.trapArea, address, esr)
    : shared.upcall(Dispatcher.pageFault, Dispatcher.enabledArea, address, esr);
}

/** A disabled dispatcher's yield does not return. True if it now waits for a message. */
export function yielded(kernel: Kernel, thread: Thread): boolean {
  const shared = Shared.of(kernel, thread);
  if (!shared?.disabled) return false;
  const idle = shared.get(Dispatcher.hasWork) === 0n && shared.get(Dispatcher.source) !== 0n;
  if (idle && shared.receive(undefined, Syscall.receive)) return true;
  shared.upcall(Dispatcher.run, undefined);
  return false;
}
