// The Linux calls on local sockets: their addresses, options and control messages.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  Access,
  AT_FDCWD,
  FileType,
  getLong,
  IOV_MAX,
  Open,
  setLong,
  viewOf,
} from "../../../libsos/linux/file.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { NEVER, SECOND, timeOf } from "../clock.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import type { OpenFile } from "../open/open_file.ts";
import {
  type Arrival,
  MessageFlag,
  newSocket,
  SOCKET_BYTES,
  SocketFile,
  SocketType,
  Timeout,
} from "../channels/socket.ts";
import { readVector, type Transfer, UserBuffer } from "../open/transfer.ts";
import { create } from "../tree/naming.ts";
import { requireAccess } from "../tree/permissions.ts";
import { find, walk } from "../tree/walk.ts";
import { asFailure } from "../waiting.ts";
import { installPair } from "./descriptors.ts";
import { requireOnly } from "./paths.ts";

const Family = { unspecified: 0, local: 1 } as const;
const TYPE_MASK = 0xf;
const SOCK_RAW = 3;
const CREATION_FLAGS = Open.closeOnExec | Open.nonBlocking;
/** `struct sockaddr_un`. */
const AddressAt = { path: 2, bytes: 110 } as const;
/** `struct msghdr`, and `struct cmsghdr`. */
const HeaderAt = {
  name: 0,
  nameLength: 8,
  iov: 16,
  iovcnt: 24,
  control: 32,
  controlLength: 40,
  flags: 48,
  bytes: 56,
} as const;
const ControlAt = { length: 0, level: 8, type: 12, data: 16 } as const;
const SOL_SOCKET = 1;
const Passing = { rights: 1, credentials: 2 } as const;
const MAX_RIGHTS = 253;
const MAX_CONTROL_BYTES = 20 << 10;
const Option = {
  type: 3,
  error: 4,
  sendBuffer: 7,
  receiveBuffer: 8,
  linger: 13,
  peerCredentials: 17,
  listening: 30,
  protocol: 38,
  family: 39,
} as const;
/** These are kept and given back, and have no effect on a local socket. */
const INERT_OPTIONS: number[] = [1, 2, 5, 6, 9, 10, 12, Option.linger, 15, 16];
const BUFFER_OPTIONS: number[] = [Option.sendBuffer, Option.receiveBuffer];
const TIMEOUTS: number[] = Object.values(Timeout);
const TIMEVAL_BYTES = 16;
const MICROSECOND = 1000;

const aligned = (length: number): number => Math.ceil(length / 8) * 8;
const ints = (...values: number[]): Uint8Array => new Uint8Array(Int32Array.from(values).buffer);

function socketOf(call: Call, fd: number): SocketFile {
  const file = call.file(fd);
  if (file instanceof SocketFile) return file;
  throw new Failure(Errno.ENOTSOCK);
}

function typeOf(request: { family: number; type: number; protocol: number }): number {
  requireOnly(request.type, TYPE_MASK | CREATION_FLAGS);
  if (request.family !== Family.local) throw new Failure(Errno.EAFNOSUPPORT);
  if (request.protocol !== 0 && request.protocol !== Family.local) {
    throw new Failure(Errno.EPROTONOSUPPORT);
  }
  const type = request.type & TYPE_MASK;
  if (type === SOCK_RAW) return SocketType.datagram;
  if (Object.values<number>(SocketType).includes(type)) return type;
  throw new Failure(Errno.ESOCKTNOSUPPORT);
}

/** Undefined for the family AF_UNSPEC. */
async function readName(call: Call, address: number, length: number): Promise<string | undefined> {
  if (length < AddressAt.path || length > AddressAt.bytes) throw new Failure(Errno.EINVAL);
  const bytes = await call.caller.read(address, length);
  const family = viewOf(bytes).getUint16(0, true);
  if (family === Family.unspecified) return undefined;
  if (family !== Family.local) throw new Failure(Errno.EINVAL);
  const name = decodeName(bytes.subarray(AddressAt.path));
  return name.startsWith("\0") ? name : name.split("\0")[0]!;
}

