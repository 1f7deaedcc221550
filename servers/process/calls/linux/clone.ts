// clone and clone3, which make threads and processes, and pidfd_open.

import { PAGE_SIZE } from "../../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { Open } from "../../../../libsos/linux/file.ts";
import { Layout } from "../../../../libsos/protocol/pager_control.ts";
import { accessTo } from "../../futex/robust_list.ts";
import { fork, newThread, resetHandlers, start } from "../../lifecycle/create.ts";
import { abandon } from "../../lifecycle/exit.ts";
import { openPidfd } from "../../lifecycle/pidfds.ts";
import type { Manager } from "../../manager.ts";
import type { Process, Thread } from "../../records/records.ts";
import { MANAGER_PID } from "../../records/table.ts";
import { once } from "../../recovery/once.ts";
import { NO_STACK } from "../../signals/frame.ts";
import { checkSignal } from "../../signals/send.ts";
import { block, changeOf } from "../../support/blocking.ts";
import { getWord, ints, viewOf } from "../../support/bytes.ts";
import { ignoreFailure, invalid } from "../../support/failures.ts";
import type { Calls } from "./calls.ts";
import { spawnPlanned } from "./parallel.ts";
import { enforceCpuLimit } from "./resources.ts";

/** What both calls ask for. */
interface CloneRequest {
  flags: number;
  exitSignal: number;
  /** The child's stack pointer, or 0 for the caller's. */
  stack: number;
  tls: bigint;
  /** Where to store these. */
  parentTid: number;
  childTid: number;
  pidfd: number;
  /** CLONE_CLEAR_SIGHAND. */
  clearsHandlers: boolean;
}

const Clone = {
  memory: 0x100,
  folders: 0x200,
  files: 0x400,
  handlers: 0x800,
  pidfd: 0x1000,
  /** This and `untraced` matter only to a process that is traced, and none is. */
  traced: 0x2000,
  vfork: 0x4000,
  parent: 0x8000,
  thread: 0x1_0000,
  semaphores: 0x4_0000,
  setTls: 0x8_0000,
  parentSetTid: 0x10_0000,
  childClearTid: 0x20_0000,
  /** Linux ignores it too. */
  detached: 0x40_0000,
  untraced: 0x80_0000,
  childSetTid: 0x100_0000,
  io: 0x8000_0000,
} as const;
const KNOWN_FLAGS = Object.values(Clone).reduce((all: number, flag) => all | flag, 0);
/** The threads of a process always share these, and two processes never do. */
const SHARED_BY_THREADS = Clone.folders | Clone.files | Clone.handlers;
/** The low byte of the flags of `clone`. */
const EXIT_SIGNAL = 0xff;

/** `struct clone_args`. */
const ArgumentAt = {
  flags: 0,
  upperFlags: 4,
  pidfd: 8,
  childTid: 16,
  parentTid: 24,
  exitSignal: 32,
  stack: 40,
  stackSize: 48,
  tls: 56,
  /** The fields that a caller must give end here. */
  chosenIds: 64,
  cgroup: 80,
  end: 88,
} as const;
const CLEAR_HANDLERS = 1;

function checkRequest({ flags, exitSignal, clearsHandlers }: CloneRequest): void {
  if (flags & ~KNOWN_FLAGS) invalid();
  checkSignal(exitSignal);
  if (flags & Clone.thread) {
    const needed = Clone.memory | SHARED_BY_THREADS;
    if ((flags & needed) !== needed || flags & (Clone.pidfd | Clone.vfork) || clearsHandlers) {
      invalid();
    }
  } else if (flags & (SHARED_BY_THREADS | Clone.semaphores)) invalid();
  if (flags & Clone.pidfd && flags & Clone.detached) invalid();
}

async function readArguments(caller: Caller, address: number, size: number): Promise<CloneRequest> {
  if (size > PAGE_SIZE) throw new Failure(Errno.E2BIG);
  if (size < ArgumentAt.chosenIds) invalid();
  const bytes = await caller.read(address, size);
  if (bytes.subarray(ArgumentAt.end).some(Boolean)) throw new Failure(Errno.E2BIG);
  // A caller cannot choose the child's id.
  if (bytes.subarray(ArgumentAt.chosenIds, ArgumentAt.cgroup).some(Boolean)) invalid();
  const view = viewOf(bytes);
  const flags = view.getUint32(ArgumentAt.flags, true);
  const upperFlags = view.getUint32(ArgumentAt.upperFlags, true);
  const exitSignal = getWord(view, ArgumentAt.exitSignal);
  const [stack, stackSize] = [getWord(view, ArgumentAt.stack), getWord(view, ArgumentAt.stackSize)];
  if (upperFlags & ~CLEAR_HANDLERS || flags & Clone.detached) invalid();
  if (flags & (Clone.thread | Clone.parent) && exitSignal !== 0) invalid();
  if ((stack === 0) !== (stackSize === 0) || stack + stackSize > Layout.end) invalid();
  return {
    flags,
    exitSignal,
    stack: stack + stackSize,
    tls: view.getBigUint64(ArgumentAt.tls, true),
    parentTid: getWord(view, ArgumentAt.parentTid),
    childTid: getWord(view, ArgumentAt.childTid),
    pidfd: getWord(view, ArgumentAt.pidfd),
    clearsHandlers: upperFlags === CLEAR_HANDLERS,
  };
}

