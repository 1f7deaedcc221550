// Who may do what to a file. Programs start as user 0, whom only a missing execute bit stops.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, FileType, Mode } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { Client, Settings } from "../clients/clients.ts";
import type { Attributes } from "../systems/file_system.ts";
import type { Entry } from "./entry.ts";

const ANY_EXECUTE = 0o111;
const GROUP_EXECUTE = 0o010;
const Shift = { owner: 6, group: 3, others: 0 } as const;

export type User = Pick<Settings, "uid" | "gid" | "groups">;

/** The set-user-ID and set-group-ID bits that a file loses when it is written or given away. */
export function privilegesOf({ mode }: Attributes): number {
  if ((mode & FileType.mask) === FileType.directory) return 0;
  return mode & (Mode.setUid | (mode & GROUP_EXECUTE ? Mode.setGid : 0));
}

export function isSuperuser(client: Client): boolean {
  return client.settings.uid === 0;
}

export function owns(client: Client, { uid }: Attributes): boolean {
  return isSuperuser(client) || client.settings.uid === uid;
}

export function inGroup(user: User, gid: number): boolean {
  return user.gid === gid || user.groups.includes(gid);
}

/** Whether a file's mode gives the `Access` bits to a user. */
export function allows(user: User, { mode, uid, gid }: Attributes, access: number): boolean {
  if (user.uid === 0) {
    return !(access & Access.execute) || (mode & ANY_EXECUTE) !== 0 ||
      (mode & FileType.mask) === FileType.directory;
  }
  const shift = user.uid === uid ? Shift.owner : inGroup(user, gid) ? Shift.group : Shift.others;
  return (mode >> shift & access) === access;
}

/** For reading, writing and searching. Returns a promise only if there is something to check. */
export function requireAccess(
  call: Call,
  entry: Entry,
  access: number,
  user: User = call.client.settings,
): Promise<void> | undefined {
  if (user.uid === 0) return undefined;
  return Promise.resolve(call.state.tree.attributes(entry)).then((attributes) => {
    if (!allows(user, attributes, access)) throw new Failure(Errno.EACCES);
  });
}

export function requireWritableMount(entry: Entry): void {
  if (entry.mount.readOnly) throw new Failure(Errno.EROFS);
}
