// Deleting capabilities, and destroying an object when its last one is gone.
//
// One deletion can lead to any number of others, so whatever can be long is `Work`, with a
// preemption point after each piece. A piece finds its progress in the objects and keeps none of
// its own, so other threads may run in between, and may even delete the same things. Work is a
// stack: what a piece defers is finished before that piece's next turn.
//
// Destroying an object must undo every link to it, so this file may call all of IPC and scheduling.

import { Errno, Failure } from "../libsos/abi/errno.ts";
import { FaultKind } from "../libsos/abi/faults.ts";
import { charge } from "./budget.ts";
import { cancelCourier } from "./extensions/courier.ts";
import { FIRST_SHARED_IRQ, setIrqEnabled } from "./gic.ts";
import { cancelIpc, unlinkReply } from "./ipc/reply.ts";
import { dropIfLong, endCopyIn } from "./ipc/long_message.ts";
import { fail } from "./ipc/result.ts";
import type { Kernel } from "./kernel.ts";
import {
  ADDRESS_LIMIT,
  type AddressSpace,
  changeRange,
  detach,
  frameAt,
  invalidate,
  removeDescriptor,
} from "./memory/address_space.ts";
import type { BaseObject } from "./objects/base_object.ts";
import { type Capability, hoistChild } from "./objects/capability.ts";
import type { KernelObject, Reply } from "./objects/objects.ts";
import type { Sender } from "./objects/sender.ts";
import { NO_TRAP, type Thread } from "./objects/thread.ts";
import {
  dropBorrowedContexts,
  unbindAll,
  unbindNotification,
  unbindThread,
} from "./scheduling/donation.ts";
import type { SchedContext } from "./scheduling/sched_context.ts";
import { block, dequeue, requeue } from "./scheduling/scheduler.ts";
import type { ThreadQueue } from "./scheduling/thread_queue.ts";
import type { Work } from "./work.ts";

export function deleteCap(kernel: Kernel, cap: Capability | undefined): void {
  const object = cap?.object;
  if (!object) return;
  cap.erase();
  if (!cap.mappedIn?.size) return dropReference(kernel, object);
  // The frames stay referenced until the last mapping made through this capability is gone.
  kernel.defer(() => {
    const [space] = cap.mappedIn!;
    if (space) unmapAuthority(kernel, space, cap, object);
    else dropReference(kernel, object);
    return !space;
  });
}

function unmapAuthority(
  kernel: Kernel,
  space: AddressSpace,
  cap: Capability,
  frames: BaseObject,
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

function dropReference(kernel: Kernel, object: KernelObject): void {
  if (--object.references > 0) return;
  object.dead = true;
  // This goes on the stack first, so that it runs after the whole teardown.
  kernel.defer(freeMemory(object));
  const rest = destroy(kernel, object);
  if (rest) kernel.defer(rest);
}

/** An untyped's memory stays in use until the last object in it is gone. */
function freeMemory(object: KernelObject): Work {
  return () => {
    const { origin } = object;
    if (!origin || (object.type === "untyped" && object.objects > 0)) return true;
    object.origin = undefined;
    origin.free(object);
    object = origin;
    return !origin.dead;
  };
}

/** Work that deletes the capabilities in a list, one in each piece, and empties the list. */
export function deleteAll(kernel: Kernel, caps: (Capability | undefined)[]): Work {
  return () => {
    deleteCap(kernel, caps.pop());
    return caps.length === 0;
  };
}

function failWaiters(
  kernel: Kernel,
  what: string,
  queue: Pick<ThreadQueue<Sender>, "first">,
  other?: ThreadQueue,
): Work {
  return () => {
    const waiter = queue.first ?? other?.first;
    if (waiter) fail(kernel, waiter, new Failure(Errno.EPIPE, `the ${what} was deleted`));
    return !waiter;
  };
}

/** Undoes the links to an object. It does what is quick at once, and returns the rest as work. */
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
      if (object.boundContext) unbindNotification(kernel, object.boundContext);
      if (object.boundThread) object.boundThread = object.boundThread.boundNotification = undefined;
      return failWaiters(kernel, "notification", object.waiters);
    case "reply":
      if (object.reserved) {
        fail(kernel, object.reserved, new Failure(Errno.EPIPE, "the reply object was deleted"));
      }
      return dropCall(kernel, object, "the server dropped the call");
    case "vcpu":
      if (!object.thread) return;
      suspend(kernel, object.thread);
      object.thread = object.thread.vcpu = undefined;
      return;
    case "courier":
      return cancelCourier(kernel, object);
    case "callTable":
      return deleteAll(kernel, object.ports);
    case "pageTable":
      return detach(kernel, object);
    case "addressSpace":
      detach(kernel, object);
      kernel.defer(forgetAuthorities(object));
      kernel.defer(() => kernel.freeAsids.push(object.asid) > 0);
      return invalidate(kernel, object, 0, Infinity);
    case "irqHandler":
      setIrqEnabled(object.core, object.irq, false);
      for (const core of object.irq < FIRST_SHARED_IRQ ? [object.core] : kernel.cores) {
        core.handlers.delete(object.irq);
      }
      return deleteAll(kernel, [object.notification]);
    // Nothing but capabilities points at these.
    case "untyped":
    case "frames":
    case "schedControl":
    case "irqControl":
    case "workerControl":
    case "device":
      return;
    default:
      object satisfies never;
  }
}

