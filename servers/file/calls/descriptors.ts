// The Linux calls that open, copy, control, lock and close descriptors.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  Fcntl,
  FD_CLOEXEC,
  FileType,
  getLong,
  Open,
  Seek,
  setLong,
} from "../../../libsos/linux/file.ts";
import { Ioctl } from "../../../libsos/linux/termios.ts";
import type { Call, LinuxCalls } from "./call.ts";
import type { Awaitable } from "../systems/file_system.ts";
import { END_OF_ANY_FILE, type Lock } from "../clients/locks.ts";
import type { OpenFile } from "../open/open_file.ts";
import { openPath, openUnnamed } from "../open/opening.ts";
import { PipeFile } from "../channels/pipe.ts";
import { RegularFile, Seal } from "../open/regular.ts";
import { decodeName } from "../tree/names.ts";
import { asFailure } from "../waiting.ts";
import { requireOnly } from "./paths.ts";

const FileIoctl = { FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451, FIOASYNC: 0x5452 } as const;
const CloseRange = { unshare: 2, closeOnExec: 4 } as const;
const Flock = { shared: 1, exclusive: 2, nonBlocking: 4, unlock: 8 } as const;
const MemoryFlag = { closeOnExec: 1, allowSealing: 2, noExecute: 8, execute: 0x10 } as const;
/** With its final zero. */
const MEMORY_NAME_BYTES = 250;
const SETTABLE = Open.append | Open.nonBlocking | Open.async | Open.direct | Open.noAccessTime;

/** `struct flock`. */
const FlockAt = { type: 0, whence: 2, start: 8, length: 16, pid: 24, bytes: 32 } as const;
/** By `l_type`. */
const LOCK_MODES: Lock["mode"][] = ["read", "write", "none"];
const FLOCK_MODES: Record<number, Lock["mode"]> = {
  [Flock.shared]: "read",
  [Flock.exclusive]: "write",
  [Flock.unlock]: "none",
};

function setStatusFlags(file: OpenFile, mask: number, flags: number): number {
  file.touch().flags = file.flags & ~mask | flags & mask;
  return 0;
}

async function recordLock(
  call: Call,
  fd: number,
  command: number,
  address: number,
): Promise<number> {
  const file = call.file(fd);
  const ofOpenFile = command >= Fcntl.getOpenFileLock;
  const action = ofOpenFile ? command - Fcntl.getOpenFileLock + Fcntl.getLock : command;
  const view = await call.readView(address, FlockAt.bytes);
  const mode = LOCK_MODES[view.getInt16(FlockAt.type, true)];
  const whence = view.getInt16(FlockAt.whence, true);
  if (
    !mode || whence < Seek.set || whence > Seek.end ||
    (action === Fcntl.getLock && mode === "none") ||
    (ofOpenFile && view.getInt32(FlockAt.pid, true) !== 0)
  ) throw new Failure(Errno.EINVAL);
  let from = getLong(view, FlockAt.start);
  if (whence === Seek.current && file instanceof RegularFile) from += file.offset;
  if (whence === Seek.end) from += (await file.attributes()).size;
  const length = getLong(view, FlockAt.length);
  const start = from + Math.min(length, 0);
  if (start < 0) throw new Failure(Errno.EINVAL);
  const end = length === 0 ? END_OF_ANY_FILE : from + Math.max(length, 0);
  const owner = ofOpenFile ? -file.id : call.client.id;
  const wanted: Lock = { family: "record", owner, mode, start, end };
  const { locks } = call.state;

  if (action === Fcntl.getLock) {
    const held = locks.conflict(file.identity, wanted);
    view.setInt16(FlockAt.type, LOCK_MODES.indexOf(held?.mode ?? "none"), true);
    if (held) {
      view.setInt16(FlockAt.whence, Seek.set, true);
      setLong(view, FlockAt.start, held.start);
      setLong(view, FlockAt.length, held.end >= END_OF_ANY_FILE ? 0 : held.end - held.start);
      view.setInt32(FlockAt.pid, Math.max(held.owner, -1), true);
    }
    await call.caller.write(address, new Uint8Array(view.buffer, view.byteOffset, FlockAt.bytes));
    return 0;
  }
  if (mode !== "none" && !(mode === "read" ? file.readable : file.writable)) {
    throw new Failure(Errno.EBADF);
  }
  await locks.set(call, file.identity, wanted, action === Fcntl.setLockWait);
  if (ofOpenFile || call.client.descriptors.get(fd)?.file === file) return 0;
  // The descriptor was closed meanwhile, so nothing would ever drop the lock.
  locks.drop(file.identity, owner);
  throw new Failure(Errno.EBADF);
}