/** Stores as much of `value` as the length at `lengthAddress` allows, and there a length. */
async function storeSized(
  call: Call,
  address: number,
  lengthAddress: number,
  value: Uint8Array,
  reported: "whole" | "stored",
): Promise<number> {
  const room = await call.readInt(lengthAddress);
  if (room < 0) throw new Failure(Errno.EINVAL);
  const stored = value.subarray(0, room);
  await call.caller.write(address, stored);
  return call.storeInts(lengthAddress, (reported === "whole" ? value : stored).length);
}

function storeName(call: Call, address: number, lengthAddress: number, name: string) {
  const path = encodeName(name === "" || name.startsWith("\0") ? name : `${name}\0`);
  return storeSized(call, address, lengthAddress, Uint8Array.of(Family.local, 0, ...path), "whole");
}

/** Each namespace has abstract names of its own. */
function abstractAddress({ client }: Call, name: string): string {
  return `${client.settings.namespace ?? ""}${name}`;
}

/** A function that gives the socket bound to `name`, for as long as there is one. */
async function finder(call: Call, name: string | undefined): Promise<() => SocketFile> {
  if (!name) throw new Failure(Errno.EINVAL);
  let address = abstractAddress(call, name);
  if (!name.startsWith("\0")) {
    const entry = await find(call, AT_FDCWD, name, "follow");
    await requireAccess(call, entry, Access.write);
    address = entry.type === FileType.socket ? `${entry.identity}` : "";
  }
  return () => {
    const socket = call.state.openFiles.sockets.bound.get(address);
    if (!socket) throw new Failure(Errno.ECONNREFUSED);
    return socket;
  };
}

async function accept(
  request: { fd: number; address: number; addressLength: number; flags?: number },
  call: Call,
): Promise<number> {
  const { fd, address, addressLength, flags = 0 } = request;
  requireOnly(flags, CREATION_FLAGS);
  const socket = await socketOf(call, fd).accept(call, async ({ own }) => {
    if (address !== 0) await storeName(call, address, addressLength, own.peer!.name);
    call.client.nextFree();
  });
  socket.touch().flags |= flags & Open.nonBlocking;
  return call.client.install(socket, flags);
}

async function send(
  call: Call,
  socket: SocketFile,
  from: Transfer,
  flags: number,
  [address, length]: [number, number],
  files: OpenFile[],
): Promise<number> {
  const { type, peer } = socket.own;
  if (address === 0 || length === 0 || type === SocketType.packets) {
    return socket.send(call, from, flags, files);
  }
  if (type === SocketType.stream) throw new Failure(peer ? Errno.EISCONN : Errno.EOPNOTSUPP);
  const target = await finder(call, await readName(call, address, length));
  return socket.send(call, from, flags, files, target);
}

async function readRights(call: Call, address: number, length: number): Promise<OpenFile[]> {
  if (length < 0 || length > MAX_CONTROL_BYTES) throw new Failure(Errno.ENOBUFS);
  const view = await call.readView(address, length);
  const files: OpenFile[] = [];
  for (let at = 0, size = 0; at + ControlAt.data <= length; at += aligned(size)) {
    size = getLong(view, at + ControlAt.length);
    if (size < ControlAt.data || at + size > length) throw new Failure(Errno.EINVAL);
    const type = view.getInt32(at + ControlAt.type, true);
    if (view.getInt32(at + ControlAt.level, true) !== SOL_SOCKET) continue;
    if (type === Passing.credentials) continue;
    if (type !== Passing.rights) throw new Failure(Errno.EINVAL);
    for (let next = at + ControlAt.data; next + 4 <= at + size; next += 4) {
      const { file } = call.client.descriptor(view.getInt32(next, true));
      if (files.push(call.hold(file)) > MAX_RIGHTS) throw new Failure(Errno.EINVAL);
    }
  }
  return files;
}

