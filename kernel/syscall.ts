// System calls: `svc #1` and a worker's entries, and `svc #0`, which goes to the call table.

import { Label, Rights, Syscall } from "../libsos/abi/buffer.ts";
import { Errno, Failure } from "../libsos/abi/errno.ts";
import { FaultKind } from "../libsos/abi/faults.ts";
import { copyHalves } from "../libsos/abi/message.ts";
import { type Capability, lookup } from "./objects/capability.ts";
import { dispatchCourier } from "./extensions/courier.ts";
import { dispatcherYielded } from "./extensions/dispatcher.ts";
import { pageFault, raiseFault } from "./ipc/faults.ts";
import { invoke, isTableMethod } from "./invoke/mod.ts";
import { collect, listen, send } from "./ipc/rendezvous.ts";
import { readMessage } from "./ipc/ipc_buffer.ts";
import type { Kernel } from "./kernel.ts";
import { offerNews, signal, wait } from "./ipc/notification.ts";
import type { CallTable, Endpoint, Notification, Reply } from "./objects/objects.ts";
import { answer, checkAnswer, complete, empty, fail, forward } from "./ipc/reply.ts";
import { prepare, route } from "./ipc/routing.ts";
import { checkYieldTo, yieldTime, yieldTo } from "./scheduling/scheduler.ts";
import { NO_TRAP, type Thread } from "./objects/thread.ts";
import { OwnFault } from "./memory/user_memory.ts";

const TRAP_ARGUMENTS = 6;

/** Makes the system call that `thread` has in hand. Every failure becomes its answer. */
export function syscall(kernel: Kernel, thread: Thread): void {
  thread.restart = false;
  try {
    if (thread.trap === NO_TRAP) dispatch(kernel, thread);
    else trap(kernel, thread);
  } catch (error) {
    if (error instanceof Failure) return fail(kernel, thread, error);
    if (!(error instanceof OwnFault)) throw error;
    thread.restart = true;
    raiseOwnFault(kernel, thread, error);
  }
}

export function raiseOwnFault(
  kernel: Kernel,
  thread: Thread,
  { address, write, status }: OwnFault,
): void {
  raiseFault(
    kernel,
    thread,
    FaultKind.page,
    pageFault(thread, address, write ? "write" : "read", status),
  );
}

function trap(kernel: Kernel, thread: Thread): void {
  thread.gate = "trap";
  const found = route(thread.callTable, "trap", thread.trap);
  if (!found) throw new Failure(Errno.ENOSYS);
  const { outgoing, registers: { halves } } = thread;
  for (let half = 0; half < 2 * TRAP_ARGUMENTS; half++) outgoing.halves[half] = halves[half]!;
  outgoing.length = TRAP_ARGUMENTS;
  send(kernel, thread, prepare(kernel, thread, found, "trap", true));
}

function dispatch(kernel: Kernel, thread: Thread): void {
  thread.gate = "label";
  switch (thread.syscall) {
    case Syscall.call:
      readMessage(kernel, thread);
      return call(kernel, thread, thread.target);
    case Syscall.send:
    case Syscall.trySend:
      return sendOnly(kernel, thread, thread.syscall === Syscall.send);
    case Syscall.receive:
      return receive(kernel, thread, receiving(thread));
    case Syscall.tryReceive:
      return tryReceive(kernel, thread);
    case Syscall.reply: {
      const reply = replyAt(thread, thread.target);
      readMessage(kernel, thread);
      answer(kernel, thread, reply, checkAnswer(kernel, thread, reply));
      return succeed(kernel, thread);
    }
    case Syscall.replyReceive:
      return replyReceive(kernel, thread);
    case Syscall.sendReceive:
      return sendReceive(kernel, thread);
    case Syscall.yield:
      return giveWay(kernel, thread);
    case Syscall.preemptionPoint:
      // Entering the kernel is all that it takes. The IPC buffer may be in use, and is left alone.
      return;
    case Syscall.callAsync:
      return callAsync(kernel, thread);
    case Syscall.forward:
      forward(kernel, replyAt(thread, thread.target));
      return succeed(kernel, thread);
    default:
      throw new Failure(Errno.ENOSYS, `there is no system call ${thread.syscall}`);
  }
}

function succeed(kernel: Kernel, thread: Thread): void {
  thread.incoming.begin(Label.plain);
  complete(kernel, thread);
}

function giveWay(kernel: Kernel, thread: Thread): void {
  const cap = thread.target ? lookup(thread.space, thread.target, "target", "thread") : undefined;
  cap?.require(Rights.write, "be yielded to");
  if (cap) checkYieldTo(thread, cap.object, Math.max(thread.priority, thread.maxPriority));
  const waits = thread.dispatcher !== 0 && dispatcherYielded(kernel, thread);
  if (!waits) succeed(kernel, thread);
  if (cap) yieldTo(thread, cap.object!);
  else if (!waits) yieldTime(kernel, thread);
}

function replyAt(thread: Thread, pointer: number): Reply {
  const cap = lookup(thread.space, pointer, "reply", "reply");
  cap.require(Rights.write, "answer");
  return cap.object!;
}

