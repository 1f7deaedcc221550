// Descriptors that stand for a process. The file server keeps them, each with the process's id and
// the time at which it started, so that one never comes to mean a later process with the same id.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";
import { MANAGER_PID } from "../records/table.ts";

/** Undefined once the process has been collected. */
export function processAt(manager: Manager, pid: number, started: number): Process | undefined {
  const process = pid === MANAGER_PID ? manager.itself : manager.table.processes.get(pid);
  return process?.started === started ? process : undefined;
}

/** Gives the caller a pidfd. If its call is repeated after a crash, it gets the same descriptor. */
export function openPidfd(
  manager: Manager,
  caller: Caller,
  { pid, started }: Process,
  nonBlocking: boolean = false,
): number {
  const client = manager.processOf(caller).pid;
  const request = { client, pid, started, nonBlocking, serial: caller.serial };
  return manager.file.now.openPidfd(request).descriptor;
}

/** What a pidfd stands for. With `folders`, a descriptor of /proc/PID will do too. */
export function resolvePidfd(
  manager: Manager,
  asker: Process,
  descriptor: number,
  { folders = false }: { folders?: boolean } = {},
): { process: Process | undefined; nonBlocking: boolean } {
  const { pid, started, nonBlocking } = manager.file.now.describe({
    client: asker.pid,
    descriptor,
  });
  if (pid === undefined || (started === undefined && !folders)) throw new Failure(Errno.EBADF);
  const process = started === undefined
    ? manager.table.processes.get(pid)
    : processAt(manager, pid, started);
  return { process, nonBlocking };
}
