// clone, execve and exit.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Received } from "../../../../libsos/abi/protocol.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { AT_FDCWD, AtFlag, Open } from "../../../../libsos/linux/file.ts";
import type { ProcessLinux } from "../../../../libsos/protocol/process_linux.ts";
import { accessTo, futexKey, releaseLocks } from "../../futex/robust_list.ts";
import { exec, fork, newThread, start } from "../../lifecycle/create.ts";
import { endProcess, endThread } from "../../lifecycle/exit.ts";
import { ArgumentReader, PATH_MAX } from "../../loading/arguments.ts";
import type { Manager } from "../../manager.ts";
import type { Thread } from "../../records/records.ts";
import { once } from "../../recovery/once.ts";
import { NO_STACK } from "../../signals/frame.ts";
import { checkSignal, retarget } from "../../signals/send.ts";
import { block, changeOf } from "../../support/blocking.ts";
import { concat, encode, ints } from "../../support/bytes.ts";
import { ignoreFailure, invalid } from "../../support/failures.ts";
import { type Calls, SUCCESS } from "./calls.ts";
import { enforceCpuLimit } from "./resources.ts";

const Clone = {
  exitSignal: 0xff,
  memory: 0x100,
  folders: 0x200,
  files: 0x400,
  handlers: 0x800,
  vfork: 0x4000,
  thread: 0x1_0000,
  semaphores: 0x4_0000,
  setTls: 0x8_0000,
  parentSetTid: 0x10_0000,
  childClearTid: 0x20_0000,
  detached: 0x40_0000,
  untraced: 0x80_0000,
  childSetTid: 0x100_0000,
  io: 0x8000_0000,
} as const;
const KNOWN_FLAGS = Object.values(Clone).reduce((all: number, flag) => all | flag, 0);
/** Only the threads of one process share these. */
const SHARED_BY_THREADS = Clone.folders | Clone.files | Clone.handlers;
const SLASH = 0x2f;

function checkCloneFlags(flags: number): void {
  if (flags & ~KNOWN_FLAGS) invalid();
  checkSignal(flags & Clone.exitSignal);
  const needed = Clone.memory | Clone.handlers;
  if (flags & Clone.thread ? (flags & needed) !== needed : flags & SHARED_BY_THREADS) invalid();
}

/** Does what a thread asked to be done to its memory when it leaves it. */
async function leaveMemory(manager: Manager, thread: Thread, caller: Caller): Promise<void> {
  const memory = thread.process.memory!;
  await releaseLocks(manager, memory, thread, caller);
  const address = thread.clearedAtExit;
  if (address === 0 || (thread.process.threads.size === 1 && memory.users === 1)) return;
  try {
    await caller.write(address, ints(0));
    if (manager.futexes.wake(futexKey(manager, memory, address, false), 1) > 0) return;
    manager.futexes.wake(futexKey(manager, memory, address, true), 1);
  } catch (error) {
    ignoreFailure(error);
  }
}

/** Makes a thread, in this process or a new one, and starts it. */
async function clone(
  manager: Manager,
  caller: Caller,
  { flags, stack, parentTid, tls, childTid }: Received<typeof ProcessLinux.methods.clone.request>,
): Promise<Thread> {
  const asker = manager.threadOf(caller);
  if (asker.process.settings.program.worker) {
    throw new Failure(Errno.ENOSYS, "a TypeScript program cannot be copied; use spawn");
  }
  checkCloneFlags(flags);
  const registers = manager.kernel.registers(asker.kernel);
  registers.setX(0, 0);
  if (stack !== 0) registers.sp = stack;
  if (flags & Clone.setTls) registers.setThreadPointer(tls);
  const sharesMemory = (flags & Clone.memory) !== 0;
  const thread = flags & Clone.thread
    ? newThread(manager, asker)
    : fork(manager, asker, sharesMemory);
  const { process: child, tid } = thread;
  const memory = child.memory!;
  manager.kernel.setRegisters(thread.kernel, registers);
  if (child !== asker.process) child.exitSignal = flags & Clone.exitSignal;
  if (sharesMemory && !(flags & Clone.vfork)) thread.signalStack = NO_STACK;
  if (flags & Clone.childClearTid) thread.clearedAtExit = childTid;
  // As on Linux, a bad address here fails nothing.
  if (flags & Clone.parentSetTid) await caller.write(parentTid, ints(tid)).catch(ignoreFailure);
  if (flags & Clone.childSetTid) {
    await accessTo(manager, memory).write(childTid, ints(tid)).catch(ignoreFailure);
  }
  if (child !== asker.process && !child.ended) enforceCpuLimit(manager, child);
  start(manager, thread);
  return thread;
}

export function lifecycleCalls(
  manager: Manager,
): Calls<"clone" | "execve" | "execveat" | "exit" | "exit_group" | "set_tid_address"> {
  const execveat: Calls<"execveat">["execveat"] = async (request, caller) => {
    const { folder, flags } = request;
    if (flags & ~(AtFlag.emptyPath | AtFlag.symlinkNoFollow)) invalid();
    const path = await caller.readUntilZero(request.path, PATH_MAX);
    if (path.length === 0 && !(flags & AtFlag.emptyPath)) throw new Failure(Errno.ENOENT);
    const reader = new ArgumentReader(caller);
    const args = await reader.vector(request.argv);
    const env = await reader.vector(request.envp);
    const relative = folder !== AT_FDCWD && path[0] !== SLASH;
    await exec(manager, manager.threadOf(caller), {
      path,
      args,
      env,
      directory: folder,
      flags: flags & AtFlag.symlinkNoFollow ? Open.noFollow : undefined,
      execute: true,
      fileName: relative
        ? concat([encode(`/dev/fd/${folder}${path.length > 0 ? "/" : ""}`), path])
        : path,
    });
    return SUCCESS;
  };

  return {
    clone: (request, caller) =>
      once(
        manager,
        caller,
        () => clone(manager, caller, request),
        async ({ process: child, tid }) => {
          const { process } = manager.threadOf(caller);
          if (request.flags & Clone.vfork && child !== process) {
            const wait = {
              reason: `process ${tid}`,
              until: changeOf(child),
              uninterruptible: true,
            };
            while (!child.executed && !child.ended && caller.cancelled !== "gone") {
              await block(manager, caller, wait);
            }
          }
          return { result: tid };
        },
      ),

    execve: (request, caller) => execveat({ ...request, folder: AT_FDCWD, flags: 0 }, caller),
    execveat,

    async exit({ status }, caller) {
      const thread = manager.threadOf(caller);
      const { process } = thread;
      await leaveMemory(manager, thread, caller);
      if (thread.ended) return SUCCESS;
      if (process.threads.size === 1) {
        endProcess(manager, process, { kind: "exited", value: status & 0xff });
      } else {
        endThread(manager, thread);
        retarget(manager, process);
      }
      return SUCCESS;
    },

    async exit_group({ status }, caller) {
      const thread = manager.threadOf(caller);
      await leaveMemory(manager, thread, caller);
      if (!thread.ended) {
        endProcess(manager, thread.process, { kind: "exited", value: status & 0xff });
      }
      return SUCCESS;
    },

    set_tid_address({ address }, caller) {
      const thread = manager.threadOf(caller);
      thread.clearedAtExit = address;
      return { result: thread.tid };
    },
  };
}
