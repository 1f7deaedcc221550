// Faults. The kernel has no policy for any of them: it makes a call to the thread's fault handler,
// in the thread's name, and the thread goes on when that call is answered.
//
// A fault is routed, checked and queued like any other call, so this file only builds the message
// and uses routing.ts and rendezvous.ts. Timeout faults are raised in budget.ts.

import { FaultStatus } from "../../hw/mmu.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import type { Kernel } from "../kernel.ts";
import type { OwnFault } from "../memory/user_memory.ts";
import type { Capability } from "../objects/capability.ts";
import type { CallTable, Endpoint } from "../objects/objects.ts";
import type { Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { send } from "./rendezvous.ts";
import { suspendForFault } from "./result.ts";
import { checkRequest, route } from "./routing.ts";

/** The index of the program counter's low half in a register file. */
const PC = 64;
/** What fits in the message of a `crashed` fault. */
const MAX_REASON_BYTES = 940;

/** False if the handler has no fitting method for this kind of fault. */
export function sendFault(
  kernel: Kernel,
  sender: Sender,
  handler: Capability<Endpoint | CallTable> | undefined,
  kind: number,
  fault: Values,
): boolean {
  const found = route(handler, "fault", kind);
  if (!found) return false;
  try {
    found.method.request.encode(sender.outgoing, fault);
    send(kernel, sender, checkRequest(kernel, sender, found, "fault", true));
    return true;
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  }
}

/** Sends a fault to the thread's handler. One that the handler cannot take counts as a crash. */
export function raiseFault(kernel: Kernel, thread: Thread, kind: number, fault: Values): void {
  if (sendFault(kernel, thread, thread.faultHandler, kind, fault)) return;
  const name = Object.entries(FaultKind).find(([, each]) => each === kind)![0];
  // @bound 8: no fault has more fields
  const fields = Object.entries(fault).map(([field, value]) =>
    `${field} ${typeof value === "number" ? `0x${value.toString(16)}` : value}`
  );
  raiseCrash(kernel, thread, `a fault that no server handles (${name}: ${fields.join(", ")})`);
}

/** Tells the thread's handler that it cannot go on. If nobody takes even that, it is suspended. */
export function raiseCrash(kernel: Kernel, thread: Thread, fullReason: string): void {
  const start = fullReason.slice(0, MAX_REASON_BYTES);
  const { read } = new TextEncoder().encodeInto(start, new Uint8Array(MAX_REASON_BYTES));
  const reason = fullReason.slice(0, read);
  if (sendFault(kernel, thread, thread.faultHandler, FaultKind.crashed, { reason })) return;
  suspendForFault(kernel, thread, reason);
}

/** The kernel met an absent page of the thread's own, such as its IPC buffer. */
export function raiseOwnFault(kernel: Kernel, thread: Thread, fault: OwnFault): void {
  const message = pageFault(thread, fault.address, fault.write ? "write" : "read", fault.status);
  raiseFault(kernel, thread, FaultKind.page, message);
}

/** A page fault's message, from the MMU's fault status code. */
export function pageFault(
  thread: Thread,
  address: number,
  access: "read" | "write" | "execute",
  status: number,
  leasedLength: number = 0,
): Values {
  const kind = status & ~3;
  const cause = kind === FaultStatus.permission
    ? "permission"
    : kind === FaultStatus.accessFlag
    ? "accessFlag"
    : "translation";
  return {
    address: fitWord(address),
    access,
    cause,
    pc: pcOf(thread),
    leased: leasedLength > 0,
    length: leasedLength,
  };
}

export function pcOf(thread: Thread): number {
  return thread.buffer ? 0 : fitWord(readRegister(thread.registers.halves, PC));
}

/** The 64-bit register whose low half is at `index`. Above 2^53 it is rounded. */
export function readRegister(halves: Uint32Array, index: number): number {
  return halves[index + 1]! * 2 ** 32 + halves[index]!;
}

/** The largest registers round up to 2^64, which no word of a message holds. */
export function fitWord(value: number): number {
  return Math.min(value, 2 ** 64 - 2048);
}
