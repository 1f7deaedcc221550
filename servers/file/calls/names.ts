// The Linux calls on directories and the names in them.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  Access,
  AT_FDCWD,
  AtFlag,
  FileType,
  Mode,
  PATH_MAX,
  RENAME_EXCHANGE,
  RENAME_NOREPLACE,
} from "../../../libsos/linux/file.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { encodeName } from "../tree/names.ts";
import { DirectoryFile } from "../open/directory.ts";
import { UserBuffer } from "../open/transfer.ts";
import type { Entry } from "../tree/entry.ts";
import { create, exchange, link, remove, rename } from "../tree/naming.ts";
import { requireAccess } from "../tree/permissions.ts";
import { linkText, walk } from "../tree/walk.ts";
import { placeAt, requireOnly, subjectAt } from "./paths.ts";

const DIRECTORY_PERMISSIONS = 0o777 | Mode.sticky;

async function changeDirectory(call: Call, entry: Entry): Promise<number> {
  if (!entry.isDirectory) throw new Failure(Errno.ENOTDIR);
  await requireAccess(call, entry, Access.execute);
  call.client.changeDirectory(entry);
  return 0;
}

async function make(call: Call, dirfd: number, path: number, mode: number): Promise<number> {
  await create(call, await placeAt(call, dirfd, path), mode & ~call.client.settings.umask);
  return 0;
}

interface Move {
  olddirfd: number;
  oldpath: number;
  newdirfd: number;
  newpath: number;
  flags?: number;
}

async function move({ olddirfd, oldpath, newdirfd, newpath, flags = 0 }: Move, call: Call) {
  if (![0, RENAME_NOREPLACE, RENAME_EXCHANGE].includes(flags)) throw new Failure(Errno.EINVAL);
  // Both paths are copied first, so that no wait for a page comes between the two walks.
  const [old, wanted] = [await call.readPath(oldpath), await call.readPath(newpath)];
  const from = await walk(call, olddirfd, old, "name");
  const to = await walk(call, newdirfd, wanted, "name");
  await (flags === RENAME_EXCHANGE
    ? exchange(call, from, to)
    : rename(call, from, to, flags === 0));
  return 0;
}

export const nameCalls = {
  async getcwd({ buffer, size }, { client: { directory }, caller, state }) {
    await state.tree.relocate(directory);
    if (directory.removed) throw new Failure(Errno.ENOENT);
    const path = encodeName(`${directory.path}\0`);
    if (path.length > PATH_MAX) throw new Failure(Errno.ENAMETOOLONG);
    if (path.length > size) throw new Failure(Errno.ERANGE);
    await caller.write(buffer, path);
    return path.length;
  },

  chdir: async ({ path }, call) =>
    changeDirectory(call, (await subjectAt(call, AT_FDCWD, path)).entry),
  fchdir: ({ fd }, call) => changeDirectory(call, call.hold(call.client.descriptor(fd).file).entry),

  getdents64({ fd, buffer, count }, call) {
    const file = call.file(fd);
    if (!(file instanceof DirectoryFile)) throw new Failure(Errno.ENOTDIR);
    return file.list(call, new UserBuffer(call.caller, buffer, count));
  },

  mkdirat: ({ dirfd, path, mode }, call) =>
    make(call, dirfd, path, FileType.directory | mode & DIRECTORY_PERMISSIONS),

  mknodat({ dirfd, path, mode }, call) {
    const type = mode & FileType.mask || FileType.regular;
    switch (type) {
      case FileType.regular:
      case FileType.fifo:
      case FileType.socket:
        return make(call, dirfd, path, type | mode & Mode.all);
      case FileType.character:
      case FileType.block:
      case FileType.directory:
        throw new Failure(Errno.EPERM);
      default:
        throw new Failure(Errno.EINVAL);
    }
  },

  async unlinkat({ dirfd, path, flags }, call) {
    requireOnly(flags, AtFlag.removeDirectory);
    await remove(call, await placeAt(call, dirfd, path), flags !== 0);
    return 0;
  },

  async symlinkat({ target, dirfd, path }, call) {
    const text = await call.readPath(target);
    if (text === "") throw new Failure(Errno.ENOENT);
    await create(call, await placeAt(call, dirfd, path), FileType.symlink | 0o777, text);
    return 0;
  },

  async readlinkat({ dirfd, path, buffer, size }, call) {
    if (size <= 0) throw new Failure(Errno.EINVAL);
    const name = await call.readPath(path);
    const { entry } = name === "" && dirfd !== AT_FDCWD
      ? call.client.descriptor(dirfd).file
      : await walk(call, dirfd, name, "keep");
    if (entry?.type !== FileType.symlink) {
      throw new Failure(entry && name !== "" ? Errno.EINVAL : Errno.ENOENT);
    }
    const text = encodeName(await linkText(call, entry)).subarray(0, size);
    await call.caller.write(buffer, text);
    return text.length;
  },

  async linkat({ olddirfd, oldpath, newdirfd, newpath, flags }, call) {
    requireOnly(flags, AtFlag.symlinkFollow | AtFlag.emptyPath);
    const how = flags & AtFlag.symlinkFollow ? flags : flags | AtFlag.symlinkNoFollow;
    const { entry } = await subjectAt(call, olddirfd, oldpath, how);
    await link(call, entry, await placeAt(call, newdirfd, newpath));
    return 0;
  },

  renameat: move,
  renameat2: move,
} satisfies LinuxCalls;
