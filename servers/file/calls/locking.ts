// The Linux calls that lock files: flock(2), and the record locks of fcntl(2).

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Fcntl, getLong, Seek, setLong } from "../../../libsos/linux/file.ts";
import { END_OF_ANY_FILE, type Lock } from "../clients/locks.ts";
import { RegularFile } from "../open/regular.ts";
import type { Call, LinuxCalls } from "./call.ts";

const Flock = { shared: 1, exclusive: 2, nonBlocking: 4, unlock: 8 } as const;
/** `struct flock`. */
const FlockAt = { type: 0, whence: 2, start: 8, length: 16, pid: 24, bytes: 32 } as const;
/** By `l_type`. */
const LOCK_MODES: Lock["mode"][] = ["read", "write", "none"];
const FLOCK_MODES: Record<number, Lock["mode"]> = {
  [Flock.shared]: "read",
  [Flock.exclusive]: "write",
  [Flock.unlock]: "none",
};

export async function recordLock(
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

export const lockCalls = {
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
} satisfies LinuxCalls;