async function readHeader(call: Call, address: number): Promise<[DataView, Transfer]> {
  const view = await call.readView(address, HeaderAt.bytes);
  const count = getLong(view, HeaderAt.iovcnt);
  if (count < 0 || count > IOV_MAX) throw new Failure(Errno.EMSGSIZE);
  return [view, await readVector(call, getLong(view, HeaderAt.iov), count)];
}

async function storeSender(call: Call, address: number, lengthAddress: number, from: string) {
  if (address === 0) return;
  await (from ? storeName(call, address, lengthAddress, from) : call.storeInts(lengthAddress, 0));
}

function resultOf({ count, length }: Arrival, flags: number): number {
  return flags & MessageFlag.truncated ? length : count;
}

function optionValue(socket: SocketFile, name: number): Uint8Array {
  const { type, peer, backlog, options } = socket.own;
  if (TIMEOUTS.includes(name)) {
    const { seconds, nanoseconds } = timeOf(options[name] ?? 0);
    return ints(seconds, 0, nanoseconds / MICROSECOND, 0);
  }
  if (BUFFER_OPTIONS.includes(name)) return ints(options[name] ?? SOCKET_BYTES);
  if (name === Option.linger) return ints(options[name] ?? 0, 0);
  if (INERT_OPTIONS.includes(name)) return ints(options[name] ?? 0);
  if (name === Option.peerCredentials) return ints(...peer?.credentials ?? [0, -1, -1]);
  if (name === Option.error) return ints(socket.takeError());
  const value = {
    [Option.type]: type,
    [Option.listening]: backlog ? 1 : 0,
    [Option.protocol]: 0,
    [Option.family]: Family.local,
  }[name];
  if (value === undefined) throw new Failure(Errno.ENOPROTOOPT);
  return ints(value);
}