function forgetAuthorities(space: AddressSpace): Work {
  return () => {
    const [cap] = space.authorities;
    cap?.mappedIn?.delete(space);
    space.authorities.delete(cap!);
    return space.authorities.size === 0;
  };
}

function dropCall(kernel: Kernel, reply: Reply, why: string): void {
  const caller = unlinkReply(kernel, reply);
  if (caller) fail(kernel, caller, new Failure(Errno.EPIPE, why));
}

/** Stops a thread. What it was blocked in is made again if it is resumed. */
export function suspend(kernel: Kernel, thread: Thread): void {
  const { state, call, ticket } = thread;
  if (state === "suspended") return;
  if (state === "standby") return block(thread, "suspended");
  if (state === "runnable") dequeue(thread);
  else if (call?.gate !== "fault") thread.syscall.restart = true;
  else if (call.method.description.fault === FaultKind.interrupted) thread.interruptPending = true;
  cancelIpc(kernel, thread);
  // If it is between two pieces of a method, it goes on with that when it is resumed.
  if (state === "runnable") thread.ticket = ticket;
}

/** Ends a thread's worker, and forgets what it was doing. Its unfinished work passes on. */
export function halt(kernel: Kernel, thread: Thread): void {
  suspend(kernel, thread);
  chargeOverrun(kernel, thread);
  thread.worker?.kill();
  thread.worker = thread.ticket = undefined;
  thread.syscall.restart = thread.interruptPending = thread.cancelRequested = false;
  thread.syscall.trap = NO_TRAP;
  endCopyIn(thread);
  thread.delivery.copied = 0;
  dropIfLong(thread.incoming);
  dropBorrowedContexts(kernel, thread);
  kernel.adoptWork(thread);
}

/** A worker pays for a long built-in at its next exit. One that is killed first must pay too. */
function chargeOverrun(kernel: Kernel, { worker, context }: Thread): void {
  const overrun = worker?.takeOverrun(kernel.core.time);
  if (!overrun || !context) return;
  kernel.defer(() => {
    charge(kernel, context, kernel.core.time, overrun);
    return true;
  });
}

function destroyThread(kernel: Kernel, thread: Thread): Work {
  halt(kernel, thread);
  thread.loadedOn?.load(undefined);
  if (thread.vcpu) thread.vcpu = thread.vcpu.thread = undefined;
  if (thread.boundContext) unbindThread(kernel, thread.boundContext);
  if (thread.boundNotification) thread.boundNotification.boundThread = undefined;
  thread.boundNotification = undefined;
  const { caps, server } = thread;
  return () => {
    const reply = server.held.first;
    const [courier] = server.couriers;
    if (reply) dropCall(kernel, reply, `${thread.name || "the server"} is gone`);
    else if (courier) cancelCourier(kernel, courier);
    else {
      kernel.defer(deleteAll(kernel, caps.filter((cap) => cap?.object)));
      thread.buffer = undefined;
    }
    return !reply && !courier;
  };
}

function destroyContext(kernel: Kernel, context: SchedContext): Work {
  unbindAll(kernel, context);
  if (context.scheduler) kernel.defer(deleteAll(kernel, [context.scheduler]));
  if (context.reporter) cancelIpc(kernel, context.reporter);
  context.parent?.children.delete(context);
  return () => {
    // Its children's time came out of its own, so they are left with none.
    const [child] = context.children;
    if (!child) return true;
    context.children.delete(child);
    child.parent = undefined;
    child.configure(0, 0, undefined, kernel.core.time);
    requeue(kernel, child.thread);
    return false;
  };
}
