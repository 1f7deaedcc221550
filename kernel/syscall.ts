// The system calls. `Syscall` in libsos/abi/buffer.ts says what each one does.
//
// Each looks up its capabilities and checks its message before it changes anything. Any check may
// throw a `Failure`, which `syscall` turns into the thread's result, so a failed call has no effect.
// An `svc #0` is not among them: it is a call to the thread's call table, where servers give the
// numbers their meaning.
//
// This file decodes, and leaves the work to ipc/, invoke/ and the scheduler.

import { Label, Rights, Syscall } from "../libsos/abi/buffer.ts";
import { Errno, Failure } from "../libsos/abi/errno.ts";
import { copyHalves } from "../libsos/abi/message.ts";
import { cancelCourier, loadCourier } from "./extensions/courier.ts";
import * as hooks from "./extensions/hooks.ts";
import { invoke, isTableMethod } from "./invoke/mod.ts";
import { hasPostedCall, takeOutput, takePostedCall } from "./ipc/enclosures.ts";
import { raiseOwnFault } from "./ipc/faults.ts";
import { readMessage } from "./ipc/ipc_buffer.ts";
import { dropIfLong, endCopyIn, type Preparation, Unfinished } from "./ipc/long_message.ts";
import { signal } from "./ipc/notification.ts";
import { blockOnSource, checkReceive, receive, replyAt, takeFromSource } from "./ipc/receive.ts";
import { send } from "./ipc/rendezvous.ts";
import { checkAnswer, forward, transferAnswer } from "./ipc/reply.ts";
import { fail, returnResult } from "./ipc/result.ts";
import { checkRequest, route } from "./ipc/routing.ts";
import type { Kernel } from "./kernel.ts";
import { suspend } from "./lifetime.ts";
import { OwnFault } from "./memory/user_memory.ts";
import { type Capability, lookup } from "./objects/capability.ts";
import type { CallTable, Endpoint, Notification } from "./objects/objects.ts";
import type { ProxySender, Sender } from "./objects/sender.ts";
import { NO_DELIVERY, NO_TRAP, type Thread } from "./objects/thread.ts";
import { awaitRelease, checkYieldTo, wake, yieldTime, yieldTo } from "./scheduling/scheduler.ts";

/** x0 to x5. */
const TRAP_ARGUMENTS = 6;

/** Makes the system call that is in `thread.syscall`. */
export function syscall(kernel: Kernel, thread: Thread): void {
  thread.syscall.restart = false;
  try {
    if (hasPostedCall(thread)) makePostedCall(kernel, thread);
    else if (thread.syscall.trap === NO_TRAP) dispatch(kernel, thread);
    else handleTrap(kernel, thread);
  } catch (error) {
    if (error instanceof Unfinished) return restartAfter(kernel, thread, error.work);
    if (error instanceof Failure) fail(kernel, thread, error);
    else if (error instanceof OwnFault) {
      thread.syscall.restart = true;
      raiseOwnFault(kernel, thread, error);
    } else throw error;
  }
  if (thread.syscall.copy) endCopyIn(thread);
}

/** Does `work` on the thread's message, and then makes its system call again. */
function restartAfter(kernel: Kernel, thread: Thread, work: Preparation): void {
  const { copy } = thread.syscall;
  thread.syscall.restart = true;
  dropIfLong(thread.outgoing);
  // If the thread is halted, its work passes to another, which must not pay for this.
  kernel.defer(() => thread.syscall.copy !== copy || work());
}

/** Makes one call that a worker has posted. Its own system call is made again in the next step. */
function makePostedCall(kernel: Kernel, thread: Thread): void {
  thread.gate = "label";
  invoke(kernel, thread, lookup(thread.space, takePostedCall(thread), "a posted call's target"));
  thread.delivery.kind = NO_DELIVERY;
  thread.syscall.restart = true;
}