/** For CLONE_PARENT: makes `child` a sibling of the process that made it. */
function passToGrandparent(child: Process): void {
  const maker = child.parent!;
  maker.children.delete(child);
  maker.parent?.children.add(child);
  Object.assign(child, {
    parent: maker.parent,
    creator: maker.creator,
    exitSignal: maker.exitSignal,
  });
}

/** Makes a process with one suspended thread. */
async function newProcess(
  manager: Manager,
  caller: Caller,
  request: CloneRequest,
): Promise<Thread> {
  const { flags, pidfd } = request;
  // A bad address must fail the call before there is a descriptor to take back.
  if (flags & Clone.pidfd) await caller.write(pidfd, await caller.read(pidfd, 4));
  const thread = fork(manager, manager.threadOf(caller), (flags & Clone.memory) !== 0);
  const child = thread.process;
  child.exitSignal = request.exitSignal;
  if (request.clearsHandlers) resetHandlers(child);
  if (flags & Clone.parent) passToGrandparent(child);
  try {
    if (flags & Clone.pidfd) await caller.write(pidfd, ints(openPidfd(manager, caller, child)));
  } catch (error) {
    if (!child.ended) abandon(manager, child);
    throw error;
  }
  if (!child.ended) enforceCpuLimit(manager, child);
  return thread;
}

/** Makes a suspended thread, in this process or a new one. */
async function makeChild(
  manager: Manager,
  caller: Caller,
  request: CloneRequest,
): Promise<Thread> {
  const { flags, stack, parentTid, childTid } = request;
  const asker = manager.threadOf(caller);
  if (asker.process.settings.program.worker) {
    throw new Failure(Errno.ENOSYS, "a TypeScript program cannot be copied; use spawn");
  }
  checkRequest(request);
  const registers = manager.kernel.registers(asker.kernel);
  registers.setX(0, 0);
  if (stack !== 0) registers.sp = stack;
  if (flags & Clone.setTls) registers.setThreadPointer(request.tls);
  const thread = flags & Clone.thread
    ? newThread(manager, asker)
    : await newProcess(manager, caller, request);
  if (thread.ended) return thread;
  const { process: { memory }, tid } = thread;
  manager.kernel.setRegisters(thread.kernel, registers);
  if (flags & Clone.memory && !(flags & Clone.vfork)) thread.signalStack = NO_STACK;
  if (flags & Clone.childClearTid) thread.clearedAtExit = childTid;
  // As on Linux, a bad address here fails nothing.
  if (flags & Clone.parentSetTid) await caller.write(parentTid, ints(tid)).catch(ignoreFailure);
  if (flags & Clone.childSetTid) {
    await accessTo(manager, memory!).write(childTid, ints(tid)).catch(ignoreFailure);
  }
  return thread;
}

async function startChild(
  manager: Manager,
  caller: Caller,
  request: CloneRequest,
): Promise<Thread> {
  const make = (): Promise<Thread> => makeChild(manager, caller, request);
  const plainFork = !(request.flags & (Clone.memory | Clone.vfork | Clone.pidfd));
  if (plainFork && manager.threadOf(caller).spawnPlan) return spawnPlanned(manager, caller, make);
  const thread = await make();
  start(manager, thread);
  return thread;
}

function clone(
  manager: Manager,
  caller: Caller,
  read: () => CloneRequest | Promise<CloneRequest>,
): Promise<{ result: number }> {
  const make = async (): Promise<{ thread: Thread; vfork: boolean }> => {
    const request = await read();
    return {
      thread: await startChild(manager, caller, request),
      vfork: (request.flags & Clone.vfork) !== 0,
    };
  };
  return once(manager, caller, make, async ({ thread: { process, tid }, vfork }) => {
    const wait = {
      reason: `process ${tid}`,
      process,
      until: changeOf(process),
      uninterruptible: true,
    };
    while (vfork && !process.executed && !process.ended && caller.cancelled !== "gone") {
      await block(manager, caller, wait);
    }
    return { result: tid };
  });
}

export function cloneCalls(manager: Manager): Calls<"clone" | "clone3" | "pidfd_open"> {
  return {
    clone: ({ flags, ...rest }, caller) =>
      clone(manager, caller, () => {
        // One argument serves for both.
        if (flags & Clone.pidfd && flags & Clone.parentSetTid) invalid();
        const exitSignal = flags & EXIT_SIGNAL;
        return {
          ...rest,
          flags: flags & ~EXIT_SIGNAL,
          exitSignal,
          pidfd: rest.parentTid,
          clearsHandlers: false,
        };
      }),

    clone3: ({ request, size }, caller) =>
      clone(manager, caller, () => readArguments(caller, request, size)),

    pidfd_open({ pid, flags }, caller) {
      if (pid <= 0 || flags & ~Open.nonBlocking) invalid();
      const process = pid === MANAGER_PID ? manager.itself : manager.table.process(pid);
      if (process.pid !== pid) invalid();
      return { result: openPidfd(manager, caller, process, flags !== 0) };
    },
  };
}
