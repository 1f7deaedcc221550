// Changing a nice value on a process's request.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Manager } from "../manager.ts";
import { mayFavour, maySchedule } from "../records/permissions.ts";
import type { Process, Thread } from "../records/records.ts";
import { forbidden } from "../support/failures.ts";
import { clampNice } from "./weights.ts";

export function renice(manager: Manager, asker: Process, thread: Thread, wanted: number): void {
  const nice = clampNice(wanted);
  if (!maySchedule(asker, thread.process)) forbidden();
  if (nice < thread.nice && !mayFavour(asker, thread, nice)) {
    throw new Failure(Errno.EACCES, "only user 0 may lower a nice value");
  }
  thread.nice = nice;
  manager.scheduler.update(thread);
}
