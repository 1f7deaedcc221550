// The Linux calls that read, write, seek, resize and flush.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { AT_FDCWD, FALLOC_FL_KEEP_SIZE, FileType, Open, Seek } from "../../../libsos/linux/file.ts";
import type { Call, LinuxCalls } from "./call.ts";
import type { Awaitable } from "../systems/file_system.ts";
import type { IoOptions, OpenFile } from "../open/open_file.ts";
import { openEntry } from "../open/opening.ts";
import { RegularFile } from "../open/regular.ts";
import type { State } from "../state.ts";
import { readVector, UserBuffer } from "../open/transfer.ts";
import { requireOnly, subjectAt } from "./paths.ts";

export type Direction = "read" | "write";

const RwFlag = {
  highPriority: 1,
  dataSync: 2,
  sync: 4,
  noWait: 8,
  append: 0x10,
  all: 0x1f,
} as const;
const LAST_ADVICE = 5;
const SYNC_FILE_RANGE_FLAGS = 7;
const AS_OPENED: IoOptions = {};

/** The file, if it was opened for that. With a `position` it must be one that has positions. */
export function fileFor(call: Call, fd: number, direction: Direction, position?: number): OpenFile {
  if (position !== undefined && position < 0) throw new Failure(Errno.EINVAL);
  const file = call.file(fd);
  if (position !== undefined && !file.seekable) throw new Failure(Errno.ESPIPE);
  if (direction === "read" ? file.readable : file.writable) return file;
  throw new Failure(Errno.EBADF);
}

export function transfer(
  call: Call,
  direction: Direction,
  { fd, buffer, count, offset }: { fd: number; buffer: number; count: number; offset?: number },
): Awaitable<number> {
  const file = fileFor(call, fd, direction, offset);
  const bytes = new UserBuffer(call.caller, buffer, count);
  const options = offset === undefined ? AS_OPENED : { position: offset };
  return direction === "read" ? file.read(call, bytes, options) : file.write(call, bytes, options);
}

interface VectorRequest {
  fd: number;
  iov: number;
  iovcnt: number;
  offset?: number;
  flags?: number;
}

async function transferVector(
  call: Call,
  direction: Direction,
  { fd, iov, iovcnt, offset, flags: given }: VectorRequest,
): Promise<number> {
  const position = given !== undefined && offset === -1 ? undefined : offset;
  const file = fileFor(call, fd, direction, position);
  const bytes = await readVector(call, iov, iovcnt);
  let { flags } = file;
  if (given) {
    if (given & ~RwFlag.all) throw new Failure(Errno.EOPNOTSUPP);
    if (given & (RwFlag.dataSync | RwFlag.sync)) flags |= Open.dataSync;
    if (given & RwFlag.noWait) flags |= Open.nonBlocking;
    if (given & RwFlag.append) flags |= Open.append;
  }
  return bytes.length === 0 ? 0 : file[direction](call, bytes, { position, flags });
}

async function flush(call: Call, fd: number): Promise<number> {
  await call.file(fd).flush();
  return 0;
}

/** Flushes every mount, even if one fails. */
export async function flushAll({ tree }: State): Promise<number> {
  const flushes = tree.mounts.map(async ({ system }) => await system.flush());
  for (const outcome of await Promise.allSettled(flushes)) {
    if (outcome.status === "rejected") throw outcome.reason;
  }
  return 0;
}

export const transferCalls = {
  read: (request, call) => transfer(call, "read", request),
  write: (request, call) => transfer(call, "write", request),
  pread64: (request, call) => transfer(call, "read", request),
  pwrite64: (request, call) => transfer(call, "write", request),
  readv: (request, call) => transferVector(call, "read", request),
  writev: (request, call) => transferVector(call, "write", request),
  preadv: (request, call) => transferVector(call, "read", request),
  pwritev: (request, call) => transferVector(call, "write", request),
  preadv2: (request, call) => transferVector(call, "read", request),
  pwritev2: (request, call) => transferVector(call, "write", request),

  lseek({ fd, offset, whence }, call) {
    const file = call.file(fd);
    if (whence < Seek.set || whence > Seek.hole) throw new Failure(Errno.EINVAL);
    return file.seek(call, offset, whence);
  },

  async truncate({ path, length }, call) {
    if (length < 0) throw new Failure(Errno.EINVAL);
    const { entry } = await subjectAt(call, AT_FDCWD, path);
    if (entry.type !== FileType.regular && !entry.isDirectory) throw new Failure(Errno.EINVAL);
    const file = call.adopt(await openEntry(call, entry, Open.writeOnly) as RegularFile);
    await file.resize(call, length);
    return 0;
  },

  async ftruncate({ fd, length }, call) {
    if (length < 0) throw new Failure(Errno.EINVAL);
    const file = call.file(fd);
    if (!(file instanceof RegularFile && file.writable)) throw new Failure(Errno.EINVAL);
    await file.resize(call, length);
    return 0;
  },

  async fallocate({ fd, mode, offset, length }, call) {
    const file = call.file(fd);
    if (offset < 0 || length <= 0) throw new Failure(Errno.EINVAL);
    if (mode & ~FALLOC_FL_KEEP_SIZE) throw new Failure(Errno.EOPNOTSUPP);
    if (!file.writable) throw new Failure(Errno.EBADF);
    if (!(file instanceof RegularFile)) {
      throw new Failure(file.entry.type === FileType.fifo ? Errno.ESPIPE : Errno.ENODEV);
    }
    await file.allocate(call, offset, length, mode === FALLOC_FL_KEEP_SIZE);
    return 0;
  },

  fadvise64({ fd, length, advice }, call) {
    if (call.file(fd).entry.type === FileType.fifo) throw new Failure(Errno.ESPIPE);
    if (length < 0 || advice < 0 || advice > LAST_ADVICE) throw new Failure(Errno.EINVAL);
    return 0;
  },

  readahead({ fd }, call) {
    if (fileFor(call, fd, "read") instanceof RegularFile) return 0;
    throw new Failure(Errno.EINVAL);
  },

  fsync: ({ fd }, call) => flush(call, fd),
  fdatasync: ({ fd }, call) => flush(call, fd),

  sync_file_range({ fd, offset, count, flags }, call) {
    const { seekable } = call.file(fd);
    requireOnly(flags, SYNC_FILE_RANGE_FLAGS);
    if (offset < 0 || count < 0) throw new Failure(Errno.EINVAL);
    if (!seekable) throw new Failure(Errno.ESPIPE);
    return flush(call, fd);
  },

  sync: (_, { state }) => flushAll(state),

  async syncfs({ fd }, call) {
    await call.file(fd).entry.mount.system.flush();
    return 0;
  },
} satisfies LinuxCalls;
