// The numbers and structures of NFS version 3 (RFC 1813).

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, Mode, type Time } from "../../../libsos/linux/file.ts";
import type { Attributes, Changes } from "../systems/file_system.ts";
import type { Program } from "./rpc.ts";
import { malformed, type XdrReader, type XdrWriter } from "./xdr.ts";

export const PORTMAP: Program = { name: "portmap", number: 100000, version: 2 };
export const NFS: Program = { name: "NFS", number: 100003, version: 3 };
export const MOUNT: Program = { name: "MOUNT", number: 100005, version: 3 };

export const Procedure = {
  getAttributes: 1,
  setAttributes: 2,
  lookup: 3,
  access: 4,
  readLink: 5,
  read: 6,
  write: 7,
  create: 8,
  makeDirectory: 9,
  makeSymlink: 10,
  makeNode: 11,
  remove: 12,
  removeDirectory: 13,
  rename: 14,
  link: 15,
  readDirectory: 16,
  space: 18,
  limits: 19,
  commit: 21,
} as const;

/** The bits of the procedure ACCESS. */
export const Permit = { read: 0x1, lookup: 0x2, modify: 0x4, extend: 0x8, execute: 0x20 } as const;

export const OK = 0;
/** NFS3ERR_JUKEBOX: the server is not ready for this call yet, though it may be for others. */
export const TRY_LATER = 10008;

export const MAX_HANDLE_BYTES = 64;
export const MAX_PATH_BYTES = 4096;
export const VERIFIER_BYTES = 8;
const BLOCK_BYTES = 512;
const NANOSECONDS_PER_SECOND = 1e9;
/** A size and two times, from before a change. */
const EARLIER_ATTRIBUTES_BYTES = 24;
const TimeChange = { none: 0, toServers: 1, toGiven: 2 } as const;

/** The statuses of MOUNT are among these, with the same numbers. */
const ERRORS: Record<number, number> = {
  1: Errno.EPERM,
  2: Errno.ENOENT,
  6: Errno.ENXIO,
  13: Errno.EACCES,
  17: Errno.EEXIST,
  18: Errno.EXDEV,
  19: Errno.ENODEV,
  20: Errno.ENOTDIR,
  21: Errno.EISDIR,
  22: Errno.EINVAL,
  27: Errno.EFBIG,
  28: Errno.ENOSPC,
  30: Errno.EROFS,
  31: Errno.EMLINK,
  63: Errno.ENAMETOOLONG,
  66: Errno.ENOTEMPTY,
  69: Errno.EDQUOT,
  70: Errno.ESTALE,
  10001: Errno.ESTALE,
  10003: Errno.EAGAIN,
  10004: Errno.EOPNOTSUPP,
  10007: Errno.EPERM,
};

/** By `ftype3`, which starts at 1. */
export const FILE_TYPES: readonly number[] = [
  0,
  FileType.regular,
  FileType.directory,
  FileType.block,
  FileType.character,
  FileType.symlink,
  FileType.socket,
  FileType.fifo,
];

/** A file as the server describes it. `Numbering` turns this into what programs see. */
export interface ServerAttributes extends Omit<Attributes, "inode"> {
  fileSystem: bigint;
  fileId: bigint;
}

export function failureOf(status: number): Failure {
  return new Failure(ERRORS[status] ?? Errno.EIO);
}

export function readHandle(reply: XdrReader): string {
  const handle = reply.opaque(MAX_HANDLE_BYTES);
  if (handle.length === 0) throw malformed("an empty file handle");
  return handle.toHex();
}

/** A count of room. Servers give the largest that they can for "no limit". */
export function readSpace(reply: XdrReader): number {
  return Math.min(reply.hyper(), Number.MAX_SAFE_INTEGER);
}

function readTime(reply: XdrReader): Time {
  return { seconds: reply.word(), nanoseconds: reply.word() % NANOSECONDS_PER_SECOND };
}

export function readAttributes(reply: XdrReader): ServerAttributes {
  const type = FILE_TYPES[reply.word()];
  if (!type) throw malformed("an unknown type of file");
  const mode = type | (reply.word() & Mode.all);
  const [links, uid, gid] = [reply.word(), reply.word(), reply.word()];
  const [size, used] = [reply.hyper(), readSpace(reply)];
  // The server's devices are not this machine's.
  const _device = reply.hyper();
  return {
    mode,
    links,
    uid,
    gid,
    size,
    blocks: Math.ceil(used / BLOCK_BYTES),
    specialDevice: 0,
    fileSystem: reply.exactHyper(),
    fileId: reply.exactHyper(),
    accessed: readTime(reply),
    modified: readTime(reply),
    changed: readTime(reply),
  };
}

export function readOptionalAttributes(reply: XdrReader): ServerAttributes | undefined {
  return reply.bool() ? readAttributes(reply) : undefined;
}

/** Steps over `wcc_data`, which serves a cache that this client does not keep. */
export function skipChangeReport(reply: XdrReader): void {
  if (reply.bool()) reply.skip(EARLIER_ATTRIBUTES_BYTES);
  readOptionalAttributes(reply);
}

export function writeChanges(call: XdrWriter, changes: Changes): XdrWriter {
  for (const value of [changes.mode, changes.uid, changes.gid]) {
    if (value === undefined) call.word(0);
    else call.word(1, value);
  }
  if (changes.size === undefined) call.word(0);
  else call.word(1).hyper(changes.size);
  for (const time of [changes.accessed, changes.modified]) {
    if (!time) call.word(TimeChange.none);
    else if (time.isNow) call.word(TimeChange.toServers);
    else {
      const seconds = Math.min(Math.max(time.seconds, 0), 2 ** 32 - 1);
      call.word(TimeChange.toGiven, seconds, time.nanoseconds);
    }
  }
  return call;
}
