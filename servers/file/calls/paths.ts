// Finding what the arguments of a `*at` call name.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { AT_FDCWD, AtFlag } from "../../../libsos/linux/file.ts";
import type { Call } from "./call.ts";
import type { Attributes, Awaitable, Changes } from "../systems/file_system.ts";
import type { OpenFile } from "../open/open_file.ts";
import type { Entry } from "../tree/entry.ts";
import { existing, type Place, walk, type WalkRules } from "../tree/walk.ts";

/** A file whose attributes a call reads or changes: an open one, or one that a path leads to. */
export type Subject = Pick<OpenFile, "entry" | "attributes" | "change">;

export function requireOnly(flags: number, allowed: number): void {
  if (flags & ~allowed) throw new Failure(Errno.EINVAL);
}

function subjectOf({ state: { tree } }: Call, entry: Entry, checked: boolean): Subject {
  return {
    entry,
    attributes: (): Awaitable<Attributes> => tree.attributes(entry, checked),
    change: (changes: Changes) => entry.mount.system.change({ node: entry }, changes),
  };
}

/** Heeds AT_SYMLINK_NOFOLLOW and AT_EMPTY_PATH. */
export async function subjectAt(
  call: Call,
  dirfd: number,
  address: number,
  flags: number = 0,
  rules?: WalkRules,
): Promise<Subject> {
  const path = address === 0 && flags & AtFlag.emptyPath ? "" : await call.readPath(address);
  if (path === "" && flags & AtFlag.emptyPath) {
    return dirfd === AT_FDCWD
      ? subjectOf(call, call.client.directory, false)
      : call.hold(call.client.descriptor(dirfd).file);
  }
  const place = await walk(
    call,
    dirfd,
    path,
    flags & AtFlag.symlinkNoFollow ? "keep" : "follow",
    rules,
  );
  return subjectOf(call, existing(place), place.direct);
}

/** Where a name is to be made, removed or moved. */
export async function placeAt(call: Call, dirfd: number, address: number): Promise<Place> {
  return walk(call, dirfd, await call.readPath(address), "name");
}