function dispatch(kernel: Kernel, thread: Thread): void {
  const { number, target } = thread.syscall;
  thread.gate = "label";
  switch (number) {
    case Syscall.call:
      readMessage(kernel, thread);
      return handleCall(kernel, thread, target);
    case Syscall.send:
    case Syscall.trySend:
      return handleSend(kernel, thread, number === Syscall.send);
    case Syscall.receive:
      return receive(kernel, thread, checkReceive(thread));
    case Syscall.tryReceive:
      return handleTryReceive(kernel, thread);
    case Syscall.reply:
      return handleReply(kernel, thread);
    case Syscall.replyReceive:
      return handleReplyReceive(kernel, thread);
    case Syscall.sendReceive:
      return handleSendReceive(kernel, thread);
    case Syscall.yield:
      return handleYield(kernel, thread);
    case Syscall.callAsync:
      return handleCallAsync(kernel, thread);
    case Syscall.forward:
      forward(kernel, replyAt(thread, target));
      return succeed(kernel, thread);
    case Syscall.nextJob:
      thread.incoming.begin(Label.plain).putInteger(awaitRelease(kernel, thread));
      return returnResult(kernel, thread);
    case Syscall.preemptionPoint:
      // Entering the kernel is all that it takes. The IPC buffer may be in use, and is left alone.
      return;
    default:
      throw new Failure(Errno.ENOSYS, `there is no system call ${number}`);
  }
}

function succeed(kernel: Kernel, thread: Thread): void {
  thread.incoming.begin(Label.plain);
  returnResult(kernel, thread);
}

function handleTrap(kernel: Kernel, thread: Thread): void {
  thread.gate = "trap";
  const found = route(thread.callTable, "trap", thread.syscall.trap);
  if (!found) throw new Failure(Errno.ENOSYS);
  const { outgoing, registers: { halves } } = thread;
  for (let half = 0; half < 2 * TRAP_ARGUMENTS; half++) outgoing.halves[half] = halves[half]!;
  outgoing.length = TRAP_ARGUMENTS;
  send(kernel, thread, checkRequest(kernel, thread, found, "trap", true));
}

/** Calls the server or the kernel object at `pointer`, with the message in `caller.outgoing`. */
function handleCall(kernel: Kernel, caller: Sender, pointer: number): void {
  const cap = pointer === 0 ? caller.owner.cspace : lookup(caller.space, pointer, "target");
  if (!cap?.object) throw new Failure(Errno.EBADF, "the thread has no capability space");
  const { type } = cap.object;
  if (type === "endpoint" || (type === "callTable" && !isTableMethod(caller.outgoing.label))) {
    sendRequest(kernel, caller, cap as Capability<Endpoint | CallTable>, "call");
  } else invoke(kernel, caller, cap);
}

function handleSend(kernel: Kernel, thread: Thread, mayWait: boolean): void {
  const { space, syscall: { target } } = thread;
  const cap = lookup(space, target, "target", "endpoint", "callTable", "notification");
  if (cap.object!.type === "notification") {
    cap.require(Rights.write, "signal");
    signal(kernel, cap.object as Notification, cap.badge);
    return succeed(kernel, thread);
  }
  readMessage(kernel, thread);
  const how = mayWait ? "send" : "trySend";
  sendRequest(kernel, thread, cap as Capability<Endpoint | CallTable>, how);
}

function sendRequest(
  kernel: Kernel,
  sender: Sender,
  cap: Capability<Endpoint | CallTable>,
  how: "call" | "send" | "trySend",
): void {
  cap.require(Rights.write, "send");
  const { outgoing } = sender;
  const gate = sender.gate = outgoing.label === Label.plain ? "number" : "label";
  let key = outgoing.label;
  if (gate === "number") {
    if (outgoing.isLong) throw new Failure(Errno.EMSGSIZE, "a long message needs a label");
    // The first word names the method, and the rest are the request.
    outgoing.cursor = 0;
    key = outgoing.takeSigned();
    copyHalves(outgoing.halves, 2, outgoing.halves, 0, 2 * --outgoing.length);
  }
  const found = route(cap, gate, key);
  if (!found) {
    throw new Failure(
      Errno.ENOSYS,
      `no method that this ${cap.object!.type} capability reaches has ${gate} ${key}`,
    );
  }
  const call = checkRequest(kernel, sender, found, gate, how === "call");
  if (how === "trySend" && call.endpoint.receivers.size === 0) {
    throw new Failure(Errno.EAGAIN, "no receiver is waiting");
  }
  send(kernel, sender, call);
}

