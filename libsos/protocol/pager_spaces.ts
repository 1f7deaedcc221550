// More that the process manager asks of the pager: what /proc shows, resource limits, and System V
// shared memory. A pager need not serve these. Without them, only those features fail.

import { array, bool, call, lease, protocol, range, string, uint, word } from "../abi/protocol.ts";

export const MAX_SEGMENTS_LISTED = 100;

const space = uint;
const segment = uint;

export const PagerSpaces = protocol("pager.spaces", {
  /**
   * The text of /proc/PID/smaps, or with `rollup` that of smaps_rollup. `length` is that of the
   * whole, which may be more than fitted.
   */
  smaps: call({ space, rollup: bool, into: lease("write") }, { length: uint }),
  /**
   * Sets RLIMIT_MEMLOCK and RLIMIT_DATA. `Layout.end` stands for no limit, which is how a space
   * starts. A fork inherits both, and so does a space that replaces this one.
   */
  limit: call({ space, lockedBytes: uint, dataBytes: uint }, {}),
});

/**
 * The memory of System V segments. The caller keeps their keys, owners and permissions. A segment
 * that is gone fails with EINVAL.
 */
export const PagerSegments = protocol("pager.segments", {
  /** Zeros, which last until they are removed. /proc/PID/maps shows `name` and `inode`. */
  create: call({ pages: range(1, 2 ** 36), name: string(64), inode: uint }, { segment }),
  /**
   * Maps a whole segment at `address`, or where `mmap` would if that is 0. Unless `replace` is set,
   * the place must be free. A call that repeats an earlier `token` gives the earlier address.
   */
  attach: call({
    space,
    segment,
    address: word,
    protection: range(1, 7),
    replace: bool,
    token: uint,
  }, { address: uint }),
  /** Times are in nanoseconds since boot, or 0 for never. Sizes are in pages. */
  status: call({ segment }, {
    /** The regions that map it. */
    attachments: uint,
    attachedAt: uint,
    detachedAt: uint,
    /** The `fileClient` of the space that attached or detached it last. */
    lastClient: uint,
    locked: bool,
    resident: uint,
    swapped: uint,
  }),
  /** Keeps the pages from being swapped once they are touched. ENOMEM if too many are pinned. */
  lock: call({ segment, locked: bool }, {}),
  /** Frees a segment as soon as no region maps it. */
  remove: call({ segment }, {}),
  /** The first segments above `after` that have not been removed, in order. */
  list: call({ after: uint }, { segments: array(segment, MAX_SEGMENTS_LISTED) }),
});