export const socketCalls = {
  socket(request, call) {
    const type = typeOf(request);
    call.state.openFiles.requireRoom(call.client);
    return call.client.install(newSocket(call, type, request.type), request.type);
  },

  socketpair(request, call) {
    const type = typeOf(request);
    return installPair(call, request.fds, request.type, () => {
      const pair = [0, 1].map(() => newSocket(call, type, request.type));
      pair[0]!.pairWith(pair[1]!);
      return pair;
    });
  },

  async bind({ fd, address, addressLength }, call) {
    const socket = socketOf(call, fd);
    const given = await readName(call, address, addressLength);
    if (given === undefined || socket.own.name) throw new Failure(Errno.EINVAL);
    const name = given || `\0${socket.id.toString(16).padStart(5, "0")}`;
    if (name.startsWith("\0")) socket.bind(name, abstractAddress(call, name));
    else {
      const mode = FileType.socket | 0o777 & ~call.client.settings.umask;
      const place = await walk(call, AT_FDCWD, name, "name");
      const { identity } = await create(call, place, mode).catch((error) => {
        throw asFailure(error).code === Errno.EEXIST ? new Failure(Errno.EADDRINUSE) : error;
      });
      socket.bind(name, `${identity}`);
    }
    return 0;
  },

  listen({ fd, backlog }, call) {
    socketOf(call, fd).listen(backlog);
    return 0;
  },

  accept,
  accept4: accept,

  async connect({ fd, address, addressLength }, call) {
    const socket = socketOf(call, fd);
    const name = await readName(call, address, addressLength);
    call.state.openFiles.requireRoom(call.client);
    if (name === undefined && socket.own.type === SocketType.datagram) socket.disconnect();
    else await socket.connect(call, await finder(call, name));
    return 0;
  },

  getsockname: ({ fd, address, addressLength }, call) =>
    storeName(call, address, addressLength, socketOf(call, fd).own.name),

  getpeername({ fd, address, addressLength }, call) {
    const { peer } = socketOf(call, fd).own;
    if (!peer) throw new Failure(Errno.ENOTCONN);
    return storeName(call, address, addressLength, peer.name);
  },

  sendto({ fd, buffer, count, flags, address, addressLength }, call) {
    const from = new UserBuffer(call.caller, buffer, count);
    return send(call, socketOf(call, fd), from, flags, [address, addressLength], []);
  },

  async recvfrom({ fd, buffer, count, flags, address, addressLength }, call) {
    const into = new UserBuffer(call.caller, buffer, count);
    const tell = ({ from }: Arrival) => storeSender(call, address, addressLength, from);
    return resultOf(await socketOf(call, fd).receive(call, into, flags, tell), flags);
  },

  async sendmsg({ fd, message, flags }, call) {
    const socket = socketOf(call, fd);
    const [view, from] = await readHeader(call, message);
    const control = getLong(view, HeaderAt.control);
    const files = await readRights(call, control, getLong(view, HeaderAt.controlLength));
    const [name, length] = [getLong(view, HeaderAt.name), view.getInt32(HeaderAt.nameLength, true)];
    return send(call, socket, from, flags, [name, length], files);
  },

  async recvmsg({ fd, message, flags }, call) {
    const { client } = call;
    const socket = socketOf(call, fd);
    const [view, into] = await readHeader(call, message);
    const control = getLong(view, HeaderAt.control);
    // This call's first run may have stored the length that it used in place of the room.
    const room = call.intent()?.[1] ?? (control === 0 ? 0 : getLong(view, HeaderAt.controlLength));
    const tell = async ({ count, length, files, from }: Arrival): Promise<void> => {
      call.intend(0, room);
      await storeSender(call, getLong(view, HeaderAt.name), message + HeaderAt.nameLength, from);
      const fitting = Math.min(files.length, Math.floor((room - ControlAt.data) / 4));
      await client.announce(fitting, async (fds) => {
        const size = fds.length > 0 ? ControlAt.data + 4 * fds.length : 0;
        const rights = ints(size, 0, SOL_SOCKET, Passing.rights, ...fds);
        await call.caller.write(control, rights.subarray(0, size));
        const cut = (length > count ? MessageFlag.truncated : 0) |
          (fds.length < files.length ? MessageFlag.controlTruncated : 0);
        await call.store(message + HeaderAt.controlLength, 12, (fields) => {
          setLong(fields, 0, Math.min(aligned(size), room));
          fields.setInt32(8, cut | flags & MessageFlag.closeOnExec, true);
        });
      }, (fds) => {
        const closeOnExec = (flags & MessageFlag.closeOnExec) !== 0;
        fds.forEach((number, index) => client.set(number, files[index]!, closeOnExec));
      });
    };
    return resultOf(await socket.receive(call, into, flags, tell), flags);
  },

  async setsockopt({ fd, level, name, value, length }, call) {
    const socket = socketOf(call, fd);
    if (level !== SOL_SOCKET) throw new Failure(Errno.EOPNOTSUPP);
    const isTimeout = TIMEOUTS.includes(name);
    if (length < (isTimeout ? TIMEVAL_BYTES : 4)) throw new Failure(Errno.EINVAL);
    const view = await call.readView(value, isTimeout ? TIMEVAL_BYTES : 4);
    let setting = view.getInt32(0, true);
    if (isTimeout) {
      const fraction = getLong(view, 8) * MICROSECOND;
      if (fraction < 0 || fraction >= SECOND) throw new Failure(Errno.EDOM);
      setting = Math.max(0, Math.min(getLong(view, 0) * SECOND + fraction, NEVER));
    } else if (BUFFER_OPTIONS.includes(name)) setting = 2 * Math.min(setting >>> 0, SOCKET_BYTES);
    else if (INERT_OPTIONS.includes(name)) setting = setting === 0 ? 0 : 1;
    else throw new Failure(Errno.ENOPROTOOPT);
    socket.touch().own.options[name] = setting;
    return 0;
  },

  getsockopt({ fd, level, name, value, length }, call) {
    const socket = socketOf(call, fd);
    if (level !== SOL_SOCKET) throw new Failure(Errno.EOPNOTSUPP);
    return storeSized(call, value, length, optionValue(socket, name), "stored");
  },

  shutdown({ fd, how }, call) {
    const socket = socketOf(call, fd);
    if (how < 0 || how > 2) throw new Failure(Errno.EINVAL);
    socket.shutDown(how + 1);
    return 0;
  },
} satisfies LinuxCalls;
