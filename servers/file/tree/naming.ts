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

/** A set-group-ID directory gives its group to what is made in it. */
async function ownerOfNew({ client, state }: Call, directory: Entry) {
  const { uid, gid } = client.settings;
  const parent = await state.tree.attributes(directory);
  return { uid, gid: parent.mode & Mode.setGid ? parent.gid : gid };
}

/** `mode` holds the type and the permissions, with the umask applied. */
export async function create(
  call: Call,
  place: Place,
  mode: number,
  target?: string,
): Promise<Entry> {
  const { tree, watches } = call.state;
  const { directory, name } = place;
  const { system } = directory.mount;
  if (madeEarlier(call, place)) {
    // On NFS the owner is set by a second call, which may not have been made.
    await system.change({ node: place.entry! }, await ownerOfNew(call, directory));
    watches.created(place, place.entry!);
    return place.entry!;
  }
  await requireFreeName(call, place, (mode & FileType.mask) === FileType.directory);
  const owner = await ownerOfNew(call, directory);
  intend(call, place);
  const found = await system.create(directory, name, { ...owner, mode, target });
  directory.listing = undefined;
  const entry = tree.adopt(directory, name, found)!;
  watches.created(place, entry);
  return entry;
}

export async function link(call: Call, entry: Entry, place: Place): Promise<void> {
  const { tree, watches, openFiles } = call.state;
  if (madeEarlier(call, place)) return watches.linked(place, entry);
  await requireFreeName(call, place, false);
  const { directory, name } = place;
  if (entry.mount !== directory.mount) throw new Failure(Errno.EXDEV);
  if (entry.isDirectory) throw new Failure(Errno.EPERM);
  // Of the files that have no name, only one made with O_TMPFILE may get one, and only once.
  const temporary = openFiles.onUnnamed(entry).find(({ linkable }) => linkable);
  if (entry.removed && !temporary && (await tree.attributes(entry)).links === 0) {
    throw new Failure(Errno.ENOENT);
  }
  intend(call, place);
  await directory.mount.system.link(directory, name, entry);
  if (temporary) temporary.touch().linkable = false;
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

/** A directory that moves to another has its ".." changed, which takes the right to write it. */
async function requireMovable(call: Call, entry: Entry, to: Entry): Promise<void> {
  if (entry.isDirectory && entry.parent !== to) await requireAccess(call, entry, Access.write);
}

/** Whether `to` only seems to be taken, because the host ignores how it differs from `from`. */
async function isOtherSpelling(call: Call, from: Place, to: Place): Promise<boolean> {
  const { directory, name, entry } = to;
  if (entry?.identity !== from.entry?.identity || name === from.name) return false;
  if (!directory.mount.external || directory.identity !== from.directory.identity) return false;
  return !(await call.state.tree.list(directory)).some((listed) => listed.name === name);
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
  const replaced = await isOtherSpelling(call, from, to) ? undefined : to.entry;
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
  await requireMovable(call, source, to.directory);
  if (!from.direct || (replaced && !to.direct)) throw new Failure(Errno.EBUSY);
  const isLast = replaced !== undefined && await watches.isLastName(replaced);
  // Open files refer to the entry, so the intent says which one is to move.
  if (source.mount.external) call.intend(0, source.id);
  await source.mount.system.rename(source, to.directory, to.name);
  tree.move(source, to.directory, to.name);
  watches.moved(from, to, source);
  if (replaced) watches.unlinked(replaced, isLast);
}

/** RENAME_EXCHANGE. */
export async function exchange(call: Call, from: Place, to: Place): Promise<void> {
  const { tree, watches } = call.state;
  const { mount } = from.directory;
  if (mount !== to.directory.mount) throw new Failure(Errno.EXDEV);
  if (isDots(from) || isDots(to)) throw new Failure(Errno.EBUSY);
  requireWritableMount(from.directory);
  const [one, other] = [existing(from), existing(to)];
  if ((from.endsInSlash && !one.isDirectory) || (to.endsInSlash && !other.isDirectory)) {
    throw new Failure(Errno.ENOTDIR);
  }
  if (to.directory.lineage().includes(one) || from.directory.lineage().includes(other)) {
    throw new Failure(Errno.EINVAL);
  }
  if (one.identity === other.identity) return;
  // The intent says which file had the first name.
  const doneEarlier = call.intent()?.[1] === other.inode;
  if (!doneEarlier) {
    await requireRemovable(call, from.directory, one);
    await requireRemovable(call, to.directory, other);
    await requireMovable(call, one, to.directory);
    await requireMovable(call, other, from.directory);
    if (!from.direct || !to.direct) throw new Failure(Errno.EBUSY);
    if (!mount.system.exchange) throw new Failure(Errno.EINVAL);
    if (mount.external) call.intend(0, one.inode);
    await mount.system.exchange(one, other);
    tree.move(one, to.directory, to.name);
    tree.move(other, from.directory, from.name);
  }
  watches.moved(from, to, doneEarlier ? other : one);
  watches.moved(to, from, doneEarlier ? one : other);
}
