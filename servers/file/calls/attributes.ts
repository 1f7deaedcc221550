// The Linux calls that read and change the attributes of files and of file systems.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  Access,
  AT_FDCWD,
  AtFlag,
  FileType,
  getTime,
  Mode,
  NAME_MAX,
  Notify,
  setLong,
  setTime,
  STAT_BYTES,
  StatAt,
} from "../../../libsos/linux/file.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { SECOND } from "../clock.ts";
import { Seal } from "../open/regular.ts";
import type { Attributes, Awaitable, Changes, NewTime } from "../systems/file_system.ts";
import type { Entry } from "../tree/entry.ts";
import {
  allows,
  inGroup,
  isSuperuser,
  owns,
  privilegesOf,
  requireWritableMount,
} from "../tree/permissions.ts";
import { after } from "../waiting.ts";
import { requireOnly, type Subject, subjectAt } from "./paths.ts";

const BY_PATH = AtFlag.symlinkNoFollow | AtFlag.emptyPath;
const STAT_FLAGS = BY_PATH | AtFlag.noAutomount | AtFlag.statxSync;
const STATX_BASIC_STATS = 0x7ff;
const STATX_RESERVED = 1 << 31;
const ST_RDONLY = 1;
const ST_VALID = 0x20;
const EXECUTE_BITS = 0o111;
/** As an owner or a group in `chown`. */
const UNCHANGED = -1;
const Utime = { now: 2 ** 30 - 1, omit: 2 ** 30 - 2 } as const;
/**
 * `st_blksize` of a regular file. The C library sizes its buffers by it, and a call costs more here
 * than on Linux.
 */
const PREFERRED_TRANSFER = 32 << 10;

const StatxAt = {
  mask: 0,
  blockSize: 4,
  links: 16,
  uid: 20,
  gid: 24,
  mode: 28,
  inode: 32,
  size: 40,
  blocks: 48,
  accessed: 64,
  changed: 96,
  modified: 112,
  specialMajor: 128,
  specialMinor: 132,
  deviceMinor: 140,
  bytes: 256,
} as const;
const STATFS_BYTES = 120;

function fillShared(
  view: DataView,
  at: typeof StatAt | typeof StatxAt,
  attributes: Attributes,
): void {
  const regular = (attributes.mode & FileType.mask) === FileType.regular;
  view.setUint32(at.blockSize, regular ? PREFERRED_TRANSFER : PAGE_SIZE, true);
  view.setUint16(at.mode, attributes.mode, true);
  view.setUint32(at.links, attributes.links, true);
  view.setUint32(at.uid, attributes.uid, true);
  view.setUint32(at.gid, attributes.gid, true);
  setLong(view, at.inode, attributes.inode);
  setLong(view, at.size, attributes.size);
  setLong(view, at.blocks, attributes.blocks);
  setTime(view, at.accessed, attributes.accessed);
  setTime(view, at.modified, attributes.modified);
  setTime(view, at.changed, attributes.changed);
}

function stat(call: Call, subject: Subject, address: number): Awaitable<number> {
  return after(subject.attributes(), (attributes) =>
    call.store(address, STAT_BYTES, (view) => {
      fillShared(view, StatAt, attributes);
      setLong(view, StatAt.device, subject.entry.mount.device);
      setLong(view, StatAt.specialDevice, attributes.specialDevice);
    }));
}

async function statfs(call: Call, { mount }: Entry, address: number): Promise<number> {
  const { totalBytes, freeBytes, totalFiles, freeFiles } = await mount.system.space();
  const [total, free] = [Math.floor(totalBytes / PAGE_SIZE), Math.floor(freeBytes / PAGE_SIZE)];
  const flags = ST_VALID | (mount.readOnly ? ST_RDONLY : 0);
  const sizes = [mount.system.magic, PAGE_SIZE, total, free, free, totalFiles, freeFiles];
  return call.store(address, STATFS_BYTES, (view) => {
    [...sizes, mount.device, NAME_MAX, PAGE_SIZE, flags]
      .forEach((field, index) => setLong(view, index * 8, field));
  });
}

