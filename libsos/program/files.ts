// Files and directories by path. Every call blocks, and throws a `Failure` that names the path.

import { Errno, Failure } from "../abi/errno.ts";
import {
  Access,
  AT_FDCWD,
  AtFlag,
  decodeDirents,
  decodeStat,
  FileType,
  Mode,
  Open,
  PATH_MAX,
  STAT_BYTES,
  type Time,
} from "../linux/file.ts";
import { about, bytesOf, CHUNK_BYTES, cString, linux, withBlock } from "./calls.ts";
import { close, readAll, truncate, write } from "./descriptors.ts";

const OPEN_MODES = {
  "r": Open.readOnly,
  "r+": Open.readWrite,
  "w": Open.writeOnly | Open.create | Open.truncate,
  "w+": Open.readWrite | Open.create | Open.truncate,
  "wx": Open.writeOnly | Open.create | Open.exclusive,
  "a": Open.writeOnly | Open.create | Open.append,
} as const;

/** As C's `fopen`. */
export type OpenMode = keyof typeof OPEN_MODES;

const KINDS = {
  [FileType.regular]: "file",
  [FileType.directory]: "directory",
  [FileType.symlink]: "link",
  [FileType.character]: "character",
  [FileType.block]: "block",
  [FileType.fifo]: "pipe",
  [FileType.socket]: "socket",
} as const;

export type FileKind = typeof KINDS[keyof typeof KINDS];

/** Times are milliseconds since 1970. */
export interface FileInfo {
  kind: FileKind;
  /** The permission bits. */
  mode: number;
  size: number;
  links: number;
  device: number;
  inode: number;
  modified: number;
  accessed: number;
  changed: number;
}

export interface DirectoryEntry {
  name: string;
  kind: FileKind;
}

const at = (path: string) => ({ dirfd: AT_FDCWD, path: cString(path) });
const kindOf = (type: number): FileKind | undefined => KINDS[type as keyof typeof KINDS];
const decode = (bytes: Uint8Array): string =>
  new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes.slice());

/** The bare name "console" stands for the device, unless a file here has that name. */
const orConsole = (path: string): string =>
  path === "console" && !exists(path) ? "/dev/console" : path;

/** Returns a descriptor. A child gets it only if `spawn` names it. `mode` may be `Open` flags. */
export function open(path: string, mode: OpenMode | number = "r", permissions = 0o666): number {
  const flags = typeof mode === "number" ? mode : OPEN_MODES[mode];
  return about(path, () => {
    if (flags === undefined) throw new Failure(Errno.EINVAL, `there is no open mode "${mode}"`);
    return linux.openat({
      ...at(orConsole(path)),
      flags: flags | Open.closeOnExec,
      mode: permissions,
    }).result;
  });
}

function withOpen<Result>(
  path: string,
  mode: OpenMode | number,
  use: (fd: number) => Result,
  permissions?: number,
): Result {
  const fd = open(path, mode, permissions);
  try {
    return use(fd);
  } catch (error) {
    const prefix = `descriptor ${fd}: `;
    if (!(error instanceof Failure && error.detail.startsWith(prefix))) throw error;
    return about(path, () => {
      throw new Failure(error.code, error.detail.slice(prefix.length));
    });
  } finally {
    close(fd);
  }
}

function describe(subject: string | number, fill: (stat: Uint8Array) => void): FileInfo {
  const milliseconds = (time: Time) => time.seconds * 1000 + Math.floor(time.nanoseconds / 1e6);
  const { mode, size, links, device, inode, ...times } = about(
    subject,
    () => withBlock(STAT_BYTES, (bytes) => (fill(bytes), decodeStat(bytes))),
  );
  return {
    kind: kindOf(mode & FileType.mask) ?? "file",
    mode: mode & Mode.all,
    size,
    links,
    device,
    inode,
    modified: milliseconds(times.modified),
    accessed: milliseconds(times.accessed),
    changed: milliseconds(times.changed),
  };
}

export function stat(path: string): FileInfo {
  return describe(path, (stat) => linux.newfstatat({ ...at(orConsole(path)), stat, flags: 0 }));
}

/** As `stat`, but of a symbolic link itself. */
export function lstat(path: string): FileInfo {
  const flags = AtFlag.symlinkNoFollow;
  return describe(path, (stat) => linux.newfstatat({ ...at(path), stat, flags }));
}

export function fstat(fd: number): FileInfo {
  return describe(fd, (stat) => linux.fstat({ fd, stat }));
}

