// Making, removing and moving names. The checks come in the order in which Linux makes them.
//
// A restart does not undo a change to a host folder or an NFS server. So a call stores its intent
// first, and if it comes again and finds the change made, it succeeds.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, FileType, Mode } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { Entry } from "./entry.ts";
import { isSuperuser, owns, requireAccess, requireWritableMount } from "./permissions.ts";
import { existing, type Place } from "./walk.ts";

function isDots({ name }: Place): boolean {
  return name === "" || name === "." || name === "..";
}

function intend(call: Call, { directory }: Place): void {
  if (directory.mount.external) call.intend();
}

/** Whether this call made the entry at `place`, before a restart. */
export function madeEarlier(call: Call, { entry }: Place): boolean {
  return entry !== undefined && call.intent() !== undefined;
}

async function requireFreeName(call: Call, place: Place, isDirectory: boolean): Promise<void> {
  if (place.entry) throw new Failure(Errno.EEXIST);
  if (place.directory.removed || (place.endsInSlash && !isDirectory)) {
    throw new Failure(Errno.ENOENT);
  }
  requireWritableMount(place.directory);
  await requireAccess(call, place.directory, Access.write | Access.execute);
}

async function requireRemovable(call: Call, directory: Entry, entry: Entry): Promise<void> {
  const { client, state: { tree } } = call;
  if (isSuperuser(client)) return;
  await requireAccess(call, directory, Access.write | Access.execute);
  const holder = await tree.attributes(directory);
  if (holder.mode & Mode.sticky && !owns(client, holder)) {
    if (!owns(client, await tree.attributes(entry))) throw new Failure(Errno.EPERM);
  }
}

/** `mode` holds the type and the permissions, with the umask applied. */
export async function create(
  call: Call,
  place: Place,
  mode: number,
  target?: string,
): Promise<Entry> {
  const { tree, watches } = call.state;
  if (madeEarlier(call, place)) {
    watches.created(place, place.entry!);
    return place.entry!;
  }
  await requireFreeName(call, place, (mode & FileType.mask) === FileType.directory);
  const { directory, name } = place;
  const { uid, gid } = call.client.settings;
  intend(call, place);
  const found = await directory.mount.system.create(directory, name, { mode, uid, gid, target });
  directory.listing = undefined;
  const entry = tree.adopt(directory, name, found)!;
  watches.created(place, entry);
  return entry;
}

export async function link(call: Call, entry: Entry, place: Place): Promise<void> {
  const { watches } = call.state;
  if (madeEarlier(call, place)) return watches.linked(place, entry);
  await requireFreeName(call, place, false);
  const { directory, name } = place;
  if (entry.mount !== directory.mount) throw new Failure(Errno.EXDEV);
  if (entry.isDirectory) throw new Failure(Errno.EPERM);
  if (entry.removed && !entry.mount.system.holds?.(entry)) throw new Failure(Errno.ENOENT);
  intend(call, place);
  await directory.mount.system.link(directory, name, entry);
  directory.children?.delete(name);
  directory.listing = undefined;
  watches.linked(place, entry);
}

export async function remove(call: Call, place: Place, asDirectory: boolean): Promise<void> {
  if (isDots(place)) {
    if (!asDirectory) throw new Failure(Errno.EISDIR);
    throw new Failure({ ".": Errno.EINVAL, "..": Errno.ENOTEMPTY }[place.name] ?? Errno.EBUSY);
  }
  requireWritableMount(place.directory);
  const { tree, watches } = call.state;
  if (!place.entry && call.intent()) return watches.deleted(place, asDirectory);
  const entry = existing(place);
  if (!entry.isDirectory && place.endsInSlash) throw new Failure(Errno.ENOTDIR);
  await requireRemovable(call, place.directory, entry);
  if (entry.isDirectory !== asDirectory) {
    throw new Failure(asDirectory ? Errno.ENOTDIR : Errno.EISDIR);
  }
  if (!place.direct) throw new Failure(Errno.EBUSY);
  const isLast = await watches.isLastName(entry);
  intend(call, place);
  await entry.mount.system.remove(entry, asDirectory);
  tree.detach(entry);
  watches.unlinked(entry, isLast);
  watches.deleted(place, asDirectory);
}

export async function rename(call: Call, from: Place, to: Place, replace: boolean): Promise<void> {
  const { tree, watches } = call.state;
  if (from.directory.mount !== to.directory.mount) throw new Failure(Errno.EXDEV);
  if (isDots(from)) throw new Failure(Errno.EBUSY);
  if (isDots(to)) throw new Failure(replace ? Errno.EBUSY : Errno.EEXIST);
  requireWritableMount(from.directory);
  const intent = call.intent();
  if (!from.entry && intent) {
    const moved = tree.journaled(intent[1]);
    if (moved) tree.move(moved, to.directory, to.name);
    return to.entry && watches.moved(from, to, to.entry);
  }
  const source = existing(from);
  const replaced = to.entry;
  if (replaced && !replace) throw new Failure(Errno.EEXIST);
  if (to.directory.removed) throw new Failure(Errno.ENOENT);
  if (!source.isDirectory && (from.endsInSlash || to.endsInSlash)) throw new Failure(Errno.ENOTDIR);
  if (to.directory.lineage().includes(source)) throw new Failure(Errno.EINVAL);
  if (replaced && from.directory.lineage().includes(replaced)) throw new Failure(Errno.ENOTEMPTY);
  if (replaced?.identity === source.identity) return;
  await requireRemovable(call, from.directory, source);
  if (replaced) await requireRemovable(call, to.directory, replaced);
  else await requireAccess(call, to.directory, Access.write | Access.execute);
  if (replaced && replaced.isDirectory !== source.isDirectory) {
    throw new Failure(source.isDirectory ? Errno.ENOTDIR : Errno.EISDIR);
  }
  if (!from.direct || (replaced && !to.direct)) throw new Failure(Errno.EBUSY);
  const isLast = replaced !== undefined && await watches.isLastName(replaced);
  // Open files refer to the entry, so the intent says which one is to move.
  if (source.mount.external) call.intend(0, source.id);
  await source.mount.system.rename(source, to.directory, to.name);
  tree.move(source, to.directory, to.name);
  watches.moved(from, to, source);
  if (replaced) watches.unlinked(replaced, isLast);
}
