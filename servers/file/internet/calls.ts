// The Linux socket calls, where the socket is an internet one, and the call that resolves a name.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FileType, getLong, IOV_MAX, Open, setLong } from "../../../libsos/linux/file.ts";
import {
  decodeSockaddr,
  encodeSockaddr,
  type Endpoint,
  Family,
  familyOf,
} from "../../../libsos/network/address.ts";
import type { Names } from "../../../libsos/protocol/network.ts";
import type { Call, CallHandlers, LinuxCalls } from "../calls/call.ts";
import { requireOnly } from "../calls/paths.ts";
import { ints, SOL_SOCKET, storeSized } from "../calls/socket_arguments.ts";
import { HeaderAt, readHeader } from "../calls/socket_messages.ts";
import { readTimeout, TIMEOUTS, timevalOf } from "../calls/socket_options.ts";
import { CREATION_FLAGS, socketCalls, TYPE_MASK } from "../calls/sockets.ts";
import { MessageFlag, SocketOption, SocketType } from "../channels/socket_record.ts";
import { movedOrThrow, UserBuffer } from "../open/transfer.ts";
import { isSuperuser } from "../tree/permissions.ts";
import { type Arrival, type InternetRecord, InternetSocketFile } from "./socket.ts";

const IpProtocol = { tcp: 6, udp: 17 } as const;
/** `struct sockaddr_storage`. */
const MAX_ADDRESS_BYTES = 128;
/** `struct mmsghdr`. */
const MultipleAt = { length: 56, bytes: 64 } as const;
const INT_BYTES = 4;

function ownerOf({ client: { settings } }: Call): { namespace: number; program: number } {
  return { namespace: settings.namespace ?? 0, program: settings.networkProgram ?? 0 };
}

function isInternet(call: Call, fd: number): boolean {
  return call.client.descriptors.get(fd)?.file instanceof InternetSocketFile;
}

function socketOf(call: Call, fd: number): InternetSocketFile {
  return call.file(fd) as InternetSocketFile;
}

function install(call: Call, record: InternetRecord, flags: number): number {
  const { openFiles } = call.state;
  const entry = openFiles.anonymous("socket:[#]", FileType.socket, call.client);
  const status = Open.readWrite | flags & Open.nonBlocking;
  return call.client.install(openFiles.add(InternetSocketFile, entry, status, record), flags);
}

async function open(call: Call, family: number, flags: number, protocol: number): Promise<number> {
  const { client, state: { network, openFiles } } = call;
  requireOnly(flags, TYPE_MASK | CREATION_FLAGS);
  const type = flags & TYPE_MASK;
  const stream = type === SocketType.stream;
  if (!stream && type !== SocketType.datagram) throw new Failure(Errno.ESOCKTNOSUPPORT);
  if (protocol !== 0 && protocol !== (stream ? IpProtocol.tcp : IpProtocol.udp)) {
    throw new Failure(Errno.EPROTONOSUPPORT);
  }
  await network.start();
  openFiles.requireRoom(client);
  const kind = { ipv6: family === Family.ipv6, stream };
  const socket = network.adopt(
    network.server.now.open({ owner: ownerOf(call), uid: client.settings.uid, ...kind }),
  );
  return install(call, { socket, family, stream, timeouts: {} }, flags);
}

function readSockaddr(call: Call, address: number, length: number): Promise<Uint8Array> {
  if (length < 0 || length > MAX_ADDRESS_BYTES) throw new Failure(Errno.EINVAL);
  return call.caller.read(address, length);
}

/** An IPv6 socket for UDP also takes an IPv4 address. */
function decodeRemote(
  { own: { family, stream } }: InternetSocketFile,
  bytes: Uint8Array,
): Endpoint {
  return decodeSockaddr(bytes, !stream && familyOf(bytes) === Family.ipv4 ? Family.ipv4 : family);
}

/** TCP ignores the address in a call that sends. */
async function readDestination(
  call: Call,
  file: InternetSocketFile,
  address: number,
  length: number,
): Promise<Endpoint | undefined> {
  if (address === 0 || file.own.stream) return undefined;
  return decodeRemote(file, await readSockaddr(call, address, length));
}

