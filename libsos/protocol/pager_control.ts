// What other servers ask of the pager. A `space` is the id of an address space; ids start at 1 and
// are never used again. An unknown one fails with ESRCH.

import {
  array,
  bool,
  call,
  cap,
  lease,
  object,
  oneOf,
  optional,
  protocol,
  range,
  string,
  uint,
  word,
} from "../abi/protocol.ts";

/** Where things lie in every address space. */
export const Layout = {
  /** Nothing is mapped below this, so that a null pointer with an offset faults. */
  lowest: 0x1_0000,
  /** `mmap` fills downwards from here, which leaves the stack almost a tebibyte to grow into. */
  mapTop: 0xff00_0000_0000,
  /** The stack ends here. The pages above are for the process manager to use. */
  stackTop: 0xffff_ff00_0000,
  end: 2 ** 48,
  defaultStackBytes: 20 << 20,
} as const;

/** As `PROT_READ`, `PROT_WRITE` and `PROT_EXEC`. */
export const Protection = { none: 0, read: 1, write: 2, execute: 4 } as const;

export const MAX_SEGMENTS_PER_LOAD = 12;
export const MAX_SPACES_LISTED = 100;

const space = uint;
const protection = range(0, 7);

export const PagerControl = protocol("pager.control", {
  /**
   * A new address space that holds only a stack, which ends at `Layout.stackTop`. `fileClient` is
   * whose descriptors `mmap` means. At an exec, `replaces` names the old space, whose memory limit
   * the new one shares; the old one must still be destroyed. `memoryLimit` gives it, and all that
   * replace or fork it, a limit of their own, in bytes. A space costs almost nothing until it
   * is touched, so TypeScript programs get one too.
   */
  create: call({
    fileClient: uint,
    stackBytes: optional(uint),
    replaces: optional(space),
    memoryLimit: optional(uint),
  }, {
    space,
    addressSpace: cap,
  }),
  /** A copy-on-write copy. */
  fork: call({ space, fileClient: uint }, { space, addressSpace: cap }),
  /**
   * Frees a space, at any moment, and revokes the copies of its `addressSpace`. No thread may run in
   * it afterwards. Answers once what it changed in shared file mappings is with the file server.
   */
  destroy: call({ space }, {}),
  /** The first spaces above `after`, in order: how a restarted caller finds those that it lost. */
  spaces: call({ after: uint }, { spaces: array(space, MAX_SPACES_LISTED) }),
  /**
   * Changes what is given. ENOMEM if the stack has no room to grow so far. `addressBytes` is
   * RLIMIT_AS, which does not count the stack; a fork inherits it, and so does a space that replaces.
   */
  configure: call({
    space,
    fileClient: optional(uint),
    stackBytes: optional(uint),
    addressBytes: optional(uint),
  }, {}),
  /**
   * Maps an ELF file's segments privately, over whatever is there, to be loaded on first touch. The
   * fields are those of `PT_LOAD`, with the load bias added. The pager takes its own reference to
   * the file server's `handle`. With `heap`, the heap starts after the highest segment so far.
   */
  load: call({
    space,
    handle: uint,
    name: string(255),
    heap: bool,
    segments: array(
      object({ address: word, memoryBytes: word, offset: word, fileBytes: word, protection }),
      MAX_SEGMENTS_PER_LOAD,
    ),
  }, {}),
  /**
   * Maps private zeros at `address`, over whatever is there, or else where `mmap` would. With no
   * `protection`, this finds and keeps a place to `load` a position-independent file.
   */
  map: call({ space, address: optional(word), length: word, protection, name: string(64) }, {
    address: uint,
  }),
  unmap: call({ space, address: word, length: word }, {}),
  /** Copies out of a space. EFAULT where nothing is mapped, or with no access at all. */
  read: call({ space, address: word, into: lease("write") }, {}),
  /** Copies into a space, also into private pages that are read-only. ENOMEM if memory is full. */
  write: call({ space, address: word, from: lease("read") }, {}),
  /**
   * Why the page fault at `address` was forwarded. `unmapped`, `protection` and `stackOverflow` mean
   * SIGSEGV; `beyondFile` and `ioError` mean SIGBUS. `text` is the cause in words, for the message.
   */
  explain: call({ space, address: word }, {
    cause: oneOf([
      "unmapped",
      "protection",
      "stackOverflow",
      "beyondFile",
      "ioError",
    ]),
    text: string(400),
  }),
  /**
   * Names the word at `address` alike in all spaces that share it. `object` is 0 for private memory,
   * where `offset` is the address. EFAULT where nothing is mapped.
   */
  futexKey: call({ space, address: word }, { object: uint, offset: uint }),
  /** In pages. `resident` counts those that are mapped now, `anonymous` those in frames or swap. */
  usage: call({ space }, {
    size: uint,
    resident: uint,
    peakResident: uint,
    anonymous: uint,
    stack: uint,
    faults: uint,
    majorFaults: uint,
  }),
  /** The text of /proc/PID/maps. `length` is that of the whole, which may be more than fitted. */
  maps: call({ space, into: lease("write") }, { length: uint }),
  /** Hands every changed page of a shared file mapping to the file server, and reports counters. */
  sync: call({}, {}),
});

/**
 * How the file server keeps `read` and `write` coherent with the files that are mapped. It makes
 * these calls without blocking, and serves the pager's own reads and writes meanwhile.
 */
export const PagerFiles = protocol("pager.files", {
  /** Before a read or an fsync: writes back what shared mappings changed in this range. */
  flush: call({ identity: string(200), offset: word, length: word }, {}),
  /** After a write, and before it is answered: puts the same bytes into the mapped pages. */
  wrote: call({ identity: string(200), offset: word, data: lease("read") }, {}),
  /** After a change of size that was no write. */
  resized: call({ identity: string(200), size: word }, {}),
});
