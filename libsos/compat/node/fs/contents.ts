// The operations of `fs` on what files hold. Each blocks: fs.ts gives them their other forms.

import { viewBytes } from "../../bytes.ts";
import * as descriptors from "../../../program/descriptors.ts";
import type { Loose } from "../../support.ts";
import { writeNow } from "../../system/descriptor.ts";
import { openFile, readAt, setSize, writeAt } from "../../system/files.ts";
import { fromBytes, toBytes } from "../buffer/buffer.ts";
import { attempt, checkInteger } from "../errors.ts";
import { toFd, toFlags, toMode, toOptions, toPath, toPosition, toTarget } from "./arguments.ts";

export function open(file: unknown, flags?: unknown, mode?: unknown): number {
  const path = toPath(file);
  return attempt("open", path, () => openFile(path, toFlags(flags ?? "r"), toMode(mode)));
}

export function close(fd: number): void {
  attempt("close", fd, () => descriptors.close(toFd(fd)));
}

/** The part of a buffer that `(offset, length, position)` or an object with those names means. */
function slice(buffer: unknown, rest: Loose[]): [Uint8Array, position: number | undefined] {
  const bytes = viewBytes(toBytes(buffer, undefined, "buffer"));
  const named = typeof rest[0] === "object" && rest[0] !== null ? rest[0] : undefined;
  const [offset, length, position] = named ? [named.offset, named.length, named.position] : rest;
  const start = checkInteger("offset", offset ?? 0, 0, bytes.length);
  const count = checkInteger("length", length ?? bytes.length - start, 0, bytes.length - start);
  return [bytes.subarray(start, start + count), toPosition(position)];
}

export function read(fd: number, buffer: unknown, ...rest: unknown[]): number {
  const [into, position] = slice(buffer, rest);
  return attempt(
    "read",
    fd,
    () =>
      position === undefined ? descriptors.read(toFd(fd), into) : readAt(toFd(fd), into, position),
  );
}

/** Of text, the further arguments are the position and the encoding. */
export function write(fd: number, data: unknown, ...rest: unknown[]): number {
  const [bytes, position] = typeof data === "string"
    ? [toBytes(data, rest[1]), toPosition(rest[0])]
    : slice(data, rest);
  attempt(
    "write",
    fd,
    () => position === undefined ? writeNow(toFd(fd), bytes) : writeAt(toFd(fd), bytes, position),
  );
  return bytes.length;
}

function vectored(move: typeof read) {
  return (fd: number, buffers: ArrayBufferView[], position?: unknown): number => {
    const start = toPosition(position);
    let total = 0;
    for (const buffer of buffers) {
      const count = move(fd, buffer, { position: start === undefined ? null : start + total });
      total += count;
      if (count < buffer.byteLength) break;
    }
    return total;
  };
}

export const readv = vectored(read);
export const writev = vectored(write);

/** Opens and closes a path. A descriptor is left open. */
function using<Result>(
  file: unknown,
  flags: unknown,
  mode: unknown,
  use: (fd: number) => Result,
): Result {
  const target = toTarget(file);
  const fd = typeof target === "number" ? target : open(target, flags, mode);
  try {
    return use(fd);
  } finally {
    if (fd !== target) close(fd);
  }
}

export function readFile(file: unknown, options?: unknown): unknown {
  const { encoding, flag } = toOptions(options);
  const bytes = using(
    file,
    flag,
    undefined,
    (fd) => attempt("read", fd, () => descriptors.readAll(fd)),
  );
  return fromBytes(bytes, encoding);
}

export function writeFile(file: unknown, data: unknown, options?: unknown): void {
  const { encoding, flag = "w", mode, flush } = toOptions(options);
  const bytes = toBytes(data, encoding); // A wrong type must not cost what the file holds.
  using(file, flag, mode, (fd) => {
    write(fd, bytes);
    if (flush) fsync(fd);
  });
}

export function appendFile(file: unknown, data: unknown, options?: unknown): void {
  const given = toOptions(options);
  writeFile(file, data, { ...given, flag: given.flag ?? "a" });
}

export function ftruncate(fd: number, length = 0): void {
  attempt("ftruncate", fd, () => setSize(toFd(fd), length));
}

export function truncate(file: unknown, length = 0): void {
  using(file, "r+", undefined, (fd) => ftruncate(fd, length));
}

export function fsync(fd: number): void {
  attempt("fsync", fd, () => descriptors.fsync(toFd(fd)));
}

export const fdatasync = fsync;