function storeEndpoint(
  call: Call,
  { own: { family } }: InternetSocketFile,
  { address, addressLength }: { address: number; addressLength: number },
  endpoint: Endpoint | undefined,
): Promise<number> {
  if (!endpoint) return call.storeInts(addressLength, 0);
  return storeSized(call, address, addressLength, encodeSockaddr(family, endpoint), "whole");
}

async function accept(
  request: { fd: number; address: number; addressLength: number; flags?: number },
  call: Call,
): Promise<number> {
  const { fd, address, flags = 0 } = request;
  requireOnly(flags, CREATION_FLAGS);
  const listener = socketOf(call, fd);
  const socket = await listener.accept(call, async (from) => {
    if (address !== 0) await storeEndpoint(call, listener, request, from);
  });
  return install(call, { ...listener.own, socket, timeouts: { ...listener.own.timeouts } }, flags);
}

async function sendMessage(
  call: Call,
  file: InternetSocketFile,
  message: number,
  flags: number,
  index: number,
): Promise<number> {
  const [view, from] = await readHeader(call, message);
  if (getLong(view, HeaderAt.controlLength) !== 0) {
    throw new Failure(Errno.EINVAL, "an internet socket takes no control messages");
  }
  const length = view.getInt32(HeaderAt.nameLength, true);
  const name = length === 0 ? 0 : getLong(view, HeaderAt.name);
  return file.send(call, from, flags, await readDestination(call, file, name, length), index);
}

function resultOf({ count, length }: Arrival, flags: number): number {
  return flags & MessageFlag.truncated ? length : count;
}

const internetCalls = {
  async bind({ fd, address, addressLength }, call) {
    const file = socketOf(call, fd);
    const to = decodeSockaddr(await readSockaddr(call, address, addressLength), file.own.family);
    const { network } = call.state;
    const privileged = isSuperuser(call.client);
    return network.require(network.server.now.bind({ ...file.changeBy(call), to, privileged }));
  },

  listen({ fd, backlog }, call) {
    const { network } = call.state;
    const change = socketOf(call, fd).changeBy(call);
    return network.require(network.server.now.listen({ ...change, backlog }));
  },

  accept,
  accept4: accept,

  async connect({ fd, address, addressLength }, call) {
    const file = socketOf(call, fd);
    const bytes = await readSockaddr(call, address, addressLength);
    const disconnects = familyOf(bytes) === Family.unspecified;
    await file.connect(call, disconnects ? undefined : decodeRemote(file, bytes));
    return 0;
  },

  getsockname(request, call) {
    const file = socketOf(call, request.fd);
    const { local } = call.state.network.server.now.addresses({ socket: file.own.socket });
    return storeEndpoint(call, file, request, local);
  },

  getpeername(request, call) {
    const file = socketOf(call, request.fd);
    const { remote } = call.state.network.server.now.addresses({ socket: file.own.socket });
    if (!remote) throw new Failure(Errno.ENOTCONN);
    return storeEndpoint(call, file, request, remote);
  },

  shutdown({ fd, how }, call) {
    if (how < 0 || how > 2) throw new Failure(Errno.EINVAL);
    const { network } = call.state;
    const change = socketOf(call, fd).changeBy(call);
    return network.require(network.server.now.shutdown({ ...change, how }));
  },

  async sendto({ fd, buffer, count, flags, address, addressLength }, call) {
    const file = socketOf(call, fd);
    const to = await readDestination(call, file, address, addressLength);
    return file.send(call, new UserBuffer(call.caller, buffer, count), flags, to);
  },

  async recvfrom(request, call) {
    const { fd, buffer, count, flags, address } = request;
    const file = socketOf(call, fd);
    const into = new UserBuffer(call.caller, buffer, count);
    const tell = ({ from }: Arrival) => storeEndpoint(call, file, request, from);
    return resultOf(await file.receive(call, into, flags, address === 0 ? undefined : tell), flags);
  },

  sendmsg: ({ fd, message, flags }, call) =>
    sendMessage(call, socketOf(call, fd), message, flags, 0),

  async recvmsg({ fd, message, flags }, call) {
    const file = socketOf(call, fd);
    const [view, into] = await readHeader(call, message);
    const address = getLong(view, HeaderAt.name);
    const name = { address, addressLength: message + HeaderAt.nameLength };
    const tell = async ({ count, length, from }: Arrival): Promise<void> => {
      if (address !== 0) await storeEndpoint(call, file, name, from);
      const flagsAt = HeaderAt.flags - HeaderAt.controlLength;
      await call.store(message + HeaderAt.controlLength, flagsAt + INT_BYTES, (view) => {
        setLong(view, 0, 0);
        view.setInt32(flagsAt, length > count ? MessageFlag.truncated : 0, true);
      });
    };
    return resultOf(await file.receive(call, into, flags, tell), flags);
  },

  async setsockopt({ fd, level, name, value, length }, call) {
    const file = socketOf(call, fd);
    if (length < INT_BYTES) throw new Failure(Errno.EINVAL);
    if (level === SOL_SOCKET && TIMEOUTS.includes(name)) {
      const timeout = await readTimeout(call, value, length);
      file.touch().own.timeouts[name] = timeout;
      return 0;
    }
    const offsets = length < 2 * INT_BYTES ? [0] : [0, INT_BYTES];
    const view = await call.readView(value, offsets.length * INT_BYTES);
    const values = offsets.map((at) => view.getInt32(at, true));
    call.state.network.server.now.setOption({ socket: file.own.socket, level, name, values });
    return 0;
  },

  getsockopt({ fd, level, name, value, length }, call) {
    const file = socketOf(call, fd);
    const { socket, timeouts } = file.own;
    const store = (bytes: Uint8Array) => storeSized(call, value, length, bytes, "stored");
    if (level === SOL_SOCKET) {
      if (name === SocketOption.error) return store(ints(file.takeError(call)));
      if (TIMEOUTS.includes(name)) return store(timevalOf(timeouts[name] ?? 0));
    }
    return store(ints(...call.state.network.server.now.getOption({ socket, level, name }).values));
  },
} satisfies LinuxCalls;

