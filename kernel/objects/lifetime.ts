// Deleting capabilities and destroying objects.
//
// Whatever can be long is `Work`: steps of bounded cost, with a preemption point between them.
// A step finds its progress in the objects, so others may run, and even delete the same things,
// in between. Work is a stack: what a step defers is finished before that step's next turn.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import {
  ADDRESS_LIMIT,
  type AddressSpace,
  changeRange,
  detach,
  frameAt,
  invalidate,
  removeDescriptor,
} from "../memory/address_space.ts";
import { type Capability, hoistChild } from "./capability.ts";
import type { Counted } from "./counted.ts";
import { recallCourier } from "../extensions/courier.ts";
import { releaseContexts, unbind } from "../scheduling/donation.ts";
import { FIRST_SHARED_IRQ, setEnabled } from "../interrupts.ts";
import type { Kernel } from "../kernel.ts";
import type { KernelObject, Reply } from "./objects.ts";
import { empty, fail, withdraw } from "../ipc/reply.ts";
import type { SchedContext } from "../scheduling/sched_context.ts";
import { replace, unplace } from "../scheduling/scheduler.ts";
import { NO_TRAP, type Thread, type Work } from "./thread.ts";
import type { ThreadQueue } from "../scheduling/thread_queue.ts";

export function deleteCap(kernel: Kernel, cap: Capability | undefined): void {
  const object = cap?.object;
  if (!object) return;
  cap.erase();
  if (!cap.mappedIn?.size) return release(kernel, object);
  // The frames stay referenced until the last mapping made through this capability is gone.
  kernel.defer(() => {
    const [space] = cap.mappedIn!;
    if (space) unmapAuthority(kernel, space, cap, object);
    else release(kernel, object);
    return !space;
  });
}

function unmapAuthority(
  kernel: Kernel,
  space: AddressSpace,
  cap: Capability,
  frames: Counted,
): void {
  cap.mappedIn!.delete(space);
  space.authorities.delete(cap);
  kernel.defer(changeRange(kernel, space, 0, ADDRESS_LIMIT, (ram, entry) => {
    const offset = frameAt(ram, entry) - frames.physical;
    if (offset >= 0 && offset < frames.bytes) removeDescriptor(ram, entry);
  }));
}

export function revoke(kernel: Kernel, cap: Capability): Work {
  return () => {
    const child = cap.firstChild;
    if (!child || !cap.object) return true;
    if (child.object) deleteCap(kernel, child);
    else hoistChild(child);
    return false;
  };
}

export function release(kernel: Kernel, object: KernelObject): void {
  if (--object.references > 0) return;
  object.dead = true;
  // This goes on the stack first, so that it runs after the whole teardown.
  kernel.defer(() => {
    freeMemory(object);
    return true;
  });
  const rest = destroy(kernel, object);
  if (rest) kernel.defer(rest);
}

/** An untyped's memory stays in use until the last object in it is gone. */
function freeMemory(object: KernelObject): void {
  const { origin } = object;
  if (!origin || (object.type === "untyped" && object.objects > 0)) return;
  object.origin = undefined;
  origin.free(object);
  if (origin.dead) freeMemory(origin);
}

function failWaiters(kernel: Kernel, what: string, ...queues: ThreadQueue[]): Work {
  return () => {
    const waiter = queues.find(({ size }) => size > 0)?.first;
    if (waiter) fail(kernel, waiter, new Failure(Errno.EPIPE, `the ${what} was deleted`));
    return !waiter;
  };
}

/** Does what is quick at once, and returns the rest. */
function destroy(kernel: Kernel, object: KernelObject): Work | void {
  switch (object.type) {
    case "cspace":
      return () => {
        const [cap] = object.slots.values();
        deleteCap(kernel, cap);
        return !cap;
      };
    case "thread":
      return destroyThread(kernel, object);
    case "context":
      return destroyContext(kernel, object);
    case "endpoint":
      return failWaiters(kernel, "endpoint", object.senders, object.receivers);
    case "notification":
      if (object.context) unbind(kernel, object.context);
      if (object.boundThread) object.boundThread = object.boundThread.notification = undefined;
      return failWaiters(kernel, "notification", object.waiters);
    case "reply":
      if (object.reserved) {
        fail(kernel, object.reserved, new Failure(Errno.EPIPE, "the reply object was deleted"));
      }
      return dropCall(kernel, object, "the server dropped the call");
    case "courier":
      return recallCourier(kernel, object);
    case "callTable":
      for (const port of object.ports.splice(0)) deleteCap(kernel, port);
      return;
    case "pageTable":
      return detach(kernel, object);
    case "addressSpace":
      detach(kernel, object);
      for (const cap of object.authorities) cap.mappedIn!.delete(object);
      kernel.defer(() => kernel.freeAsids.push(object.asid) > 0);
      return invalidate(kernel, object, 0, Infinity);
    case "irqHandler":
      setEnabled(object.core, object.irq, false);
      for (const core of object.irq < FIRST_SHARED_IRQ ? [object.core] : kernel.cores) {
        core.handlers.delete(object.irq);
      }
      return deleteCap(kernel, object.notification);
  }
}

function dropCall(kernel: Kernel, reply: Reply, why: string): void {
  const caller = empty(kernel, reply);
  if (caller) fail(kernel, caller, new Failure(Errno.EPIPE, why));
}

/** Stops a thread. What it was blocked in is made again if it is resumed. */
export function suspend(kernel: Kernel, thread: Thread): void {
  const { state, call } = thread;
  if (state === "suspended") return;
  if (state === "runnable") unplace(thread);
  else if (call?.gate !== "fault") thread.restart = true;
  else if (call.method.name === "interrupted") thread.interruptPending = true;
  withdraw(kernel, thread);
}

/** Ends a thread's worker, and forgets what it was doing. Its unfinished work passes on. */
export function halt(kernel: Kernel, thread: Thread): void {
  suspend(kernel, thread);
  thread.worker?.kill();
  thread.worker = undefined;
  thread.restart = thread.interruptPending = thread.cancelRequested = false;
  thread.trap = NO_TRAP;
  releaseContexts(kernel, thread);
  kernel.adoptWork(thread);
}

function destroyThread(kernel: Kernel, thread: Thread): Work {
  halt(kernel, thread);
  thread.loadedOn?.load(undefined);
  if (thread.home) unbind(kernel, thread.home);
  if (thread.notification) thread.notification = thread.notification.boundThread = undefined;
  const { cspace, addressSpace, callTable, faultHandler, timeoutHandler } = thread;
  const caps = [cspace, addressSpace, callTable, faultHandler, timeoutHandler];
  return () => {
    const [reply] = thread.held;
    const [courier] = thread.couriers;
    if (reply) dropCall(kernel, reply, `${thread.name || "the server"} is gone`);
    else if (courier) recallCourier(kernel, courier);
    else {
      for (const cap of caps) deleteCap(kernel, cap);
      thread.buffer = undefined;
    }
    return !reply && !courier;
  };
}

function destroyContext(kernel: Kernel, context: SchedContext): Work {
  unbind(kernel, context);
  deleteCap(kernel, context.scheduler);
  if (context.messenger) withdraw(kernel, context.messenger);
  context.parent?.children.delete(context);
  return () => {
    // Its children's time came out of its own, so they are left with none.
    const [child] = context.children;
    if (!child) return true;
    context.children.delete(child);
    child.parent = undefined;
    child.configure(0, 0, undefined, kernel.core.time);
    replace(kernel, child.thread);
    return false;
  };
}