/** Calls whatever is at `pointer` with the message in `caller.outgoing`. */
export function call(kernel: Kernel, caller: Thread, pointer: number): void {
  const cap = pointer === 0 ? caller.owner.cspace : lookup(caller.space, pointer, "target");
  if (!cap?.object) throw new Failure(Errno.EBADF, "the thread has no capability space");
  const { type } = cap.object;
  if (type === "endpoint" || (type === "callTable" && !isTableMethod(caller.outgoing.label))) {
    request(kernel, caller, cap as Capability<Endpoint | CallTable>, true, true);
  } else invoke(kernel, caller, cap);
}

function request(
  kernel: Kernel,
  sender: Thread,
  cap: Capability<Endpoint | CallTable>,
  wantsReply: boolean,
  mayWait: boolean,
): void {
  cap.require(Rights.write, "send");
  const { outgoing } = sender;
  const gate = sender.gate = outgoing.label === Label.plain ? "number" : "label";
  let key = outgoing.label;
  if (gate === "number") {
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
  const checked = prepare(kernel, sender, found, gate, wantsReply);
  if (!mayWait && checked.endpoint.receivers.size === 0) {
    throw new Failure(Errno.EAGAIN, "no receiver is waiting");
  }
  send(kernel, sender, checked);
}

function sendOnly(kernel: Kernel, thread: Thread, mayWait: boolean): void {
  const cap = lookup(
    thread.space,
    thread.target,
    "target",
    "endpoint",
    "callTable",
    "notification",
  );
  if (cap.object!.type === "notification") {
    cap.require(Rights.write, "signal");
    signal(kernel, cap.object as Notification, cap.badge);
    return succeed(kernel, thread);
  }
  readMessage(kernel, thread);
  request(kernel, thread, cap as Capability<Endpoint | CallTable>, false, mayWait);
}

interface Receiving {
  source: Endpoint | Notification;
  reply: Reply | undefined;
}

/** Checks the receiving half of a system call. `answered` is a reply object about to be free. */
function receiving(thread: Thread, answered?: Reply): Receiving {
  const cap = lookup(thread.space, thread.source, "source", "endpoint", "notification");
  cap.require(Rights.read, "receive");
  const source = cap.object!;
  if (source.type === "notification" && (source.boundThread ?? thread) !== thread) {
    throw new Failure(Errno.EBUSY, "source: the notification is bound to another thread");
  }
  if (thread.replyPointer === 0 || source.type === "notification") {
    return { source, reply: undefined };
  }
  const reply = replyAt(thread, thread.replyPointer);
  if (reply.reserved || (reply.caller && reply !== answered)) {
    throw new Failure(Errno.EBUSY, "reply: the object is in use");
  }
  return { source, reply };
}

function startReceiving(kernel: Kernel, thread: Thread, { source, reply }: Receiving): void {
  // If it is suspended and resumed, only this half is made again.
  thread.syscall = Syscall.receive;
  thread.receives++;
  thread.gate = "label";
  if (source.type === "notification") wait(kernel, thread, source);
  else listen(kernel, thread, source, reply);
}

function finishReceiving(kernel: Kernel, thread: Thread, { source, reply }: Receiving): void {
  if (reply?.holder && !reply.caller) empty(kernel, reply);
  if (source.type === "notification") offerNews(kernel, thread);
  else collect(kernel, thread, source);
}

function receive(kernel: Kernel, thread: Thread, from: Receiving): void {
  startReceiving(kernel, thread, from);
  finishReceiving(kernel, thread, from);
}

function tryReceive(kernel: Kernel, thread: Thread): void {
  const from = receiving(thread);
  if (!thread.home) throw new Failure(Errno.EDEADLK, "a passive thread cannot poll");
  if (!thread.hasWaiting(from.source)) throw new Failure(Errno.EAGAIN, "nothing is waiting");
  receive(kernel, thread, from);
  if (thread.state === "receiving") fail(kernel, thread, new Failure(Errno.EAGAIN));
}

function replyReceive(kernel: Kernel, thread: Thread): void {
  const reply = replyAt(thread, thread.target);
  const from = receiving(thread, reply);
  readMessage(kernel, thread);
  const carried = checkAnswer(kernel, thread, reply);
  if (kernel.fastPath && !thread.hasWaiting(from.source)) {
    // The fast path: the server leaves the core first, so its caller is switched to directly.
    startReceiving(kernel, thread, from);
    answer(kernel, thread, reply, carried);
    finishReceiving(kernel, thread, from);
  } else {
    answer(kernel, thread, reply, carried);
    receive(kernel, thread, from);
  }
}

function sendReceive(kernel: Kernel, thread: Thread): void {
  const from = receiving(thread);
  sendOnly(kernel, thread, false);
  if (thread.incoming.label !== Label.failure) receive(kernel, thread, from);
}

function callAsync(kernel: Kernel, thread: Thread): void {
  const cap = lookup(thread.space, thread.replyPointer, "courier", "courier");
  cap.require(Rights.write, "send");
  readMessage(kernel, thread);
  const { target } = thread;
  const errand = dispatchCourier(kernel, cap.object!, thread);
  succeed(kernel, thread);
  runErrand(kernel, errand, target);
}

/** Makes an errand's call. A refusal is its answer, like any other. */
export function runErrand(kernel: Kernel, errand: Thread, target: number): void {
  try {
    errand.gate = "label";
    call(kernel, errand, target);
  } catch (error) {
    if (error instanceof OwnFault) fail(kernel, errand, new Failure(Errno.EFAULT));
    else if (error instanceof Failure) fail(kernel, errand, error);
    else throw error;
  }
}
