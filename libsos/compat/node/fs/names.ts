// The operations of `fs` on names and attributes. Each blocks: fs.ts gives them their other forms.

import { Errno, Failure } from "../../../abi/errno.ts";
import { FileType } from "../../../linux/file.ts";
import * as libsos from "../../../program/files.ts";
import { encodeText } from "../../bytes.ts";
import { coded, type Loose } from "../../support.ts";
import * as files from "../../system/files.ts";
import { fromBytes } from "../buffer/buffer.ts";
import { attempt } from "../errors.ts";
import { toFd, toMode, toOptions, toPath } from "./arguments.ts";
import { constants } from "./constants.ts";
import { Dir, Dirent, Stats } from "./stats.ts";

type Operation<Result> = (subject: unknown, ...rest: Loose[]) => Result;

/** An operation whose first argument is a path, which its failure then names. */
function onPath<Result>(
  syscall: string,
  action: (path: string, ...rest: Loose[]) => Result,
): Operation<Result> {
  return (subject, ...rest) => {
    const path = toPath(subject);
    return attempt(syscall, path, () => action(path, ...rest));
  };
}

function onDescriptor<Result>(
  syscall: string,
  action: (fd: number, ...rest: Loose[]) => Result,
): Operation<Result> {
  return (fd, ...rest) => attempt(syscall, fd, () => action(toFd(fd), ...rest));
}

function onTwoPaths(
  syscall: string,
  action: (from: string, to: string, ...rest: Loose[]) => void,
): Operation<void> {
  return (first, second, ...rest) => {
    const [from, to] = [toPath(first), toPath(second)];
    attempt(syscall, from, () => action(from, to, ...rest), to);
  };
}

/** A name, in the encoding that was asked for. */
function named(name: string, options: unknown): string {
  const { encoding } = toOptions(options);
  return encoding ? fromBytes(encodeText(name), encoding) : name;
}

const describe =
  (follow: boolean) => (target: files.Target, options?: Loose): Stats | undefined => {
    const found = options?.throwIfNoEntry === false
      ? files.statIfAny(`${target}`, follow)
      : files.statOf(target, follow);
    return found && new Stats(found, options?.bigint);
  };

export const stat = onPath("stat", describe(true));
export const lstat = onPath("lstat", describe(false));
export const fstat = onDescriptor("fstat", describe(true));

export const statfs = onPath("statfs", (path) => {
  const [type, bsize, blocks, bfree, bavail, count, ffree] = files.statFileSystem(path);
  return { type, bsize, blocks, bfree, bavail, files: count, ffree };
});

export const access = onPath(
  "access",
  (path, mode) => files.checkAccess(path, mode ?? constants.F_OK),
);

const setMode = (target: files.Target, mode: unknown): void => files.setMode(target, toMode(mode)!);
export const chmod = onPath("chmod", setMode);
export const fchmod = onDescriptor("fchmod", setMode);
export const chown = onPath("chown", (path, uid, gid) => files.setOwner(path, uid, gid));
export const fchown = onDescriptor("fchown", (fd, uid, gid) => files.setOwner(fd, uid, gid));
export const lchown = onPath("lchown", (path, uid, gid) => files.setOwner(path, uid, gid, false));
export const utimes = onPath("utime", (path, read, written) => files.setTimes(path, read, written));
export const futimes = onDescriptor(
  "futime",
  (fd, read, written) => files.setTimes(fd, read, written),
);
export const lutimes = onPath(
  "lutime",
  (path, read, written) => files.setTimes(path, read, written, false),
);

export const readlink = onPath(
  "readlink",
  (path, options) => named(libsos.readLink(path), options),
);
export const realpath = onPath("realpath", (path, options) => named(files.realPath(path), options));
export const rename = onTwoPaths("rename", (from, to) => libsos.rename(from, to));
export const link = onTwoPaths("link", (from, to) => files.hardLink(from, to));
export const symlink = onTwoPaths("symlink", (target, path) => libsos.symlink(target, path));
export const unlink = onPath("unlink", (path) => libsos.remove(path));

export const copyFile = onTwoPaths("copyfile", (from, to, mode) => {
  if (mode & constants.COPYFILE_EXCL && files.statIfAny(to, false)) throw new Failure(Errno.EEXIST);
  files.copy(from, to);
});

export const mkdir = onPath("mkdir", (path, options): string | undefined => {
  const { recursive = false, mode } = typeof options === "object"
    ? options ?? {}
    : { mode: options };
  if (recursive) return files.makeDirectories(path, toMode(mode));
  libsos.makeDirectory(path, toMode(mode));
});

export const mkdtemp = onPath(
  "mkdtemp",
  (prefix, options) =>
    named(files.createUnique(prefix, "", (path) => libsos.makeDirectory(path, 0o700)), options),
);

export const rmdir = onPath(
  "rmdir",
  (path, options) => options?.recursive ? files.removeTree(path) : libsos.removeDirectory(path),
);

export const rm = onPath("lstat", (path, options) => {
  const found = options?.force ? files.statIfAny(path, false) : files.statOf(path, false);
  if (found === undefined) return;
  if (files.typeOf(found) === FileType.directory && !options?.recursive) {
    const message = `Path is a directory: rm returned EISDIR (is a directory) ${path}`;
    throw Object.assign(coded(new Error(message), "ERR_FS_EISDIR"), { name: "SystemError", path });
  }
  attempt("rm", path, () => files.removeTree(path));
});

const joined = (folder: string, name: string): string =>
  folder === "." ? name : `${folder.replace(/\/$/, "")}/${name}`;

/** Each entry, and its path from `root`. Those of one directory are sorted, as libuv's are. */
function entriesOf(root: string, recursive: boolean): [Dirent, string][] {
  const entries: [Dirent, string][] = [];
  const folders = [{ path: root, prefix: "" }];
  for (const { path, prefix } of folders) {
    for (
      const { name, kind } of libsos.readDirectory(path).sort((a, b) => a.name < b.name ? -1 : 1)
    ) {
      entries.push([new Dirent(name, path, kind), prefix + name]);
      if (recursive && kind === "directory") {
        folders.push({ path: joined(path, name), prefix: `${prefix}${name}/` });
      }
    }
  }
  return entries;
}

export const readdir = onPath("scandir", (path, options) =>
  entriesOf(path, options?.recursive)
    .map(([entry, name]) => options?.withFileTypes ? entry : named(name, options)));

export const opendir = onPath(
  "opendir",
  (path, options) => new Dir(path, entriesOf(path, options?.recursive).map(([entry]) => entry)),
);