function pipeOf(file: OpenFile): PipeFile {
  if (file instanceof PipeFile) return file;
  throw new Failure(Errno.EBADF);
}

function sealsOf(file: OpenFile): number {
  if (!(file instanceof RegularFile && file.entry.mount.system.createUnnamed)) {
    throw new Failure(Errno.EINVAL);
  }
  return file.seals ?? Seal.seal;
}

function addSeals(file: OpenFile, seals: number): number {
  const old = sealsOf(file);
  requireOnly(seals, Seal.all);
  if (!file.writable || old & Seal.seal) throw new Failure(Errno.EPERM);
  (file as RegularFile).touch().seals = old | seals;
  return 0;
}

function fcntl(call: Call, fd: number, command: number, argument: number): Awaitable<number> {
  const { client } = call;
  const { file, closeOnExec } = client.descriptor(fd);
  switch (command) {
    case Fcntl.duplicate:
    case Fcntl.duplicateCloseOnExec: {
      const from = argument >>> 0;
      if (argument >= 2 ** 53 || from >= client.settings.descriptorLimit) {
        throw new Failure(Errno.EINVAL);
      }
      return client.set(client.nextFree(from), file, command !== Fcntl.duplicate);
    }
    case Fcntl.getDescriptorFlags:
      return closeOnExec ? FD_CLOEXEC : 0;
    case Fcntl.setDescriptorFlags:
      client.setCloseOnExec(fd, (argument & FD_CLOEXEC) !== 0);
      return 0;
    case Fcntl.getStatusFlags: {
      const plain = file.flags & Open.path || file.entry.mount === call.state.mounts.anonymous;
      return file.flags | (plain ? 0 : Open.largeFile);
    }
  }
  if (file.flags & Open.path) throw new Failure(Errno.EBADF);
  switch (command) {
    case Fcntl.setStatusFlags:
      return setStatusFlags(file, SETTABLE, argument);
    case Fcntl.getLock:
    case Fcntl.setLock:
    case Fcntl.setLockWait:
    case Fcntl.getOpenFileLock:
    case Fcntl.setOpenFileLock:
    case Fcntl.setOpenFileLockWait:
      return recordLock(call, fd, command, argument);
    // No file sends SIGIO, so none has an owner.
    case Fcntl.getOwner:
      return 0;
    case Fcntl.getOwnerExtended:
      return call.storeInts(argument, 0, 0);
    case Fcntl.getPipeSize:
      return pipeOf(file).channel.capacity;
    case Fcntl.setPipeSize:
      return pipeOf(file).resize(argument);
    case Fcntl.getSeals:
      return sealsOf(file);
    case Fcntl.addSeals:
      return addSeals(file, argument);
    default:
      throw new Failure(Errno.EINVAL);
  }
}

/** Gives two new files descriptors, which it stores at `address`. */
export async function installPair(
  call: Call,
  address: number,
  flags: number,
  make: () => OpenFile[],
): Promise<number> {
  const { client } = call;
  call.state.openFiles.requireRoom(client);
  await client.announce(2, (fds) => {
    if (fds.length < 2) throw new Failure(Errno.EMFILE);
    return call.storeInts(address, ...fds);
  }, (fds) => {
    make().forEach((file, index) => {
      client.set(fds[index]!, file, (flags & Open.closeOnExec) !== 0);
      file.release();
    });
  });
  return 0;
}