type OnDescriptor = (request: { fd: number }, call: Call) => unknown;

/** Each call goes to the handler for the family of its socket. */
const eitherFamily = Object.fromEntries(
  Object.entries(internetCalls as unknown as Record<string, OnDescriptor>).map(
    ([name, internet]) => {
      const local = (socketCalls as unknown as Record<string, OnDescriptor>)[name]!;
      const choose: OnDescriptor = (request, call) =>
        (isInternet(call, request.fd) ? internet : local)(request, call);
      return [name, choose];
    },
  ),
) as unknown as Required<Pick<LinuxCalls, keyof typeof internetCalls>>;

/** The socket calls, for local and internet sockets alike. */
export const allSocketCalls = {
  ...socketCalls,
  ...eitherFamily,

  socket(request, call) {
    const { family, type, protocol } = request;
    const isIp = family === Family.ipv4 || family === Family.ipv6;
    return isIp ? open(call, family, type, protocol) : socketCalls.socket(request, call);
  },

  /** Only UDP sends more than the first message. The caller learns that from the count. */
  async sendmmsg({ fd, messages, count, flags }, call) {
    const file = call.file(fd);
    const isUdp = file instanceof InternetSocketFile && !file.own.stream;
    let index = isUdp ? call.progress : 0;
    try {
      while (index < Math.min(count, isUdp ? IOV_MAX : 1)) {
        const message = messages + index * MultipleAt.bytes;
        const length = isUdp
          ? await sendMessage(call, file, message, flags, index)
          : await eitherFamily.sendmsg({ fd, message, flags }, call);
        await call.storeInts(message + MultipleAt.length, length);
        if (++index < count && isUdp) call.progress = index;
      }
      return index;
    } catch (error) {
      return movedOrThrow(index, error);
    }
  },
} satisfies LinuxCalls;

export const hostNameCalls: CallHandlers<typeof Names.methods> = {
  async resolve({ name }, call) {
    const { network } = call.state;
    await network.start();
    return network.server.now.resolve({ owner: ownerOf(call), name });
  },

  async published({ port }, call) {
    const { network } = call.state;
    await network.start();
    return network.server.now.published({ owner: ownerOf(call), port });
  },
};
