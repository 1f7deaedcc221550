// Who may do what to a file. Programs start as user 0, whom only a missing execute bit stops.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, FileType } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { Client } from "../clients/clients.ts";
import type { Attributes } from "../systems/file_system.ts";
import type { Entry } from "./entry.ts";

const ANY_EXECUTE = 0o111;
const Shift = { owner: 6, group: 3, others: 0 } as const;

export function isSuperuser(client: Client): boolean {
  return client.settings.uid === 0;
}

export function owns(client: Client, { uid }: Attributes): boolean {
  return isSuperuser(client) || client.settings.uid === uid;
}

export function inGroup({ settings }: Client, gid: number): boolean {
  return settings.gid === gid || settings.groups.includes(gid);
}

export function allows(client: Client, attributes: Attributes, access: number): boolean {
  const { mode, gid } = attributes;
  if (isSuperuser(client)) {
    return !(access & Access.execute) || (mode & ANY_EXECUTE) !== 0 ||
      (mode & FileType.mask) === FileType.directory;
  }
  const shift = owns(client, attributes)
    ? Shift.owner
    : inGroup(client, gid)
    ? Shift.group
    : Shift.others;
  return (mode >> shift & access) === access;
}

/** For reading, writing and searching. Returns a promise only if there is something to check. */
export function requireAccess(call: Call, entry: Entry, access: number): Promise<void> | undefined {
  if (isSuperuser(call.client)) return undefined;
  return Promise.resolve(call.state.tree.attributes(entry)).then((attributes) => {
    if (!allows(call.client, attributes, access)) throw new Failure(Errno.EACCES);
  });
}

export function requireWritableMount(entry: Entry): void {
  if (entry.mount.readOnly) throw new Failure(Errno.EROFS);
}
