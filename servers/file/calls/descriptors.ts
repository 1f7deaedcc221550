// The Linux calls that open, copy, control and close descriptors.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import {
  Fcntl,
  FD_CLOEXEC,
  FileType,
  Mode,
  Open,
  Resolve,
  viewOf,
} from "../../../libsos/linux/file.ts";
import { Ioctl } from "../../../libsos/linux/termios.ts";
import type { Call, LinuxCalls } from "./call.ts";
import type { Awaitable } from "../systems/file_system.ts";
import type { OpenFile } from "../open/open_file.ts";
import { openPath, openUnnamed, requireUsableFlags } from "../open/opening.ts";
import { PipeFile } from "../channels/pipe.ts";
import { RegularFile, Seal } from "../open/regular.ts";
import { decodeName } from "../tree/names.ts";
import { asFailure } from "../waiting.ts";
import { recordLock } from "./locking.ts";
import { requireOnly } from "./paths.ts";

const FileIoctl = { FIONBIO: 0x5421, FIONCLEX: 0x5450, FIOCLEX: 0x5451, FIOASYNC: 0x5452 } as const;
const CloseRange = { unshare: 2, closeOnExec: 4 } as const;
const MemoryFlag = { closeOnExec: 1, allowSealing: 2, noExecute: 8, execute: 0x10 } as const;
const F_OWNER_PID = 1;
/** With its final zero. */
const MEMORY_NAME_BYTES = 250;
const SETTABLE = Open.append | Open.nonBlocking | Open.async | Open.direct | Open.noAccessTime;

/** `struct open_how`. */
const HowAt = { flags: 0, mode: 8, resolve: 16, bytes: 24 } as const;
const ALL_OPEN_FLAGS = allOf(Open);
const ALLOWED_WITH_PATH = Open.path | Open.directory | Open.noFollow | Open.closeOnExec;

function allOf(flags: Record<string, number>): number {
  return Object.values(flags).reduce((all, flag) => all | flag, 0);
}

/** The kinds of file for which Linux keeps O_ASYNC. It has no effect until F_SETOWN. */
function couldSignal({ entry: { type }, kind }: OpenFile): boolean {
  return type === FileType.fifo || type === FileType.socket || kind === "inotify";
}

async function setStatusFlags(call: Call, file: OpenFile, mask: number, flags: number) {
  const added = flags & mask & ~file.flags;
  // On a terminal it would make the foreground group the owner by itself.
  if (added & Open.async && file.entry.type === FileType.character && file.pollable) {
    throw new Failure(Errno.EINVAL, "no terminal sends SIGIO");
  }
  await requireUsableFlags(call, file.entry, added);
  if (!couldSignal(file)) mask &= ~Open.async;
  file.touch().flags = file.flags & ~mask | flags & mask;
  return 0;
}

