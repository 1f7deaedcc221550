// Virtual processors: the kernel's object, and the exits that it sends to a monitor.
//
// A thread that is bound to a virtual processor runs a guest's EL1 and EL0 in place of its own code.
// It is scheduled like any other thread. Its address space is the guest's physical memory, and the
// virtual processors whose threads share an address space are one machine.
//
// The guest takes its own exceptions, and WFI blocks the thread, without the monitor's help. What
// the processor cannot do itself is an exit: a fault, sent to the thread's fault handler. The
// interrupt controller and every other device are the monitor's.

import { bool, call, cap, oneOf, protocol, range, u32, u64 } from "./protocol.ts";

/** A guest's physical addresses have this many bits, as a Cortex-A53's do. */
export const GUEST_ADDRESS_BITS = 40;

const guestAddress = range(0, 2 ** GUEST_ADDRESS_BITS - 1);

/** Made by `Untyped.retypeVcpu`. */
export const Vcpu = protocol("vcpu", {
  /**
   * Binds a suspended A64 thread, and resets as `reset` does with zeros. EBUSY if the thread is not
   * suspended, or if either is bound already. Deleting one of the two suspends the thread.
   */
  bind: call({ thread: cap }, {}),
  /**
   * Puts the processor in its state after power-on: at EL1, with the MMU and the timer off and all
   * interrupts masked. `affinity` is the low 24 bits of MPIDR_EL1. EBUSY unless the thread is
   * suspended; `Thread.resume` then starts it. The IRQ line keeps its level.
   */
  reset: call({ entry: guestAddress, x0: u64, affinity: range(0, 2 ** 24 - 1) }, {}),
  /** Sets the level of the IRQ line. A high line ends a WFI, even while the guest masks it. */
  setIrq: call({ irq: bool }, {}),
  /** For messages to people. `waiting` means that it is in a WFI. The rest are EL1's registers. */
  status: call({}, { pc: u64, pstate: u32, waiting: bool, elr: u64, esr: u32, far: u64 }),
});

/** Further kinds of fault, numbered after those of `FaultKind`. */
export const ExitKind = { mmio: 6, unmapped: 7, hypercall: 8, timer: 9 } as const;

/**
 * What a monitor serves on the fault endpoint of a bound thread. The badge tells it which one.
 *
 * Every exit carries `timer`, the level of the virtual timer's line (PPI 27 on most boards). A line
 * that falls causes no exit of its own, so the monitor takes the level from each exit before it does
 * anything else. Every answer carries `irq`, which sets the IRQ line as `Vcpu.setIrq` does.
 *
 * An exit takes effect only when it is answered. If the thread is suspended first, it runs the same
 * instruction again when it is resumed.
 */
export const Exits = protocol("exits", {
  /**
   * A load or store of 1, 2, 4 or 8 bytes, within one page, met an address that is not mapped with
   * that right. `value` is little-endian, in the low `size` bytes: the request's is what is stored,
   * and the answer's is what is loaded. With `abort` the guest takes an external abort, and with
   * `retry` it makes the access again, after the monitor has mapped the page.
   */
  mmio: call(
    { timer: bool, address: guestAddress, size: range(1, 8), write: bool, value: u64 },
    { irq: bool, outcome: oneOf(["done", "abort", "retry"]), value: u64 },
    { fault: ExitKind.mmio },
  ),

  /**
   * Any other access met such an address: a fetch, a walk of the guest's page tables, or a load or
   * store that is too wide for `mmio`, or is exclusive or ordered.
   */
  unmapped: call(
    { timer: bool, address: guestAddress, access: oneOf(["read", "write", "execute"]) },
    { irq: bool, outcome: oneOf(["abort", "retry"]) },
    { fault: ExitKind.unmapped },
  ),

  /** `HVC` or `SMC` at EL1. The guest goes on after it, with the answer in x0 to x3. */
  hypercall: call(
    { timer: bool, immediate: range(0, 0xffff), x0: u64, x1: u64, x2: u64, x3: u64 },
    { irq: bool, x0: u64, x1: u64, x2: u64, x3: u64 },
    { fault: ExitKind.hypercall },
  ),

  /** The timer's line is high, and the last exit said that it was low. The counter runs at 1 GHz. */
  timer: call({ timer: bool }, { irq: bool }, { fault: ExitKind.timer }),
});
