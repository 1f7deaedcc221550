// Opening a path, as open(2) describes.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, FileType, Mode, Open } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { NewFile } from "../systems/file_system.ts";
import { Entry } from "../tree/entry.ts";
import { create, madeEarlier } from "../tree/naming.ts";
import { isSuperuser, owns, requireAccess, requireWritableMount } from "../tree/permissions.ts";
import { existing, walk, type WalkRules } from "../tree/walk.ts";
import { asFailure } from "../waiting.ts";
import { openDevice } from "./devices.ts";
import { DirectoryFile } from "./directory.ts";
import { type OpenFile, PathFile } from "./open_file.ts";
import { openFifo } from "../channels/pipe.ts";
import { RegularFile } from "./regular.ts";
import { StreamFile, streamOf } from "./stream.ts";

/** The flags that stay with an open file. */
const KEPT = Open.accessMode | Open.append | Open.nonBlocking | Open.sync | Open.async |
  Open.directory | Open.noFollow | Open.direct | Open.noAccessTime | Open.path | Open.temporary;
const PATH_FLAGS = Open.path | Open.directory | Open.noFollow;
const MORE_THAN_READING = Open.accessMode | Open.create | Open.truncate | Open.path |
  Open.directory;
const TO_READ: WalkRules = { toRead: true };
const READ_WRITE = Access.read | Access.write;
/** By the access mode. The fourth checks both and gives neither. */
const ACCESS = [Access.read, Access.write, READ_WRITE, READ_WRITE];

/** The file has one reference, which is the caller's. */
export async function openPath(
  call: Call,
  dirfd: number,
  path: string,
  givenFlags: number,
  givenMode: number,
  rules?: WalkRules,
): Promise<OpenFile> {
  const flags = givenFlags & Open.path ? givenFlags & PATH_FLAGS : givenFlags;
  const mode = FileType.regular | givenMode & Mode.all & ~call.client.settings.umask;
  const creates = (flags & Open.create) !== 0;
  const exclusive = creates && (flags & Open.exclusive) !== 0;
  if (creates && flags & Open.directory) throw new Failure(Errno.EINVAL);
  call.state.openFiles.requireRoom(call.client);
  const follows = !exclusive && !(flags & Open.noFollow);
  const place = await walk(
    call,
    dirfd,
    path,
    follows ? "follow" : creates ? "name" : "keep",
    flags & MORE_THAN_READING ? rules : rules ?? TO_READ,
  );
  if (flags & Open.temporary) return openTemporary(call, existing(place), flags, mode);
  if (creates && place.endsInSlash) throw new Failure(Errno.EISDIR);
  if (creates && (!place.entry || exclusive || madeEarlier(call, place))) {
    let entry: Entry;
    try {
      entry = await create(call, place, mode);
    } catch (error) {
      // Somebody else may have made it since it was looked up.
      if (exclusive || asFailure(error).code !== Errno.EEXIST) throw error;
      return openEntry(call, existing(await walk(call, dirfd, path, "follow", rules)), flags);
    }
    return openRegular(call, entry, flags);
  }
  return openEntry(call, existing(place), flags);
}

export async function openEntry(call: Call, entry: Entry, flags: number): Promise<OpenFile> {
  const { openFiles } = call.state;
  if (flags & Open.directory && !entry.isDirectory) throw new Failure(Errno.ENOTDIR);
  if (flags & Open.path) return openFiles.add(PathFile, entry, flags & KEPT);
  if (entry.type === FileType.symlink) throw new Failure(Errno.ELOOP);
  const access = ACCESS[flags & Open.accessMode]! | (flags & Open.truncate ? Access.write : 0);
  if (entry.isDirectory && (access & Access.write || flags & Open.create)) {
    throw new Failure(Errno.EISDIR);
  }
  if (entry.type === FileType.regular && access & Access.write) requireWritableMount(entry);
  if (entry.mount !== call.state.mounts.anonymous) await requireAccess(call, entry, access);
  if (flags & (Open.noAccessTime | Open.direct)) await requireUsableFlags(call, entry, flags);
  const { system } = entry.mount;
  // A host folder refuses the open itself. NFS has no open, so its server is asked here.
  if (system.requireAccess && !system.findsByPath && entry.type === FileType.regular) {
    await system.requireAccess(entry, access, false);
  }
  switch (entry.type) {
    case FileType.regular: {
      if (access & Access.write && call.state.handles.isRunning(entry.identity)) {
        throw new Failure(Errno.ETXTBSY, "a process is running this file");
      }
      if (!(flags & Open.truncate)) return openRegular(call, entry, flags, access);
      const file = call.adopt(await openRegular(call, entry, flags, access));
      await file.resize(call, 0);
      return file.retain();
    }
    case FileType.directory:
      return openFiles.add(DirectoryFile, entry, flags & KEPT);
    case FileType.character:
      return openDevice(call, entry, flags & KEPT, !(flags & Open.noControllingTerminal));
    case FileType.fifo:
      return streamOf(call.state, entry) === undefined
        ? openFifo(call, entry, flags & KEPT)
        : openFiles.add(StreamFile, entry, flags & KEPT);
    default:
      throw new Failure(Errno.ENXIO);
  }
}

/** Checks the status flags that not everybody may set, and those that not every file has. */
export async function requireUsableFlags(call: Call, entry: Entry, flags: number): Promise<void> {
  const { client, state: { tree } } = call;
  if (flags & Open.noAccessTime && !isSuperuser(client)) {
    if (!owns(client, await tree.attributes(entry))) throw new Failure(Errno.EPERM);
  }
  // No regular file's data is cached. On a pipe the flag asks for packets, which SOS lacks.
  if (flags & Open.direct && entry.type !== FileType.regular) throw new Failure(Errno.EINVAL);
}

async function openRegular(
  { state, client }: Call,
  entry: Entry,
  flags: number,
  access: number = ACCESS[flags & Open.accessMode]!,
): Promise<RegularFile> {
  const opened = entry.mount.system.open(entry, access, client.id);
  const token = typeof opened === "number" ? opened : await opened;
  // Seals belong to the file, so a second open through /proc has them too.
  const seals = state.openFiles.onUnnamed(entry)[0]?.seals;
  const linkable = (flags & (Open.temporary | Open.exclusive)) === Open.temporary || undefined;
  return state.openFiles.add(RegularFile, entry, flags & KEPT, { token, seals, linkable });
}

async function openTemporary(
  call: Call,
  directory: Entry,
  flags: number,
  mode: number,
): Promise<OpenFile> {
  if (!(flags & Open.directory) || (flags & Open.accessMode) === Open.readOnly) {
    throw new Failure(Errno.EINVAL);
  }
  if (!directory.isDirectory) throw new Failure(Errno.ENOTDIR);
  requireWritableMount(directory);
  await requireAccess(call, directory, Access.write | Access.execute);
  return openUnnamed(call, directory, undefined, flags, mode);
}

/** Opens a new file that is in no directory. `name` is only for /proc. */
export function openUnnamed(
  call: Call,
  directory: Entry,
  name: string | undefined,
  flags: number,
  mode: number,
): Promise<RegularFile> {
  const { mount } = directory;
  const { uid, gid } = call.client.settings;
  const found = mount.system.createUnnamed?.({ mode, uid, gid } satisfies NewFile);
  if (!found) throw new Failure(Errno.EOPNOTSUPP);
  const { inode } = found.attributes;
  const entry = new Entry(
    mount,
    directory,
    name ?? `#${inode}`,
    found.key,
    FileType.regular,
    inode,
  );
  entry.removed = true;
  return openRegular(call, entry, flags);
}