async function access(call: Call, dirfd: number, path: number, mode: number, flags: number) {
  requireOnly(mode, Access.read | Access.write | Access.execute);
  requireOnly(flags, BY_PATH | AtFlag.effectiveAccess);
  const { settings, realIds } = call.client;
  const user = flags & AtFlag.effectiveAccess ? settings : { ...realIds, groups: settings.groups };
  const subject = await subjectAt(call, dirfd, path, flags, { user });
  if (mode === Access.exists) return 0;
  const { entry } = subject;
  const isStored = entry.type === FileType.regular || entry.isDirectory;
  if (isStored && mode & Access.write) requireWritableMount(entry);
  if (!allows(user, await subject.attributes(), mode)) {
    throw new Failure(Errno.EACCES);
  }
  if (isStored) await entry.mount.system.requireAccess?.(entry, mode, entry.isDirectory);
  return 0;
}

async function chmod({ client, state }: Call, subject: Subject, given: number): Promise<number> {
  if (subject.entry.type === FileType.symlink) throw new Failure(Errno.EOPNOTSUPP);
  requireWritableMount(subject.entry);
  let mode = given & Mode.all;
  if (!isSuperuser(client)) {
    const attributes = await subject.attributes();
    if (!owns(client, attributes)) throw new Failure(Errno.EPERM);
    if (!inGroup(client.settings, attributes.gid)) mode &= ~Mode.setGid;
  }
  const seals = state.openFiles.onUnnamed(subject.entry)[0]?.seals ?? 0;
  if (seals & Seal.execute && ((await subject.attributes()).mode ^ mode) & EXECUTE_BITS) {
    throw new Failure(Errno.EPERM);
  }
  await subject.change({ mode });
  state.watches.tell(subject.entry, Notify.attributes);
  return 0;
}

async function chown(
  { client, state }: Call,
  subject: Subject,
  uid: number,
  gid: number,
): Promise<number> {
  requireWritableMount(subject.entry);
  const old = await subject.attributes();
  const changes: Changes = {
    uid: uid === UNCHANGED ? old.uid : uid >>> 0,
    gid: gid === UNCHANGED ? old.gid : gid >>> 0,
  };
  const asks = uid !== UNCHANGED || gid !== UNCHANGED;
  // An owner may only choose among their own groups.
  const isOwnersChoice = owns(client, old) && changes.uid === old.uid &&
    (changes.gid === old.gid || inGroup(client.settings, changes.gid!));
  if (asks && !isOwnersChoice && !isSuperuser(client)) throw new Failure(Errno.EPERM);
  const lost = privilegesOf(old);
  if (lost && !owns(client, old)) throw new Failure(Errno.EPERM);
  if (lost) changes.mode = old.mode & Mode.all & ~lost;
  await subject.change(changes);
  if (asks) state.watches.tell(subject.entry, Notify.attributes);
  return 0;
}

/** No file has extended attributes. `result` is what the call gives once it has found its file. */
function extended(flags: number, result?: number) {
  return async (request: { fd: number } | { path: number }, call: Call): Promise<number> => {
    if ("fd" in request) call.file(request.fd);
    else await subjectAt(call, AT_FDCWD, request.path, flags);
    if (result === undefined) throw new Failure(Errno.EOPNOTSUPP);
    return result;
  };
}

function described(call: Call, fd: number): Subject {
  return call.hold(call.client.descriptor(fd).file);
}

