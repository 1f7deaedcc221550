// The operations on files that Node's and Deno's APIs need beyond libsos's own. Each blocks, and
// throws a `Failure`, which those APIs put in their own words.

import { Errno, Failure } from "../../abi/errno.ts";
import {
  AT_FDCWD,
  AtFlag,
  decodeStat,
  FileType,
  getLong,
  Open,
  setTime,
  type Stat,
  STAT_BYTES,
  viewOf,
} from "../../linux/file.ts";
import { CHUNK_BYTES, cString, linux, withBlock } from "../../program/calls.ts";
import { close } from "../../program/descriptors.ts";
import {
  copyFile,
  cwd,
  makeDirectory,
  readDirectory,
  readLink,
  remove,
  removeDirectory,
} from "../../program/files.ts";
import { env } from "../../program/processes.ts";
import { randomBytes } from "./random.ts";

/** As many as Linux follows in one path. */
const MAX_LINKS = 40;
const TIMESPEC_BYTES = 16;
const STATFS_BYTES = 120;

/** A path, or a descriptor. */
export type Target = string | number;

const at = (path: string) => ({ dirfd: AT_FDCWD, path: cString(path) });
const linkFlags = (follow: boolean): number => follow ? 0 : AtFlag.symlinkNoFollow;

export function failedWith(error: unknown, ...codes: number[]): boolean {
  return error instanceof Failure && codes.includes(error.code);
}

export function pathOfUrl(url: { protocol: string; pathname: string }): string {
  if (url.protocol !== "file:") throw new TypeError("The URL must be of scheme file");
  return decodeURIComponent(url.pathname.replace(/%(?![0-9a-f]{2})/gi, "%25"));
}

export function openFile(path: string, flags: number, mode = 0o666): number {
  return linux.openat({ ...at(path), flags: flags | Open.closeOnExec, mode }).result;
}

export function withFile<Result>(
  path: string,
  flags: number,
  mode: number | undefined,
  use: (fd: number) => Result,
): Result {
  const fd = openFile(path, flags, mode);
  try {
    return use(fd);
  } finally {
    close(fd);
  }
}

export function statOf(target: Target, follow = true): Stat {
  return withBlock(STAT_BYTES, (stat) => {
    if (typeof target === "number") linux.fstat({ fd: target, stat });
    else linux.newfstatat({ ...at(target), stat, flags: linkFlags(follow) });
    return decodeStat(stat);
  });
}

/** Undefined if nothing is there. */
export function statIfAny(path: string, follow = true): Stat | undefined {
  try {
    return statOf(path, follow);
  } catch (error) {
    if (failedWith(error, Errno.ENOENT, Errno.ENOTDIR)) return undefined;
    throw error;
  }
}

export const typeOf = (stat: Stat): number => stat.mode & FileType.mask;

/** The first seven fields of `struct statfs`. */
export function statFileSystem(path: string): number[] {
  const statfs = new Uint8Array(STATFS_BYTES);
  linux.statfs({ path: cString(path), statfs });
  return Array.from({ length: 7 }, (_, index) => getLong(viewOf(statfs), 8 * index));
}

export function checkAccess(path: string, mode: number): void {
  linux.faccessat({ ...at(path), mode });
}

export function readAt(fd: number, into: Uint8Array, offset: number): number {
  return withBlock(Math.min(into.length, CHUNK_BYTES), (buffer) => {
    const { result } = linux.pread64({ fd, buffer, count: buffer.length, offset });
    into.set(buffer.subarray(0, result));
    return result;
  });
}

export function writeAt(fd: number, bytes: Uint8Array, offset: number): void {
  for (let done = 0; done < bytes.length;) {
    const buffer = bytes.slice(done, done + CHUNK_BYTES);
    done += linux.pwrite64({ fd, buffer, count: buffer.length, offset: offset + done }).result;
  }
}

export function setSize(target: Target, length: number): void {
  if (typeof target === "number") linux.ftruncate({ fd: target, length });
  else linux.truncate({ path: cString(target), length });
}

export function setMode(target: Target, mode: number): void {
  if (typeof target === "number") linux.fchmod({ fd: target, mode });
  else linux.fchmodat({ ...at(target), mode });
}

