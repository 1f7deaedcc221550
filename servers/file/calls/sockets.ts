// The Linux calls that make, name and connect local sockets.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { AT_FDCWD, FileType, Open } from "../../../libsos/linux/file.ts";
import { abstractAddress, newSocket } from "../channels/socket.ts";
import { SocketType } from "../channels/socket_record.ts";
import { create } from "../tree/naming.ts";
import { walk } from "../tree/walk.ts";
import { asFailure } from "../waiting.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { installPair } from "./descriptors.ts";
import { requireOnly } from "./paths.ts";
import { Family, finder, readName, socketOf, storeName } from "./socket_arguments.ts";
import { socketMessageCalls } from "./socket_messages.ts";
import { socketOptionCalls } from "./socket_options.ts";

export const TYPE_MASK = 0xf;
const SOCK_RAW = 3;
export const CREATION_FLAGS = Open.closeOnExec | Open.nonBlocking;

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

export const socketCalls = {
  ...socketMessageCalls,
  ...socketOptionCalls,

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
    const name = await readName(call, address, addressLength);
    if (name === undefined || socket.own.name) throw new Failure(Errno.EINVAL);
    if (name === "") socket.bindAutomatically(call);
    else if (name.startsWith("\0")) socket.bind(name, abstractAddress(call, name));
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
    socketOf(call, fd).listen(call, backlog);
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

  shutdown({ fd, how }, call) {
    const socket = socketOf(call, fd);
    if (how < 0 || how > 2) throw new Failure(Errno.EINVAL);
    socket.shutDown(how + 1);
    return 0;
  },
} satisfies LinuxCalls;