export const descriptorCalls = {
  async openat({ dirfd, path, flags, mode }, call) {
    const name = await call.readPath(path);
    // A file is not created or truncated if there is no descriptor for it.
    call.client.nextFree();
    return call.client.install(await openPath(call, dirfd, name, flags, mode), flags);
  },

  close({ fd }, { client }) {
    client.close(fd);
    return 0;
  },

  close_range({ first, last, flags }, { client }) {
    requireOnly(flags, CloseRange.unshare | CloseRange.closeOnExec);
    if (first > last) throw new Failure(Errno.EINVAL);
    for (const fd of [...client.descriptors.keys()]) {
      if (fd < first || fd > last) continue;
      if (flags & CloseRange.closeOnExec) client.setCloseOnExec(fd, true);
      else client.close(fd);
    }
    return 0;
  },

  dup({ fd }, { client }) {
    const { file } = client.descriptor(fd);
    return client.set(client.nextFree(), file, false);
  },

  dup3({ oldfd, newfd, flags }, { client }) {
    requireOnly(flags, Open.closeOnExec);
    if (oldfd === newfd) throw new Failure(Errno.EINVAL);
    if (newfd < 0 || newfd >= client.settings.descriptorLimit) throw new Failure(Errno.EBADF);
    if (!client.descriptors.has(newfd)) client.requireRoom();
    return client.set(newfd, client.descriptor(oldfd).file, flags !== 0);
  },

  fcntl: ({ fd, command, argument }, call) => fcntl(call, fd, command, argument),

  async ioctl({ fd, request, argument }, call) {
    const file = call.file(fd);
    switch (request) {
      case FileIoctl.FIOCLEX:
      case FileIoctl.FIONCLEX:
        call.client.setCloseOnExec(fd, request === FileIoctl.FIOCLEX);
        return 0;
      case FileIoctl.FIONBIO:
        return setStatusFlags(file, Open.nonBlocking, await call.readInt(argument) ? -1 : 0);
      case FileIoctl.FIOASYNC:
        return setStatusFlags(file, Open.async, await call.readInt(argument) ? -1 : 0);
      case Ioctl.FIONREAD:
        return call.storeInts(argument, await file.available());
      default:
        return file.ioctl(call, request, argument);
    }
  },

  async flock({ fd, operation }, call) {
    const mode = FLOCK_MODES[operation & ~Flock.nonBlocking];
    if (!mode) throw new Failure(Errno.EINVAL);
    const { id, identity } = call.file(fd);
    const { locks } = call.state;
    const wanted: Lock = { family: "flock", owner: -id, mode, start: 0, end: END_OF_ANY_FILE };
    // A conversion lets go first, as on Linux, so two that upgrade at once do not deadlock.
    if (locks.conflict(identity, wanted)) {
      await locks.set(call, identity, { ...wanted, mode: "none" }, false);
    }
    await locks.set(call, identity, wanted, !(operation & Flock.nonBlocking));
    return 0;
  },

  pipe2({ fds, flags }, call) {
    requireOnly(flags, Open.closeOnExec | Open.nonBlocking);
    const { openFiles } = call.state;
    return installPair(call, fds, flags, () => {
      const entry = openFiles.anonymous("pipe:[#]", FileType.fifo);
      return [Open.readOnly, Open.writeOnly].map((access) =>
        openFiles.add(PipeFile, entry, access | flags & Open.nonBlocking)
      );
    });
  },

  async memfd_create({ name, flags }, call) {
    requireOnly(flags, Object.values(MemoryFlag).reduce((all: number, flag) => all | flag, 0));
    const label = await call.caller.readUntilZero(name, MEMORY_NAME_BYTES).catch((error) => {
      throw asFailure(error).code === Errno.ENAMETOOLONG ? new Failure(Errno.EINVAL) : error;
    });
    const { client, state: { openFiles } } = call;
    openFiles.requireRoom(client);
    const mode = FileType.regular | (flags & MemoryFlag.noExecute ? 0o666 : 0o777);
    const { root } = client.view.sharedMemory;
    const file = await openUnnamed(call, root, `memfd:${decodeName(label)}`, Open.readWrite, mode);
    if (flags & (MemoryFlag.allowSealing | MemoryFlag.noExecute)) file.seals = 0;
    return client.install(file, flags & MemoryFlag.closeOnExec ? Open.closeOnExec : 0);
  },
} satisfies LinuxCalls;
