// Linux's constants and structures for files, as they are on arm64.

/** Bytes in a path, with its final zero, and in one name. */
export const PATH_MAX = 4096;
export const NAME_MAX = 255;
export const IOV_MAX = 1024;
/** A write to a pipe of at most this many bytes is not interleaved with others. */
export const PIPE_BUF = 4096;

export const Open = {
  readOnly: 0,
  writeOnly: 1,
  readWrite: 2,
  accessMode: 3,
  create: 0o100,
  exclusive: 0o200,
  noControllingTerminal: 0o400,
  truncate: 0o1000,
  append: 0o2000,
  nonBlocking: 0o4000,
  dataSync: 0o10000,
  async: 0o20000,
  directory: 0o40000,
  noFollow: 0o100000,
  direct: 0o200000,
  largeFile: 0o400000,
  noAccessTime: 0o1000000,
  closeOnExec: 0o2000000,
  sync: 0o4010000,
  path: 0o10000000,
  /** O_TMPFILE is this with `directory`. */
  temporary: 0o20000000,
} as const;

export const AT_FDCWD = -100;

export const AtFlag = {
  symlinkNoFollow: 0x100,
  removeDirectory: 0x200,
  effectiveAccess: 0x200,
  symlinkFollow: 0x400,
  noAutomount: 0x800,
  emptyPath: 0x1000,
  statxSync: 0x6000,
} as const;

export const Access = { exists: 0, execute: 1, write: 2, read: 4 } as const;
export const Seek = { set: 0, current: 1, end: 2, data: 3, hole: 4 } as const;
export const RENAME_NOREPLACE = 1;
export const RENAME_EXCHANGE = 2;
export const FALLOC_FL_KEEP_SIZE = 1;

/** How openat2(2) may resolve a path. */
export const Resolve = {
  noMountCrossing: 0x1,
  noMagicLinks: 0x2,
  noSymlinks: 0x4,
  beneath: 0x8,
  inRoot: 0x10,
  cached: 0x20,
} as const;

/** The type bits of `st_mode`. */
export const FileType = {
  fifo: 0o010000,
  character: 0o020000,
  directory: 0o040000,
  block: 0o060000,
  regular: 0o100000,
  symlink: 0o120000,
  socket: 0o140000,
  mask: 0o170000,
} as const;

export const Mode = { setUid: 0o4000, setGid: 0o2000, sticky: 0o1000, all: 0o7777 } as const;

export const Poll = {
  in: 0x1,
  priority: 0x2,
  out: 0x4,
  error: 0x8,
  hangUp: 0x10,
  invalid: 0x20,
  readNormal: 0x40,
  writeNormal: 0x100,
  writeBand: 0x200,
  readHangUp: 0x2000,
} as const;

/** The events of inotify(7), and the flags that go with them. */
export const Notify = {
  access: 0x1,
  modify: 0x2,
  attributes: 0x4,
  closeWrite: 0x8,
  closeNoWrite: 0x10,
  open: 0x20,
  movedFrom: 0x40,
  movedTo: 0x80,
  create: 0x100,
  delete: 0x200,
  deleteSelf: 0x400,
  moveSelf: 0x800,
  allEvents: 0xfff,
  unmount: 0x2000,
  overflow: 0x4000,
  ignored: 0x8000,
  onlyDirectory: 0x100_0000,
  noFollow: 0x200_0000,
  excludeUnlinked: 0x400_0000,
  onlyNew: 0x1000_0000,
  add: 0x2000_0000,
  isDirectory: 0x4000_0000,
  oneShot: 1 << 31,
} as const;

export const Fcntl = {
  duplicate: 0,
  getDescriptorFlags: 1,
  setDescriptorFlags: 2,
  getStatusFlags: 3,
  setStatusFlags: 4,
  getLock: 5,
  setLock: 6,
  setLockWait: 7,
  setOwner: 8,
  getOwner: 9,
  getOwnerExtended: 16,
  getOpenFileLock: 36,
  setOpenFileLock: 37,
  setOpenFileLockWait: 38,
  duplicateCloseOnExec: 1030,
  setPipeSize: 1031,
  getPipeSize: 1032,
  addSeals: 1033,
  getSeals: 1034,
} as const;

export const FD_CLOEXEC = 1;

export interface Time {
  seconds: number;
  nanoseconds: number;
}

/** The fields of `struct stat`. */
export interface Stat {
  device: number;
  inode: number;
  mode: number;
  links: number;
  uid: number;
  gid: number;
  /** The device that a special file stands for. */
  specialDevice: number;
  size: number;
  /** In units of 512 bytes. */
  blocks: number;
  accessed: Time;
  modified: Time;
  changed: Time;
}

export const STAT_BYTES = 128;

/** Byte offsets in `struct stat`. */
export const StatAt = {
  device: 0,
  inode: 8,
  mode: 16,
  links: 20,
  uid: 24,
  gid: 28,
  specialDevice: 32,
  size: 48,
  blockSize: 56,
  blocks: 64,
  accessed: 72,
  modified: 88,
  changed: 104,
} as const;

/** Byte offsets in `struct linux_dirent64`. Its type is the type bits of the mode, shifted down. */
export const DirentAt = { inode: 0, next: 8, length: 16, type: 18, name: 19 } as const;
export const DIRENT_TYPE_SHIFT = 12;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** A signed 64-bit field: exact within 2^53, and nearest beyond. */
export function getLong(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

export function setLong(view: DataView, at: number, value: number): void {
  view.setInt32(at, value | 0, true);
  view.setInt32(at + 4, Math.floor(value / 2 ** 32) | 0, true);
}

export function getTime(view: DataView, at: number): Time {
  return { seconds: getLong(view, at), nanoseconds: getLong(view, at + 8) };
}

export function setTime(view: DataView, at: number, time: Time): void {
  setLong(view, at, time.seconds);
  setLong(view, at + 8, time.nanoseconds);
}

export function decodeStat(bytes: Uint8Array): Stat {
  const view = viewOf(bytes);
  return {
    device: getLong(view, StatAt.device),
    inode: getLong(view, StatAt.inode),
    mode: view.getUint32(StatAt.mode, true),
    links: view.getUint32(StatAt.links, true),
    uid: view.getUint32(StatAt.uid, true),
    gid: view.getUint32(StatAt.gid, true),
    specialDevice: getLong(view, StatAt.specialDevice),
    size: getLong(view, StatAt.size),
    blocks: getLong(view, StatAt.blocks),
    accessed: getTime(view, StatAt.accessed),
    modified: getTime(view, StatAt.modified),
    changed: getTime(view, StatAt.changed),
  };
}

/** The entries in what `getdents64` stored. `type` is one of `FileType`. */
export function decodeDirents(bytes: Uint8Array): { name: string; type: number; inode: number }[] {
  const view = viewOf(bytes);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const entries = [];
  for (let at = 0; at < bytes.length; at += view.getUint16(at + DirentAt.length, true)) {
    const start = at + DirentAt.name;
    entries.push({
      name: decoder.decode(bytes.slice(start, bytes.indexOf(0, start))),
      type: view.getUint8(at + DirentAt.type) << DIRENT_TYPE_SHIFT,
      inode: getLong(view, at + DirentAt.inode),
    });
  }
  return entries;
}
