// Changes of a process's user and group ids, and what follows from them in other servers.

import { Layout } from "../../../libsos/protocol/pager_control.ts";
import type { Manager } from "../manager.ts";
import { Resource, UNLIMITED } from "../records/limits.ts";
import { isPrivileged } from "../records/permissions.ts";
import type { Process, Settings } from "../records/records.ts";
import { attempt } from "../support/failures.ts";

type IdChanges = Partial<Pick<Settings, "users" | "groups" | "fileIds" | "otherGroups">>;

export function setDumpable(manager: Manager, process: Process, dumpable: boolean): void {
  if (process.settings.dumpable === dumpable) return;
  process.settings.dumpable = dumpable;
  manager.file.order.setDumpable({ client: process.pid, dumpable });
}

/** Tells the pager RLIMIT_DATA and RLIMIT_MEMLOCK. The second does not bind user 0. */
export function limitMemory(manager: Manager, process: Process): void {
  const { memory, settings: { limits } } = process;
  // A vfork child must not change its parent's space. Its limits hold from its `execve` on.
  if (memory?.users !== 1) return;
  const bytes = (resource: number): number => Math.min(Number(limits[resource]!.soft), Layout.end);
  const lockedBytes = isPrivileged(process) ? Layout.end : bytes(Resource.lockedMemory);
  const request = { space: memory.space, lockedBytes, dataBytes: bytes(Resource.data) };
  attempt(() => manager.spaces.now.limit(request));
}

function hasMemoryLimits({ limits }: Settings): boolean {
  return [Resource.data, Resource.lockedMemory].some((each) => limits[each]!.soft !== UNLIMITED);
}

export function changeIds(manager: Manager, process: Process, changes: IdChanges): void {
  const { settings } = process;
  const acting = (): number[] => [
    settings.users[1],
    settings.groups[1],
    settings.fileIds.users,
    settings.fileIds.groups,
  ];
  const before = acting();
  Object.assign(settings, changes);
  const { fileIds: { users: uid, groups: gid }, otherGroups } = settings;
  manager.file.order.configure({ client: process.pid, uid, gid, groups: [...otherGroups] });
  const real = { uid: settings.users[0], gid: settings.groups[0] };
  if (real.uid !== uid || real.gid !== gid) {
    manager.file.order.setRealIds({ client: process.pid, ...real });
  }
  if (acting().every((id, index) => id === before[index])) return;
  // Its memory may hold what only the former user was allowed to know.
  setDumpable(manager, process, false);
  process.parentDeathSignal = 0;
  if (hasMemoryLimits(settings)) limitMemory(manager, process);
}

/** Whether it acts as another user or group than its real one, which makes the C library careful. */
export function hasBorrowedIds({ users, groups }: Settings): boolean {
  return users[0] !== users[1] || groups[0] !== groups[1];
}

/** A new program's saved ids and file ids are its effective ones. See execve(2). */
export function resetIdsAtExec(manager: Manager, process: Process): void {
  const { settings } = process;
  const { users: [user, asUser, savedUser], groups: [group, asGroup, savedGroup], fileIds } =
    settings;
  if (
    savedUser !== asUser || savedGroup !== asGroup || fileIds.users !== asUser ||
    fileIds.groups !== asGroup
  ) {
    changeIds(manager, process, {
      users: [user, asUser, asUser],
      groups: [group, asGroup, asGroup],
      fileIds: { users: asUser, groups: asGroup },
    });
  }
  settings.keepsCapabilities = false;
  setDumpable(manager, process, !hasBorrowedIds(settings));
  if (hasMemoryLimits(settings)) limitMemory(manager, process);
}