export function exists(path: string): boolean {
  return about(path, () => {
    try {
      return linux.faccessat({ ...at(path), mode: Access.exists }).result === 0;
    } catch (error) {
      const code = error instanceof Failure && error.code;
      if (code === Errno.ENOENT || code === Errno.ENOTDIR) return false;
      throw error;
    }
  });
}

export function readFile(path: string): Uint8Array {
  return withOpen(path, "r", readAll);
}

export function readTextFile(path: string): string {
  return new TextDecoder().decode(readFile(path));
}

/** Creates the file, or replaces what it holds. */
export function writeFile(path: string, data: Uint8Array | string): void {
  const bytes = bytesOf(data); // A wrong type must not cost what the file holds.
  withOpen(path, "w", (fd) => write(fd, bytes));
}

export function appendFile(path: string, data: Uint8Array | string): void {
  const bytes = bytesOf(data);
  withOpen(path, "a", (fd) => write(fd, bytes));
}

/** A new copy gets the original's permissions. A file cannot be copied onto itself. */
export function copyFile(from: string, to: string): void {
  withOpen(from, "r", (source) => {
    const original = fstat(source);
    if (original.kind === "directory") throw new Failure(Errno.EISDIR, `${from}: is a directory`);
    withOpen(to, Open.writeOnly | Open.create, (target) => {
      const copy = fstat(target);
      if (copy.kind === "file") {
        if (copy.device === original.device && copy.inode === original.inode) {
          throw new Failure(Errno.EINVAL, `${to}: is the same file as ${from}`);
        }
        truncate(target, 0);
      }
      withBlock(CHUNK_BYTES, (buffer) => {
        const fill = () => linux.read({ fd: source, buffer, count: CHUNK_BYTES }).result;
        for (let size = about(from, fill); size > 0; size = about(from, fill)) {
          for (let done = 0; done < size;) {
            const rest = { fd: target, buffer: buffer.subarray(done), count: size - done };
            done += about(to, () => linux.write(rest).result);
          }
        }
      });
    }, original.mode);
  });
}

/** The entries but `.` and `..`, in no set order. */
export function readDirectory(path: string): DirectoryEntry[] {
  const entries: DirectoryEntry[] = [];
  withOpen(path, Open.readOnly | Open.directory, (fd) =>
    withBlock(32 << 10, (buffer) => {
      const fill = () => linux.getdents64({ fd, buffer, count: buffer.length }).result;
      for (let size = about(path, fill); size > 0; size = about(path, fill)) {
        for (const { name, type } of decodeDirents(buffer.subarray(0, size))) {
          if (name === "." || name === "..") continue;
          entries.push({ name, kind: kindOf(type) ?? lstat(`${path}/${name}`).kind });
        }
      }
    }));
  return entries;
}

export function makeDirectory(path: string, permissions = 0o777): void {
  about(path, () => linux.mkdirat({ ...at(path), mode: permissions }));
}

/** Removes anything but a directory. */
export function remove(path: string): void {
  about(path, () => linux.unlinkat({ ...at(path), flags: 0 }));
}

/** Removes an empty directory. */
export function removeDirectory(path: string): void {
  about(path, () => linux.unlinkat({ ...at(path), flags: AtFlag.removeDirectory }));
}

export function rename(from: string, to: string): void {
  about(`${from} -> ${to}`, () =>
    linux.renameat({
      olddirfd: AT_FDCWD,
      oldpath: cString(from),
      newdirfd: AT_FDCWD,
      newpath: cString(to),
    }));
}

/** Makes `path` a symbolic link to `target`. */
export function symlink(target: string, path: string): void {
  about(path, () => linux.symlinkat({ target: cString(target), ...at(path) }));
}

export function readLink(path: string): string {
  return about(path, () =>
    withBlock(PATH_MAX, (buffer) => {
      const { result } = linux.readlinkat({ ...at(path), buffer, size: PATH_MAX });
      return decode(buffer.subarray(0, result));
    }));
}

export function chmod(path: string, permissions: number): void {
  about(path, () => linux.fchmodat({ ...at(path), mode: permissions }));
}

/** The working directory. */
export function cwd(): string {
  return about("the working directory", () =>
    withBlock(PATH_MAX, (buffer) => {
      const sizeWithZero = linux.getcwd({ buffer, size: PATH_MAX }).result;
      return decode(buffer.subarray(0, sizeWithZero - 1));
    }));
}

export function chdir(path: string): void {
  about(path, () => linux.chdir({ path: cString(path) }));
}