export function setOwner(target: Target, uid: number, gid: number, follow = true): void {
  if (typeof target === "number") linux.fchown({ fd: target, uid, gid });
  else linux.fchownat({ ...at(target), uid, gid, flags: linkFlags(follow) });
}

/** A time is a Date, or seconds since 1970. */
export function setTimes(
  target: Target,
  accessed: unknown,
  modified: unknown,
  follow = true,
): void {
  const times = new Uint8Array(2 * TIMESPEC_BYTES);
  [accessed, modified].forEach((time, index) => {
    const milliseconds = time instanceof Date ? time.getTime() : Number(time) * 1000;
    if (!Number.isFinite(milliseconds)) throw new TypeError(`${time} is not a time`);
    const seconds = Math.floor(milliseconds / 1000);
    const nanoseconds = Math.floor((milliseconds - seconds * 1000) * 1e6);
    setTime(viewOf(times), index * TIMESPEC_BYTES, { seconds, nanoseconds });
  });
  const where = typeof target === "number" ? { dirfd: target, path: 0 } : at(target);
  linux.utimensat({ ...where, times, flags: linkFlags(follow) });
}

export function hardLink(existing: string, path: string): void {
  const [oldpath, newpath] = [cString(existing), cString(path)];
  linux.linkat({ olddirfd: AT_FDCWD, oldpath, newdirfd: AT_FDCWD, newpath, flags: 0 });
}

/** Sets the mask if one is given, and returns what it was. */
export function umask(mask?: number): number {
  const { result } = linux.umask({ mask: mask ?? 0 });
  if (mask === undefined) linux.umask({ mask: result });
  return result;
}

export function copy(from: string, to: string): void {
  // To libsos the bare name "console" is a device.
  const plain = (path: string): string => path === "console" ? "./console" : path;
  copyFile(plain(from), plain(to));
}

/** The absolute path with no link, `.` or `..` in it. */
export function realPath(path: string): string {
  statOf(path);
  const remaining = (path.startsWith("/") ? path : `${cwd()}/${path}`).split("/").reverse();
  let resolved = "";
  for (let links = 0; remaining.length > 0;) {
    const name = remaining.pop()!;
    if (name === "" || name === ".") continue;
    const next = `${resolved}/${name}`;
    if (name === "..") resolved = resolved.slice(0, resolved.lastIndexOf("/"));
    else if (typeOf(statOf(next, false)) !== FileType.symlink) resolved = next;
    else {
      if (++links > MAX_LINKS) throw new Failure(Errno.ELOOP);
      const target = readLink(next);
      if (target.startsWith("/")) resolved = "";
      remaining.push(...target.split("/").reverse());
    }
  }
  return resolved || "/";
}

/** Makes a directory and those above it. Returns the first that it made. */
export function makeDirectories(path: string, mode?: number): string | undefined {
  try {
    makeDirectory(path, mode);
    return path;
  } catch (error) {
    const there = failedWith(error, Errno.ENOENT) ? undefined : statIfAny(path);
    if (there !== undefined && typeOf(there) === FileType.directory) return undefined;
    const parent = path.replace(/\/*[^/]+\/*$/, "");
    if (!failedWith(error, Errno.ENOENT) || parent === "") throw error;
    const first = makeDirectories(parent, mode);
    if (statIfAny(path) === undefined) makeDirectory(path, mode);
    return first ?? path;
  }
}

/** Removes a file, a link, or a directory with all that it holds. No link is followed. */
export function removeTree(path: string): void {
  if (typeOf(statOf(path, false)) !== FileType.directory) return remove(path);
  for (const { name } of readDirectory(path)) removeTree(`${path}/${name}`);
  removeDirectory(path);
}

export function temporaryDirectory(): string {
  return (env.TMPDIR || env.TMP || env.TEMP || "/tmp").replace(/(.)\/$/, "$1");
}

/** Calls `create` with new names, each with six random characters in the middle, until one is free. */
export function createUnique(
  prefix: string,
  suffix: string,
  create: (path: string) => void,
): string {
  while (true) {
    const path = prefix + randomBytes(3).toHex() + suffix;
    try {
      create(path);
      return path;
    } catch (error) {
      if (!failedWith(error, Errno.EEXIST)) throw error;
    }
  }
}
