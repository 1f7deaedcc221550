// Finding what the arguments of a `*at` call name.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { AT_FDCWD, AtFlag } from "../../../libsos/linux/file.ts";
import type { Call } from "./call.ts";
import type { Attributes, Awaitable, Changes } from "../systems/file_system.ts";
import type { OpenFile } from "../open/open_file.ts";
import type { Entry } from "../tree/entry.ts";
import { existing, type Place, walk, type WalkRules } from "../tree/walk.ts";
import { after } from "../waiting.ts";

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
export function subjectAt(
  call: Call,
  dirfd: number,
  address: number,
  flags: number = 0,
  rules?: WalkRules,
): Awaitable<Subject> {
  const mayBeEmpty = (flags & AtFlag.emptyPath) !== 0;
  return after(address === 0 && mayBeEmpty ? "" : call.readPath(address), (path) => {
    if (path === "" && mayBeEmpty) {
      return dirfd === AT_FDCWD
        ? subjectOf(call, call.client.directory, false)
        : call.hold(call.client.descriptor(dirfd).file);
    }
    const last = flags & AtFlag.symlinkNoFollow ? "keep" : "follow";
    return walk(call, dirfd, path, last, rules)
      .then((place) => subjectOf(call, existing(place), place.direct));
  });
}

/** Where a name is to be made, removed or moved. */
export async function placeAt(call: Call, dirfd: number, address: number): Promise<Place> {
  return walk(call, dirfd, await call.readPath(address), "name");
}
