// getsockopt(2) and setsockopt(2), as socket(7) describes them for local sockets.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { getLong } from "../../../libsos/linux/file.ts";
import type { SocketFile } from "../channels/socket.ts";
import { SOCKET_BYTES, SocketOption as Option } from "../channels/socket_record.ts";
import { NEVER, SECOND, timeOf } from "../clock.ts";
import { isSuperuser } from "../tree/permissions.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { Family, ints, socketOf, SOL_SOCKET, storeSized } from "./socket_arguments.ts";

/** Options that are on or off. Only the last has an effect on a local socket, on Linux too. */
const SWITCHES: number[] = [
  Option.debug,
  Option.reuseAddress,
  Option.dontRoute,
  Option.broadcast,
  Option.keepAlive,
  Option.outOfBandInline,
  Option.reusePort,
  Option.passCredentials,
];
const MIN_BUFFER_BYTES: Record<number, number> = {
  [Option.sendBuffer]: 4608,
  [Option.receiveBuffer]: 2304,
};
export const TIMEOUTS: number[] = [Option.receiveTimeout, Option.sendTimeout];
const MAX_UNPRIVILEGED_PRIORITY = 6;
const INT_BYTES = 4;
const LINGER_BYTES = 8;
const TIMEVAL_BYTES = 16;
const MICROSECOND = 1000;

export function timevalOf(timeout: number): Uint8Array {
  const { seconds, nanoseconds } = timeOf(timeout);
  return ints(seconds, 0, nanoseconds / MICROSECOND, 0);
}

/** The nanoseconds of the `struct timeval` that a program gives for one of the `TIMEOUTS`. */
export async function readTimeout(call: Call, address: number, length: number): Promise<number> {
  if (length < TIMEVAL_BYTES) throw new Failure(Errno.EINVAL);
  const view = await call.readView(address, TIMEVAL_BYTES);
  const [seconds, fraction] = [getLong(view, 0), getLong(view, 8) * MICROSECOND];
  if (fraction < 0 || fraction >= SECOND) throw new Failure(Errno.EDOM);
  // A negative timeout is over at once, whereas 0 means that there is none.
  return seconds < 0 ? 1 : Math.min(seconds * SECOND + fraction, NEVER);
}

function valueOf(socket: SocketFile, name: number): Uint8Array {
  const { type, peer, backlog, credentials, options, lingerSeconds = 0 } = socket.own;
  if (TIMEOUTS.includes(name)) return timevalOf(options[name] ?? 0);
  if (name in MIN_BUFFER_BYTES) return ints(options[name] ?? SOCKET_BYTES);
  if (SWITCHES.includes(name) || name === Option.priority) return ints(options[name] ?? 0);
  switch (name) {
    case Option.linger:
      return ints(options[name] ?? 0, lingerSeconds);
    case Option.peerCredentials:
      return ints(...backlog ? credentials : peer?.credentials ?? [0, -1, -1]);
    case Option.error:
      return ints(socket.takeError());
    case Option.type:
      return ints(type);
    case Option.listening:
      return ints(backlog ? 1 : 0);
    case Option.protocol:
      return ints(0);
    case Option.family:
      return ints(Family.local);
    default:
      throw new Failure(Errno.ENOPROTOOPT);
  }
}

/** What to keep for an option that a program has given as `view`. */
function settingOf({ client }: Call, name: number, view: DataView): number {
  const given = view.getInt32(0, true);
  if (name in MIN_BUFFER_BYTES) {
    // Linux doubles the size, to allow for its own bookkeeping.
    return Math.max(2 * Math.min(given >>> 0, SOCKET_BYTES), MIN_BUFFER_BYTES[name]!);
  }
  if (name === Option.priority) {
    if (given >>> 0 <= MAX_UNPRIVILEGED_PRIORITY || isSuperuser(client)) return given;
    throw new Failure(Errno.EPERM);
  }
  if (given !== 0 && name === Option.debug && !isSuperuser(client)) throw new Failure(Errno.EACCES);
  if (given !== 0 && name === Option.reusePort) throw new Failure(Errno.EOPNOTSUPP);
  if (SWITCHES.includes(name) || name === Option.linger) return given === 0 ? 0 : 1;
  throw new Failure(Errno.ENOPROTOOPT);
}

export const socketOptionCalls = {
  async setsockopt({ fd, level, name, value, length }, call) {
    const socket = socketOf(call, fd);
    if (level !== SOL_SOCKET) throw new Failure(Errno.EOPNOTSUPP);
    if (TIMEOUTS.includes(name)) {
      const timeout = await readTimeout(call, value, length);
      socket.touch().own.options[name] = timeout;
      return 0;
    }
    const isLinger = name === Option.linger;
    const size = isLinger ? LINGER_BYTES : INT_BYTES;
    if (length < size) throw new Failure(Errno.EINVAL);
    const view = await call.readView(value, size);
    const setting = settingOf(call, name, view);
    socket.touch().own.options[name] = setting;
    if (isLinger && setting) socket.own.lingerSeconds = view.getInt32(INT_BYTES, true);
    return 0;
  },

  getsockopt({ fd, level, name, value, length }, call) {
    const socket = socketOf(call, fd);
    if (level !== SOL_SOCKET) throw new Failure(Errno.EOPNOTSUPP);
    return storeSized(call, value, length, valueOf(socket, name), "stored");
  },
} satisfies LinuxCalls;