/** Unlike `openat`, `openat2` refuses every bit that it would not use. */
async function readHow(call: Call, address: number, size: number) {
  if (size < HowAt.bytes) throw new Failure(Errno.EINVAL);
  if (size > PAGE_SIZE) throw new Failure(Errno.E2BIG);
  const bytes = await call.caller.read(address, size);
  if (bytes.subarray(HowAt.bytes).some((byte) => byte !== 0)) throw new Failure(Errno.E2BIG);
  const field = (at: number, allowed: number): number => {
    const value = viewOf(bytes).getBigUint64(at, true);
    if (value & ~BigInt(allowed)) throw new Failure(Errno.EINVAL);
    return Number(value);
  };
  const flags = field(HowAt.flags, ALL_OPEN_FLAGS);
  if (flags & Open.path) requireOnly(flags, ALLOWED_WITH_PATH);
  const mode = field(HowAt.mode, flags & (Open.create | Open.temporary) ? Mode.all : 0);
  const resolve = field(HowAt.resolve, allOf(Resolve));
  if (resolve & Resolve.beneath && resolve & Resolve.inRoot) throw new Failure(Errno.EINVAL);
  // The caller is then to try again without the flag, which is always allowed.
  if (resolve & Resolve.cached) throw new Failure(Errno.EAGAIN);
  return { flags, mode, resolve };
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
  const { handles, openFiles } = file.state;
  if (seals & ~old & Seal.write && handles.hasWriters(file.identity)) {
    throw new Failure(Errno.EBUSY);
  }
  for (const other of openFiles.onUnnamed(file.entry)) other.touch().seals = old | seals;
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
      return setStatusFlags(call, file, SETTABLE, argument);
    case Fcntl.getLock:
    case Fcntl.setLock:
    case Fcntl.setLockWait:
    case Fcntl.getOpenFileLock:
    case Fcntl.setOpenFileLock:
    case Fcntl.setOpenFileLockWait:
      return recordLock(call, fd, command, argument);
    case Fcntl.setOwner:
      call.state.owners.set(client, file, argument | 0);
      return 0;
    case Fcntl.getOwner:
      return call.state.owners.of(file);
    case Fcntl.getOwnerExtended: {
      const pid = call.state.owners.of(file);
      return call.storeInts(argument, pid === 0 ? 0 : F_OWNER_PID, pid);
    }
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

  async openat2({ dirfd, path, how, size }, call) {
    const { flags, mode, resolve } = await readHow(call, how, size);
    const name = await call.readPath(path);
    call.client.nextFree();
    return call.client.install(await openPath(call, dirfd, name, flags, mode, { resolve }), flags);
  },

  close({ fd }, { client }) {
    client.close(fd);
    return 0;
  },

  async close_range({ first, last, flags }, { client, state }) {
    requireOnly(flags, CloseRange.unshare | CloseRange.closeOnExec);
    if (first > last) throw new Failure(Errno.EINVAL);
    if (flags & CloseRange.unshare) {
      const { count } = await state.outside.process.threadCount({ pid: client.id });
      if (count > 1) throw new Failure(Errno.EINVAL, "a thread cannot have descriptors of its own");
    }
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
        return setStatusFlags(call, file, Open.nonBlocking, await call.readInt(argument) ? -1 : 0);
      case FileIoctl.FIOASYNC: {
        const wanted = await call.readInt(argument) ? Open.async : 0;
        if (wanted && !couldSignal(file)) throw new Failure(Errno.ENOTTY);
        return setStatusFlags(call, file, Open.async, wanted);
      }
      case Ioctl.FIONREAD:
        return call.storeInts(argument, await file.available());
      default:
        return file.ioctl(call, request, argument);
    }
  },

  pipe2({ fds, flags }, call) {
    requireOnly(flags, Open.closeOnExec | Open.nonBlocking);
    const { openFiles } = call.state;
    return installPair(call, fds, flags, () => {
      const entry = openFiles.anonymous("pipe:[#]", FileType.fifo, call.client);
      return [Open.readOnly, Open.writeOnly].map((access) =>
        openFiles.add(PipeFile, entry, access | flags & Open.nonBlocking)
      );
    });
  },

  async memfd_create({ name, flags }, call) {
    requireOnly(flags, allOf(MemoryFlag));
    if (flags & MemoryFlag.execute && flags & MemoryFlag.noExecute) throw new Failure(Errno.EINVAL);
    const label = await call.caller.readUntilZero(name, MEMORY_NAME_BYTES).catch((error) => {
      throw asFailure(error).code === Errno.ENAMETOOLONG ? new Failure(Errno.EINVAL) : error;
    });
    const { client, state: { openFiles } } = call;
    openFiles.requireRoom(client);
    const mode = FileType.regular | (flags & MemoryFlag.noExecute ? 0o666 : 0o777);
    const { root } = client.view.sharedMemory;
    const file = await openUnnamed(call, root, `memfd:${decodeName(label)}`, Open.readWrite, mode);
    if (flags & MemoryFlag.allowSealing) file.seals = 0;
    if (flags & MemoryFlag.noExecute) file.seals = Seal.execute;
    return client.install(file, flags & MemoryFlag.closeOnExec ? Open.closeOnExec : 0);
  },
} satisfies LinuxCalls;
