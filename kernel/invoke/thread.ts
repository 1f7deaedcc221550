// The methods of threads: configuring, starting, stopping and inspecting them.
//
// The thread may be in any state, or be the caller itself, so these methods go through the scheduler
// and IPC, and change no queue directly.

import type { RegisterFile } from "../../hw/cpu/registers.ts";
import {
  At,
  IPC_BUFFER_BYTES,
  MAX_LONG_MESSAGE_BYTES,
  PAGE_SIZE,
  RegisterImage,
  RETAINED_START,
  Rights,
  Syscall,
  WINDOW_BYTES,
  WINDOW_START,
} from "../../libsos/abi/buffer.ts";
import { Dispatcher, PreemptionWords } from "../../libsos/abi/dispatcher.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type * as Objects from "../../libsos/abi/objects.ts";
import { copyCost } from "../costs.ts";
import { activityOf, deadlockOf, stateOf, waitsFor } from "../debug/inspect.ts";
import { cancelCourier } from "../extensions/courier.ts";
import * as hooks from "../extensions/hooks.ts";
import { sendRescheduleIpi } from "../gic.ts";
import { deliverSignalOrNotice } from "../ipc/notification.ts";
import { checkReceive, receive } from "../ipc/receive.ts";
import { requestCancel, unlinkReply } from "../ipc/reply.ts";
import { fail } from "../ipc/result.ts";
import { apportionBlame, resendCall } from "../ipc/server_crash.ts";
import type { Kernel } from "../kernel.ts";
import { deleteCap, halt, suspend } from "../lifetime.ts";
import { restoreRegisters, saveRegisters } from "../objects/register_image.ts";
import { NO_DELIVERY, NO_TRAP, type Thread, UNKNOWN_CALL } from "../objects/thread.ts";
import { canWake, lendContext } from "../scheduling/donation.ts";
import { setPriority, wake } from "../scheduling/scheduler.ts";
import type { Completion, Implementation } from "./invocation.ts";
import { bindContext } from "./scheduling.ts";

function registersOf(thread: Thread): RegisterFile {
  if (thread.buffer) throw new Failure(Errno.EINVAL, "a worker has no registers");
  return thread.registers;
}

function checkShared(field: string, address: number, length: number): void {
  if (address % 8 === 0 && address % PAGE_SIZE + length <= PAGE_SIZE) return;
  throw new Failure(Errno.EINVAL, `${field}: must be aligned to 8 and lie within one page`);
}

function checkControls({ maxPriority }: Thread, field: string, priority: number = 0): void {
  if (priority <= maxPriority) return;
  throw new Failure(
    Errno.EPERM,
    `${field}: the authority controls priorities up to ${maxPriority}`,
  );
}

export interface WorkerStart {
  image: string;
  bootInfo: Uint8Array;
  heapLimit: number;
  retainedBytes: number;
}

/** Gives a thread a buffer and a worker. The completion attaches the worker, if it is still wanted. */
// @cost outside: the host loads the worker, and this is its part of that
export function startWorker(
  kernel: Kernel,
  thread: Thread,
  start: WorkerStart,
): Promise<Completion> {
  const { image, bootInfo, heapLimit, retainedBytes } = start;
  if (thread.state !== "suspended" || thread.worker) {
    throw new Failure(Errno.EBUSY, "the thread must be suspended, and have no worker");
  }
  if (bootInfo.length > WINDOW_BYTES) throw new Failure(Errno.E2BIG, "bootInfo: too long");
  // A restarted server gets its old buffer, and so finds its retained memory as it left it.
  const size = RETAINED_START + Math.ceil(retainedBytes / 8) * 8;
  const kept = thread.buffer?.bytes.length === size ? thread.buffer.bytes.buffer : undefined;
  const memory = kept as SharedArrayBuffer | undefined ??
    new SharedArrayBuffer(size + MAX_LONG_MESSAGE_BYTES);
  const buffer = thread.buffer = {
    halves: new Int32Array(memory, 0, WINDOW_START / 4),
    bytes: new Uint8Array(memory, 0, size),
    long: { bytes: new Uint8Array(memory, size), quota: heapLimit },
  };
  buffer.bytes.set(bootInfo, WINDOW_START);
  buffer.halves[At.bootInfoBytes] = bootInfo.length;
  buffer.halves[At.retainedBytes] = retainedBytes;
  buffer.halves[At.blame] = 0;
  thread.delivery.kind = NO_DELIVERY;
  thread.syscall.restart = false;
  thread.dispatcher = thread.ticket = undefined;
  const started = kernel.host.startWorker(image, memory, heapLimit);
  return started.then((worker): Completion => (stillWaiting) => {
    if (stillWaiting && !thread.dead && thread.buffer === buffer) {
      return void (thread.worker = worker);
    }
    worker.kill();
    throw new Failure(Errno.ECANCELED, "the thread was deleted or started again");
  }, (error) => {
    throw error instanceof Failure ? error : new Failure(Errno.ENOEXEC, (error as Error).message);
  });
}