function handleTryReceive(kernel: Kernel, thread: Thread): void {
  const from = checkReceive(thread);
  if (!thread.boundContext) throw new Failure(Errno.EDEADLK, "a passive thread cannot poll");
  if (!thread.hasWaiting(from.source)) throw new Failure(Errno.EAGAIN, "nothing is waiting");
  receive(kernel, thread, from);
  if (thread.state !== "receiving") return;
  // The first request could not be delivered. If there are others, the thread polls again.
  if (!thread.hasWaiting(from.source)) return fail(kernel, thread, new Failure(Errno.EAGAIN));
  suspend(kernel, thread);
  thread.syscall.number = Syscall.tryReceive;
  wake(kernel, thread);
}

function handleReply(kernel: Kernel, thread: Thread): void {
  const reply = replyAt(thread, thread.syscall.target);
  readMessage(kernel, thread);
  const carried = checkAnswer(kernel, thread, reply);
  takeOutput(kernel, reply);
  transferAnswer(kernel, thread, reply, carried);
  succeed(kernel, thread);
}

function handleReplyReceive(kernel: Kernel, thread: Thread): void {
  const reply = replyAt(thread, thread.syscall.target);
  const from = checkReceive(thread, reply);
  readMessage(kernel, thread);
  const carried = checkAnswer(kernel, thread, reply);
  takeOutput(kernel, reply);
  if (kernel.fastPath && !thread.hasWaiting(from.source)) {
    // The fast path: the server leaves the core first, so its caller is switched to directly.
    blockOnSource(kernel, thread, from);
    transferAnswer(kernel, thread, reply, carried);
    takeFromSource(kernel, thread, from);
  } else {
    transferAnswer(kernel, thread, reply, carried);
    receive(kernel, thread, from);
  }
}

function handleSendReceive(kernel: Kernel, thread: Thread): void {
  const from = checkReceive(thread);
  handleSend(kernel, thread, false);
  if (thread.incoming.label !== Label.failure) receive(kernel, thread, from);
}

function handleYield(kernel: Kernel, thread: Thread): void {
  const { target } = thread.syscall;
  const cap = target ? lookup(thread.space, target, "target", "thread") : undefined;
  cap?.require(Rights.write, "be yielded to");
  if (cap) checkYieldTo(thread, cap.object, Math.max(thread.priority, thread.maxPriority));
  const returns = !hooks.takesYield(kernel, thread);
  if (returns) succeed(kernel, thread);
  if (cap) yieldTo(thread, cap.object!);
  else if (returns) yieldTime(kernel, thread);
}

function handleCallAsync(kernel: Kernel, thread: Thread): void {
  const { target, reply } = thread.syscall;
  const cap = lookup(thread.space, reply, "courier", "courier");
  cap.require(Rights.write, "send");
  readMessage(kernel, thread);
  const courier = cap.object!;
  const proxy = loadCourier(kernel, courier, thread);
  succeed(kernel, thread);
  try {
    callByProxy(kernel, proxy, target);
  } catch (unfinished) {
    // A courier has no time of its own, so its thread finishes the check, and sends it again.
    cancelCourier(kernel, courier);
    thread.delivery.kind = NO_DELIVERY;
    throw unfinished;
  }
}

/**
 * Has a proxy call `target` with its `outgoing`. A refusal is its answer, like any other.
 * It throws `Unfinished` if the message takes long to check, and has not been checked.
 */
export function callByProxy(kernel: Kernel, proxy: ProxySender, target: number): void {
  try {
    proxy.gate = "label";
    handleCall(kernel, proxy, target);
  } catch (error) {
    if (error instanceof OwnFault) fail(kernel, proxy, new Failure(Errno.EFAULT));
    else if (error instanceof Failure) fail(kernel, proxy, error);
    else throw error;
  }
}
