// execve and exit.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { AT_FDCWD, AtFlag, Open } from "../../../../libsos/linux/file.ts";
import { futexKey, releaseLocks } from "../../futex/robust_list.ts";
import { exec } from "../../lifecycle/create.ts";
import { endProcess, exitThread } from "../../lifecycle/exit.ts";
import { ArgumentReader, PATH_MAX } from "../../loading/arguments.ts";
import type { Manager } from "../../manager.ts";
import type { Thread } from "../../records/records.ts";
import { concat, encode, ints } from "../../support/bytes.ts";
import { attempt, ignoreFailure, invalid, unlessMissing } from "../../support/failures.ts";
import { type Calls, SUCCESS } from "./calls.ts";

const SLASH = 0x2f;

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

export function lifecycleCalls(
  manager: Manager,
): Calls<"execve" | "execveat" | "exit" | "exit_group" | "set_tid_address"> {
  const execveat: Calls<"execveat">["execveat"] = async (request, caller) => {
    const { folder, flags } = request;
    if (flags & ~(AtFlag.emptyPath | AtFlag.symlinkNoFollow)) invalid();
    const path = await caller.readUntilZero(request.path, PATH_MAX);
    if (path.length === 0 && !(flags & AtFlag.emptyPath)) throw new Failure(Errno.ENOENT);
    const reader = new ArgumentReader(caller);
    const args = await reader.vector(request.argv);
    const env = await reader.vector(request.envp);
    const relative = folder !== AT_FDCWD && path[0] !== SLASH;
    const asker = manager.threadOf(caller);
    const descriptor = { client: asker.process.pid, descriptor: folder };
    await exec(manager, asker, {
      path,
      args,
      env,
      directory: folder,
      flags: flags & AtFlag.symlinkNoFollow ? Open.noFollow : undefined,
      execute: true,
      fileName: relative
        ? concat([encode(`/dev/fd/${folder}${path.length > 0 ? "/" : ""}`), path])
        : path,
      fileNameCloses: relative &&
        attempt(() => manager.file.now.describe(descriptor), unlessMissing)?.closeOnExec,
    });
    return SUCCESS;
  };

  return {
    execve: (request, caller) => execveat({ ...request, folder: AT_FDCWD, flags: 0 }, caller),
    execveat,

    async exit({ status }, caller) {
      const thread = manager.threadOf(caller);
      const { process } = thread;
      await leaveMemory(manager, thread, caller);
      if (thread.ended) return SUCCESS;
      if (process.threads.size === 1) {
        endProcess(manager, process, { kind: "exited", value: status & 0xff });
      } else exitThread(manager, thread);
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