/** Puts a thread back into the receive that it was suspended in. */
function restartReceive(kernel: Kernel, thread: Thread): void {
  thread.syscall.restart = false;
  try {
    receive(kernel, thread, checkReceive(thread));
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    fail(kernel, thread, error);
  }
}

export const threadMethods: Implementation<typeof Objects.Thread, Thread> = {
  configure(request, invocation) {
    const { kernel, object: thread } = invocation;
    const { name = thread.name, ipcBuffer = thread.ipcBuffer } = request;
    checkShared("ipcBuffer", ipcBuffer, IPC_BUFFER_BYTES);
    const caps = {
      cspace: invocation.capOrNone(request.cspace, "cspace", "cspace"),
      addressSpace: invocation.capOrNone(request.addressSpace, "addressSpace", "addressSpace"),
      callTable: invocation.capOrNone(request.callTable, "callTable", "callTable"),
      faultHandler: invocation.capOrNone(
        request.faultHandler,
        "faultHandler",
        "endpoint",
        "callTable",
      ),
      timeoutHandler: invocation.capOrNone(
        request.timeoutHandler,
        "timeoutHandler",
        "endpoint",
        "callTable",
      ),
    };
    thread.name = name;
    thread.ipcBuffer = ipcBuffer;
    const changed = (Object.keys(caps) as (keyof typeof caps)[]).filter((role) =>
      request[role] !== undefined
    );
    const old = changed.map((role) => thread[role]);
    for (const role of changed) thread[role] = caps[role]?.derive() as never;
    for (const cap of old) deleteCap(kernel, cap);
  },

  setSchedParams(request, invocation) {
    const { kernel, object: thread } = invocation;
    const authority = invocation.capAt(request.authority, "authority", "thread").object!;
    checkControls(authority, "priority", request.priority);
    checkControls(authority, "maxPriority", request.maxPriority);
    const context = invocation.capOrNone(request.context, "context", "context")?.object;
    if (context) bindContext(kernel, context, thread);
    thread.maxPriority = request.maxPriority ?? thread.maxPriority;
    setPriority(kernel, thread, request.priority ?? thread.priority);
  },

  bindNotification(request, invocation) {
    const { kernel, object: thread } = invocation;
    const cap = invocation.capOrNone(request.notification, "notification", "notification");
    cap?.require(Rights.read, "be waited on");
    const notification = cap?.object;
    if (notification === thread.boundNotification) return;
    if (notification && (notification.boundThread || notification.waiters.size > 0)) {
      throw new Failure(Errno.EBUSY, "notification: it is bound or waited on");
    }
    if (thread.boundNotification) thread.boundNotification.boundThread = undefined;
    thread.boundNotification = notification;
    if (notification) notification.boundThread = thread;
    deliverSignalOrNotice(kernel, thread);
  },

  resume(_, { kernel, object: thread }) {
    if (thread.state !== "suspended") return;
    wake(kernel, thread);
    if (thread.context) return;
    // A passive thread has no time on which to make a system call again, so the kernel does it now.
    const { restart, number, trap } = thread.syscall;
    if (restart && number === Syscall.receive && trap === NO_TRAP) {
      return restartReceive(kernel, thread);
    }
    // This is how a passive server gets through its start-up, to its first receive.
    const { boundNotification } = thread;
    if (canWake(thread, boundNotification)) lendContext(kernel, boundNotification, thread);
  },

  suspend: (_, { kernel, object }) => suspend(kernel, object),

  interrupt({ cancel }, { kernel, object }) {
    sendRescheduleIpi(kernel, object);
    object.interruptPending = true;
    if (cancel) requestCancel(kernel, object);
  },

  chargeCallers(_, { object }) {
    object.chargesCallers = true;
  },

  failCall(_, { kernel, object }) {
    const reply = object.context?.chain.last;
    const caller = reply && unlinkReply(kernel, reply);
    const failure = new Failure(Errno.ETIME, `the budget ran out in ${object.name}`);
    if (caller) fail(kernel, caller, failure);
    return { failed: caller !== undefined };
  },

  readRegisters: (_, { object }) => ({
    registers: saveRegisters(registersOf(object), new Uint8Array(RegisterImage.size)),
  }),

  writeRegisters({ registers: image }, { object }) {
    const registers = registersOf(object);
    if (image.length !== RegisterImage.size) {
      throw new Failure(Errno.EINVAL, `registers: must be ${RegisterImage.size} bytes`);
    }
    const view = new DataView(image.buffer, image.byteOffset);
    if (view.getBigUint64(RegisterImage.pc, true) !== registers.x[RegisterImage.pc / 8]) {
      // It goes on from somewhere else, so the system call that it was stopped in is void.
      object.syscall.restart = false;
      object.delivery.kind = NO_DELIVERY;
      object.delivery.output = undefined;
      if (object.state !== "device") object.ticket = undefined;
    }
    hooks.onWriteRegisters(object);
    restoreRegisters(registers, image);
  },

  setDispatcher({ address }, { object }) {
    registersOf(object);
    checkShared("address", address, Dispatcher.size);
    object.dispatcher = address === 0 ? undefined : { address, savedDisabled: false };
  },

  setPreemptionWords({ authority, address, limit, ceiling }, invocation) {
    checkControls(invocation.capAt(authority, "authority", "thread").object!, "ceiling", ceiling);
    checkShared("address", address, PreemptionWords.size);
    const { object } = invocation;
    // A grace that has begun is not begun again.
    const ends = object.grace?.ends ?? Infinity;
    object.grace = address === 0 ? undefined : { address, limit, ceiling, ends };
  },

  startWorker(request, invocation) {
    invocation.capAt(request.control, "control", "workerControl");
    invocation.kernel.spendInPieces(copyCost(request.bootInfo.length));
    return startWorker(invocation.kernel, invocation.object, request);
  },

  reset(_, { kernel, caller, object: thread }) {
    if (thread === caller.owner) throw new Failure(Errno.EINVAL, "a thread cannot reset itself");
    const blameFor = apportionBlame(thread);
    const { server } = thread;
    halt(kernel, thread);
    thread.delivery.kind = NO_DELIVERY;
    server.workingOn = UNKNOWN_CALL;
    kernel.defer(() => {
      // Its own calls go first: one of them may be on its way back to it.
      const [courier] = server.couriers;
      const reply = server.held.first;
      if (thread.state !== "suspended") return true;
      if (courier) cancelCourier(kernel, courier);
      else if (reply) resendCall(kernel, reply, blameFor(reply));
      return !courier && !reply;
    });
  },

  status: (_, { object }) => ({
    state: stateOf(object),
    priority: object.priority,
    waitsFor: waitsFor(object).slice(0, 100),
    deadlock: deadlockOf(object).slice(0, 200),
    receives: object.server.receives,
  }),

  activity: (_, { object }) => activityOf(object),
};
