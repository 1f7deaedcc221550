// Namespaces, which seal the guests of a sandbox from each other. Internal to SOS.
//
// A namespace is a first program, all that it starts, and a tree of files that is theirs alone. The
// host has the file server make the tree, and then has the process manager start the program in it.

import {
  array,
  call,
  cap,
  lease,
  object,
  optional,
  protocol,
  range,
  string,
  u32,
  uint,
} from "../../abi/protocol.ts";

/** The number that the file server gave it. None is given twice. */
const namespace = uint;

/** Where the first program finds its capability to the host. */
export const HOST_SLOT = 16;
export const MAX_FREED = 100;
export const MAX_REASON_BYTES = 800;

export const FileNamespaces = protocol("file.namespaces", {
  /**
   * Makes a tree. `home` is a `Folder` device, or none for a /home in memory, and `output` is a
   * `Streams` device. The tree's files in memory may take `memoryLimit` bytes together.
   */
  create: call({ home: cap, output: cap, memoryLimit: uint }, { namespace }),
  /** Makes a client in that tree's /home. Its standard input is empty. */
  enter: call({ namespace, client: u32 }, {}),
  /**
   * Gives the tree up. It is freed by this call or a later one, once nothing uses it. The devices
   * of the namespaces in `freed` will not be called again.
   */
  destroy: call({ namespace }, { freed: array(namespace, MAX_FREED) }),
});

export const ProcessNamespaces = protocol("process.namespaces", {
  /** Starts the first program, and gives it `host`. `env` comes from `packStrings`. */
  start: call({
    namespace,
    path: string(200),
    env: lease("read"),
    memoryLimit: uint,
    host: cap,
  }, {}),
  /** Puts all of its processes under one budget. `time` is as `usage` gives it. */
  limit: call({ namespace, share: optional(object({ budget: uint, period: uint })) }, {
    time: uint,
  }),
  /** The processor time, in nanoseconds, of all its processes so far. */
  usage: call({ namespace }, { time: uint }),
  kill: call({ namespace }, {}),
  /**
   * Waits for the end of the first program, which ends all the others, and forgets the namespace.
   * `status` is a shell's. `reason` says why SOS ended the program, if it did.
   */
  wait: call({ namespace }, {
    status: range(0, 255),
    reason: string(MAX_REASON_BYTES),
    time: uint,
  }),
});
