// Faults become calls, made on the faulting thread's behalf to its handler.

import { FaultStatus } from "../../hw/mmu.ts";
import { Label } from "../../libsos/abi/buffer.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import { FaultKind } from "../../libsos/abi/faults.ts";
import type { Capability } from "../objects/capability.ts";
import { send } from "./rendezvous.ts";
import type { Kernel } from "../kernel.ts";
import type { CallTable, Endpoint } from "../objects/objects.ts";
import { prepare, route } from "./routing.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import { block } from "../scheduling/scheduler.ts";
import { Thread } from "../objects/thread.ts";

/** Indexes of the low halves in a register file. */
export const PC = 64;

export function wideRegister(halves: Uint32Array, index: number): number {
  return halves[index + 1]! * 2 ** 32 + halves[index]!;
}

export function pcOf(thread: Thread): number {
  // The largest values round up to 2^64, which no word holds.
  return thread.buffer ? 0 : fitWord(wideRegister(thread.registers.halves, PC));
}

export function fitWord(value: number): number {
  return Math.min(value, 2 ** 64 - 2048);
}

/** Sends a fault from `sender`. False if the handler has no fitting method for it. */
export function sendFault(
  kernel: Kernel,
  sender: Thread,
  handler: Capability<Endpoint | CallTable> | undefined,
  kind: number,
  fault: Values,
): boolean {
  const found = route(handler, "fault", kind);
  if (!found) return false;
  try {
    found.method.request.codec.encode(sender.outgoing.begin(Label.plain), fault);
    send(kernel, sender, prepare(kernel, sender, found, "fault", true));
    return true;
  } catch (error) {
    if (error instanceof Failure) return false;
    throw error;
  }
}

export function raiseFault(kernel: Kernel, thread: Thread, kind: number, fault: Values): void {
  if (sendFault(kernel, thread, thread.faultHandler, kind, fault)) return;
  const fields = Object.entries(fault).map(([name, value]) =>
    `${name} ${typeof value === "number" ? `0x${value.toString(16)}` : value}`
  );
  unhandled(kernel, thread, String(fault.reason ?? `a fault with ${fields.join(", ")}`));
}

export function unhandled(kernel: Kernel, thread: Thread, reason: string): void {
  block(thread, "suspended");
  thread.blockedOn = undefined;
  kernel.onUnhandledFault(thread, reason);
}

export type PageAccess = "read" | "write" | "execute";

/** A page fault's message, from the MMU's fault status code. */
export function pageFault(
  thread: Thread,
  address: number,
  access: PageAccess,
  status: number,
  leasedLength: number = 0,
): Values {
  const kind = status & ~3;
  const cause = kind === FaultStatus.permission
    ? "permission"
    : kind === FaultStatus.accessFlag
    ? "accessFlag"
    : "translation";
  const leased = leasedLength > 0;
  return {
    address: fitWord(address),
    access,
    cause,
    pc: pcOf(thread),
    leased,
    length: leasedLength,
  };
}

/** False if the thread has no timeout handler, and should simply wait for budget. */
export function raiseTimeout(kernel: Kernel, thread: Thread, context: SchedContext): boolean {
  if (!thread.timeoutHandler?.object) return false;
  const fault = { badge: context.badge, consumed: context.takeConsumed() };
  return sendFault(kernel, thread, thread.timeoutHandler, FaultKind.timeout, fault);
}

/** Tells a parent context's scheduler that it has run out, unless the last report is still open. */
export function reportExhausted(kernel: Kernel, context: SchedContext): void {
  if (!context.scheduler?.object) return;
  const messenger = context.messenger ??= new Thread();
  if (messenger.state !== "suspended") return;
  messenger.name = "an exhausted context";
  messenger.finished = () => {};
  const fault = { badge: context.badge, consumed: context.takeConsumed() };
  sendFault(kernel, messenger, context.scheduler, FaultKind.timeout, fault);
}
