// The file server, as the pager and the process manager see it, and its configuration. What
// programs call is in file_linux.ts and file_sos.ts.
//
// A *client* is a descriptor table with a working directory and a umask. Its number is its process's
// id, and the badge on the file port of its call table. A *handle* is a
// reference to an open file that belongs to no client.

import {
  array,
  bool,
  call,
  i32,
  lease,
  object,
  oneOf,
  optional,
  type Protocol,
  protocol,
  range,
  string,
  u32,
  uint,
} from "../abi/protocol.ts";
import { FileLinux } from "./file_linux.ts";
import { FileSos } from "./file_sos.ts";
import { Names } from "./network.ts";
import { SocketBatches } from "./sockets/batches.ts";

export { FileLinux, FileSos };

export interface FileConfig {
  /** Wall-clock time at boot. */
  epochMillis: number;
  /** Puts /home on an NFSv3 server, reached through the `socket` device. */
  nfs?: { host: string; port?: number; path: string; uid: number; gid: number; groups?: number[] };
  /** Lets programs change the folder at /, if its device does too. */
  writableRoot?: boolean;
}

/** A client that always exists, with no descriptors and /home as its working directory. */
export const SYSTEM_CLIENT = 0;
export const DEFAULT_DESCRIPTOR_LIMIT = 1024;
/** The most that a client's descriptor limit can be raised to. */
export const MAX_DESCRIPTOR_LIMIT = 4096;
/** The most bytes that one read or write of a handle moves. */
export const MAX_HANDLE_TRANSFER = 1 << 20;

export const MAX_HANDLES_LISTED = 100;

const client = u32;
const handle = uint;

const status = {
  /** `zero` is /dev/zero, which maps as anonymous memory. `other` cannot be mapped. */
  kind: oneOf(["regular", "zero", "other"]),
  /** The same for every handle on one file, and for no other file while a handle is held. */
  identity: uint,
  /** Changes when the contents may have changed, other than by a write to a handle. */
  version: uint,
  size: uint,
  /** Whether the file was opened for reading, and for writing (and is not sealed). */
  readable: bool,
  writable: bool,
  /** `st_mode`, `st_dev` and `st_ino`. */
  mode: u32,
  device: uint,
  inode: uint,
};

export const FileControl = protocol("file.control", {
  /** Makes a client in /home with descriptors 0 to 2 on the console or on the host's streams. */
  create: call({ client, stdio: array(oneOf(["console", "stream"]), 3) }, {}),
  /**
   * Makes `client` a copy of `parent`: with `descriptors` it gets those alone, and with `exec` none
   * that is close-on-exec. This and the next three wait for nobody.
   */
  fork: call({
    client,
    parent: client,
    descriptors: optional(array(object({ child: u32, parent: u32 }), 32)),
    exec: optional(bool),
  }, {}),
  /** Closes the descriptors that are marked close-on-exec. */
  exec: call({ client }, {}),
  /** Closes everything, drops the client's locks and forgets it. */
  destroy: call({ client }, {}),
  /** Sets RLIMIT_NOFILE, RLIMIT_FSIZE and the effective ids. A fork inherits them. */
  configure: call({
    client,
    descriptorLimit: optional(range(0, MAX_DESCRIPTOR_LIMIT)),
    fileSizeLimit: optional(uint),
    uid: optional(u32),
    gid: optional(u32),
    groups: optional(array(u32, 64)),
  }, {}),
  /** PR_SET_DUMPABLE: whether the client's own user may look into it through /proc. */
  setDumpable: call({ client, dumpable: bool }, {}),
  /** Fails with ETXTBSY if a client has this file open for writing. Call it before running a file. */
  checkProgram: call({ handle }, {}),
  /**
   * Sets the file that a client runs, or with no `handle` clears it. A fork inherits it. It is
   * /proc/PID/exe, and opening it for writing fails with ETXTBSY.
   */
  setProgram: call({ client, handle: optional(handle) }, {}),
  /**
   * Gives a client a pidfd for the process that has had the id `pid` since the time `started`. A
   * repeat with the same `serial` gives the same descriptor.
   */
  openPidfd: call({ client, pid: u32, started: uint, nonBlocking: bool, serial: uint }, {
    descriptor: u32,
  }),
  /** A descriptor's flags. A pidfd has a `pid` and `started` too, and a folder /proc/PID a `pid`. */
  describe: call({ client, descriptor: i32 }, {
    closeOnExec: bool,
    nonBlocking: bool,
    pid: optional(u32),
    started: optional(uint),
  }),
  /** Gives a client, and all that it starts, the network grants of a program of the description. */
  setNetworkProgram: call({ client, program: u32 }, {}),
  /** Sets the real ids, which `access` checks. `configure` sets them to the effective ones. */
  setRealIds: call({ client, uid: u32, gid: u32 }, {}),
  /** Writes to a client's standard error. It fails rather than wait for a full pipe. */
  report: call({ client, text: string(900) }, {}),

  /**
   * Opens a handle as `openat(directory, path, flags)` would for the client; `directory` defaults
   * to its working directory, and an empty path means `directory` itself. The path has no final
   * zero. With `execute`, anything but a regular file with an execute bit fails with EACCES.
   */
  open: call({
    client,
    path: lease("read"),
    directory: optional(i32),
    flags: optional(u32),
    execute: optional(bool),
  }, { handle, ...status }),
  /**
   * A handle on what a client's descriptor is open on, for mapping it. While such a handle lasts,
   * the pager is told of programs' reads, writes and truncations of the file (`PagerFiles`).
   */
  hold: call({ client, descriptor: i32 }, { handle, ...status }),
  /** Another handle on the same open file, for mapping it. */
  retain: call({ handle }, { handle, ...status }),
  /** The handles for mapping that are above `after`, in order. Only the pager has such. */
  mapped: call({ after: uint }, { handles: array(handle, MAX_HANDLES_LISTED) }),
  release: call({ handle }, {}),
  /** Releases every handle that the caller got from `open`, as after its own restart. */
  releaseOpened: call({}, {}),
  status: call({ handle }, status),
  /** Whether a seal forbids writing, which is one reason for a status that is not `writable`. */
  isSealed: call({ handle }, { sealed: bool }),
  /** The file's path as /proc shows it, cut to fit, with no final zero. */
  path: call({ handle, into: lease("write") }, { length: u32 }),
  /** Fills `into` from `position`; short only at the end of the file. It never calls the pager. */
  read: call({ handle, position: uint, into: lease("write") }, { count: u32 }),
  /** Writes all of `from`; the file grows only with `extend`. It never calls the pager. */
  write: call({ handle, position: uint, from: lease("read"), extend: optional(bool) }, {}),
  /** As `fsync`, but it never calls the pager. */
  flush: call({ handle }, {}),

  /** Makes everything that was written durable. Call it before powering off. */
  sync: call({}, {}),
  /** What is in use now, for finding leaks. */
  usage: call({}, { clients: u32, descriptors: u32, openFiles: u32, handles: u32, pages: u32 }),
});

export const FILE_PROGRAM_PROTOCOLS: Protocol[] = [FileLinux, FileSos, Names, SocketBatches];
export const FILE_PROTOCOLS: Protocol[] = [FileControl, ...FILE_PROGRAM_PROTOCOLS];
