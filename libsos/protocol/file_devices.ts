// The host-backed devices of the file server. The one for NFS is in socket.ts.

import * as z from "zod/mini";
import {
  bool,
  call,
  int,
  lease,
  object,
  oneOf,
  optional,
  protocol,
  range,
  u32,
  uint,
} from "../abi/protocol.ts";

/** UTF-8, relative to the folder, and empty for the folder itself. */
const path = lease("read");
/** An open file. Opening one file twice in the same way gives the same token. */
const token = u32;
/** A file by its token, or with token 0 by its path. */
const target = { path, token };
/** Milliseconds since 1970. */
const millis = z.number();
const timespec = object({ seconds: int, nanoseconds: u32 });

function attributesWith<Time extends z.core.$ZodType>(time: Time) {
  return object({
    /** The same for all names of a file and for no other file, and below 2^46. */
    inode: uint,
    mode: u32,
    links: uint,
    uid: u32,
    gid: u32,
    size: uint,
    blocks: uint,
    accessed: time,
    modified: time,
    changed: time,
  });
}

function changesWith<Time extends z.core.$ZodType>(time: Time) {
  return {
    mode: optional(u32),
    uid: optional(u32),
    gid: optional(u32),
    size: optional(uint),
    accessed: optional(time),
    modified: optional(time),
  };
}

const newFile = {
  path,
  type: oneOf(["file", "directory", "link"]),
  mode: u32,
  /** What a link points to. */
  contents: lease("read"),
};

/** One host folder. No call follows a symbolic link, or reaches anything outside the folder. */
export const Folder = protocol("folder", {
  /** No attributes if nothing is there. */
  status: call(target, { attributes: optional(attributesWith(timespec)) }),
  /** As `status`, with times in milliseconds. */
  stat: call(target, { attributes: optional(attributesWith(millis)) }),
  /**
   * As `status` of a path, with the calls that usually surround that. Unless `directory` is 0, it is
   * the open directory that should hold the last name; with `moved` it may not, and nothing else
   * was done. With `open`, a regular file is opened for reading if it can be, and `token` is not 0.
   */
  lookUp: call({ path, directory: token, open: bool }, {
    moved: bool,
    token,
    attributes: optional(attributesWith(timespec)),
  }),
  /**
   * Stores the directory's entries from number `from` on, as many as fit, as the JSON of
   * `[name, inode, type][]`. The directory is read when `from` is 0.
   */
  list: call({ path, from: uint, into: lease("write") }, { length: u32, more: bool }),
  readLink: call({ path, into: lease("write") }, { length: u32 }),
  /** Only an open file's size can be changed. */
  update: call({ ...target, ...changesWith(timespec) }, {}),
  /** As `update`, with times in milliseconds. */
  change: call({ ...target, ...changesWith(millis) }, {}),
  /** Sets both times to the present: the host's if it can, or else `now`. */
  touch: call({ ...target, now: timespec }, {}),
  /** Fails if the host would refuse what the `Access` bits name. */
  access: call({ ...target, access: range(0, 7) }, {}),
  make: call({ ...newFile, uid: u32, gid: u32 }, { attributes: attributesWith(timespec) }),
  /** As `make` for the host's user, with times in milliseconds. */
  create: call(newFile, { attributes: attributesWith(millis) }),
  link: call({ from: path, to: path }, {}),
  /** Gives an open file another name. */
  linkOpen: call({ token, to: path }, {}),
  remove: call({ path }, {}),
  rename: call({ from: path, to: path }, {}),
  /** Swaps two names in one step. It fails with EINVAL if the host cannot. */
  exchange: call({ from: path, to: path }, {}),
  open: call({ path, read: bool, write: bool }, { token }),
  /** Opens a file that is open already, whatever has become of its name. */
  reopen: call({ token, read: bool, write: bool }, { token }),
  /** Opens a file of any type, though not to read or write it. */
  hold: call(target, { token }),
  /** Stores the path that an open file has now. No length if it has none in the folder. */
  locate: call({ token, into: lease("write") }, { length: optional(u32) }),
  /** Closes the file, however often it was opened. */
  close: call({ token }, {}),
  /** Closes every file but those in `tokens`, which are 32 bits each. */
  closeOthers: call({ tokens: lease("read") }, {}),
  /** Short only at the end of the file. */
  readAt: call({ token, position: uint, bytes: lease("write") }, { count: u32 }),
  /** Short only if the disk fills. This and `readAt` also serve `Reply.transfer`. */
  writeAt: call({ token, position: uint, bytes: lease("read") }, { count: u32 }),
  /** As `fallocate` with FALLOC_FL_KEEP_SIZE. */
  allocate: call({ token, position: uint, length: uint }, {}),
  /** As `fsync`. */
  flush: call(target, {}),
  /** Flushes every open file that was written since it was last flushed. */
  flushAll: call({}, {}),
  space: call({}, { totalBytes: uint, freeBytes: uint, totalFiles: uint, freeFiles: uint }),
});

/** Read-only memory that holds the boot archive. */
export const Archive = protocol("archive", {
  size: call({}, { size: uint }),
  read: call({ position: uint, into: lease("write") }, { count: u32 }),
});

/** The host's standard input, output and error. A call that is repeated has no second effect. */
export const Streams = protocol("streams", {
  /**
   * Copies input from `position` on. `available` is how much has come from there, or -1 at the end
   * of input. What lies before `keepFrom` will not be asked for again.
   */
  read: call({ position: uint, keepFrom: uint, into: lease("write") }, { available: int }),
  /** Answers once input has come at `position`, or has ended. */
  wait: call({ position: uint }, {}),
  /** Writes all of `from`, which lies at `offset` in the write `id`. */
  write: call({ stream: range(1, 2), id: uint, offset: uint, from: lease("read") }, {}),
});

/** Random bytes. */
export const Entropy = protocol("entropy", { fill: call({ into: lease("write") }, {}) });