export const attributeCalls = {
  newfstatat({ dirfd, path, stat: address, flags }, call) {
    requireOnly(flags, STAT_FLAGS);
    return after(subjectAt(call, dirfd, path, flags), (subject) => stat(call, subject, address));
  },

  fstat: ({ fd, stat: address }, call) => stat(call, described(call, fd), address),

  async statx({ dirfd, path, flags, mask, statx }, call) {
    requireOnly(flags, STAT_FLAGS);
    requireOnly(mask, ~STATX_RESERVED);
    if ((flags & AtFlag.statxSync) === AtFlag.statxSync) throw new Failure(Errno.EINVAL);
    const subject = await subjectAt(call, dirfd, path, flags);
    const attributes = await subject.attributes();
    return call.store(statx, StatxAt.bytes, (view) => {
      fillShared(view, StatxAt, attributes);
      view.setUint32(StatxAt.mask, STATX_BASIC_STATS, true);
      view.setUint32(StatxAt.specialMajor, attributes.specialDevice >> 8, true);
      view.setUint32(StatxAt.specialMinor, attributes.specialDevice & 0xff, true);
      view.setUint32(StatxAt.deviceMinor, subject.entry.mount.device, true);
    });
  },

  statfs: async ({ path, statfs: address }, call) =>
    statfs(call, (await subjectAt(call, AT_FDCWD, path)).entry, address),
  fstatfs: ({ fd, statfs: address }, call) => statfs(call, described(call, fd).entry, address),

  faccessat: ({ dirfd, path, mode }, call) => access(call, dirfd, path, mode, 0),
  faccessat2: ({ dirfd, path, mode, flags }, call) => access(call, dirfd, path, mode, flags),

  fchmod: ({ fd, mode }, call) => chmod(call, call.file(fd), mode),
  fchmodat: async ({ dirfd, path, mode }, call) =>
    chmod(call, await subjectAt(call, dirfd, path), mode),
  async fchmodat2({ dirfd, path, mode, flags }, call) {
    requireOnly(flags, BY_PATH);
    return chmod(call, await subjectAt(call, dirfd, path, flags), mode);
  },

  fchown: ({ fd, uid, gid }, call) => chown(call, call.file(fd), uid, gid),
  async fchownat({ dirfd, path, uid, gid, flags }, call) {
    requireOnly(flags, BY_PATH);
    return chown(call, await subjectAt(call, dirfd, path, flags), uid, gid);
  },

  async utimensat({ dirfd, path, times, flags }, call) {
    const view = times === 0 ? undefined : await call.readView(times, 32);
    const now: NewTime = { ...call.state.clock.wall(), isNow: true };
    const [accessed, modified] = [0, 16].map((at) => {
      const time = view ? getTime(view, at) : now;
      if (time.nanoseconds === Utime.omit) return undefined;
      if (time.nanoseconds === Utime.now) return now;
      if (time.nanoseconds < 0 || time.nanoseconds >= SECOND) throw new Failure(Errno.EINVAL);
      return time;
    });
    if (!accessed && !modified) return 0;
    const ofDescriptor = path === 0 && dirfd !== AT_FDCWD;
    requireOnly(flags, ofDescriptor ? 0 : BY_PATH);
    const subject = ofDescriptor ? call.file(dirfd) : await subjectAt(call, dirfd, path, flags);
    requireWritableMount(subject.entry);
    if (!isSuperuser(call.client)) {
      const attributes = await subject.attributes();
      if (!owns(call.client, attributes)) {
        if (accessed !== now || modified !== now) throw new Failure(Errno.EPERM);
        if (!allows(call.client.settings, attributes, Access.write)) {
          throw new Failure(Errno.EACCES);
        }
      }
    }
    await subject.change({ accessed, modified });
    const event = !modified ? Notify.access : accessed ? Notify.attributes : Notify.modify;
    call.state.watches.tell(subject.entry, event);
    return 0;
  },

  umask({ mask }, { client }) {
    const { umask } = client.settings;
    client.configure({ umask: mask & 0o777 });
    return umask;
  },

  setxattr: extended(0),
  lsetxattr: extended(AtFlag.symlinkNoFollow),
  fsetxattr: extended(0),
  getxattr: extended(0),
  lgetxattr: extended(AtFlag.symlinkNoFollow),
  fgetxattr: extended(0),
  listxattr: extended(0, 0),
  llistxattr: extended(AtFlag.symlinkNoFollow, 0),
  flistxattr: extended(0, 0),
  removexattr: extended(0),
  lremovexattr: extended(AtFlag.symlinkNoFollow),
  fremovexattr: extended(0),
} satisfies LinuxCalls;
