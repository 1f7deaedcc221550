// What happens to System V objects when a process or a namespace ends.

import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";
import { releasePages } from "./segments.ts";
import { undoSemaphores } from "./undo.ts";

/** The pager detaches the process's segments when it destroys the address space. */
export function leaveSysv(manager: Manager, { pid, settings }: Process): void {
  const sysv = manager.state.sysv.get(settings.namespace?.id);
  if (sysv) undoSemaphores(manager, sysv, pid);
}

/** Call this once all the processes of a namespace have ended. */
export function removeSysv(manager: Manager, namespace: number): void {
  const segments = manager.state.sysv.get(namespace)?.segments.byIndex.values() ?? [];
  for (const { memory } of segments) releasePages(manager, memory);
  manager.state.sysv.delete(namespace);
}
