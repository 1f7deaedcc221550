// The Linux calls that send and receive on local sockets, and their control messages (cmsg(3)).

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { getLong, IOV_MAX, setLong } from "../../../libsos/linux/file.ts";
import { type Arrival, type Control, type Credentials, NO_CONTROL } from "../channels/inbox.ts";
import type { SocketFile } from "../channels/socket.ts";
import { MessageFlag, SocketType } from "../channels/socket_record.ts";
import { readVector, type Transfer, UserBuffer } from "../open/transfer.ts";
import { isSuperuser } from "../tree/permissions.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { finder, ints, readName, socketOf, SOL_SOCKET, storeName } from "./socket_arguments.ts";

/** `struct msghdr`. */
export const HeaderAt = {
  name: 0,
  nameLength: 8,
  iov: 16,
  iovcnt: 24,
  control: 32,
  controlLength: 40,
  flags: 48,
  bytes: 56,
} as const;
/** `struct cmsghdr`. */
const ControlAt = { length: 0, level: 8, type: 12, data: 16 } as const;
const ControlType = { rights: 1, credentials: 2 } as const;
const INT_BYTES = 4;
const CREDENTIALS_BYTES = 3 * INT_BYTES;
const MAX_RIGHTS = 253;
const MAX_CONTROL_BYTES = 20 << 10;
/** What Linux reports for bytes that were sent before anybody asked for credentials. */
const UNKNOWN_SENDER: Credentials = [0, 65534, 65534];
const NOTHING = new Uint8Array();

function aligned(length: number): number {
  return Math.ceil(length / 8) * 8;
}

async function send(
  call: Call,
  socket: SocketFile,
  from: Transfer,
  flags: number,
  [address, length]: [number, number],
  control: Control,
): Promise<number> {
  const { type, peer } = socket.own;
  if (address === 0 || length === 0 || type === SocketType.packets) {
    return socket.send(call, from, flags, control);
  }
  if (type === SocketType.stream) throw new Failure(peer ? Errno.EISCONN : Errno.EOPNOTSUPP);
  const target = await finder(call, await readName(call, address, length));
  return socket.send(call, from, flags, control, target);
}

/** Only user 0 may claim to be another process or user. */
function checkedClaim({ client, state }: Call, claim: Credentials): Credentials {
  const [pid, uid, gid] = claim;
  if (uid === 2 ** 32 - 1 || gid === 2 ** 32 - 1) throw new Failure(Errno.EINVAL);
  const own = [client.settings, client.realIds];
  const isTrue = pid === client.id && own.some((ids) => ids.uid === uid) &&
    own.some((ids) => ids.gid === gid);
  if (!isTrue && !isSuperuser(client)) throw new Failure(Errno.EPERM);
  const named = pid === 0 ? undefined : state.clients.all.get(pid);
  if (named?.view !== client.view) throw new Failure(Errno.ESRCH);
  return claim;
}

async function readControl(call: Call, address: number, length: number): Promise<Control> {
  if (length < 0 || length > MAX_CONTROL_BYTES) throw new Failure(Errno.ENOBUFS);
  const view = await call.readView(address, length);
  const control: Control = { files: [] };
  for (let at = 0, size = 0; at + ControlAt.data <= length; at += aligned(size)) {
    size = getLong(view, at + ControlAt.length);
    if (size < ControlAt.data || at + size > length) throw new Failure(Errno.EINVAL);
    if (view.getInt32(at + ControlAt.level, true) !== SOL_SOCKET) continue;
    const type = view.getInt32(at + ControlAt.type, true);
    const values = Array.from(
      { length: Math.floor((size - ControlAt.data) / INT_BYTES) },
      (_, index) => view.getUint32(at + ControlAt.data + index * INT_BYTES, true),
    );
    if (type === ControlType.credentials && size === ControlAt.data + CREDENTIALS_BYTES) {
      control.credentials = checkedClaim(call, values as Credentials);
    } else if (type === ControlType.rights && control.files.length + values.length <= MAX_RIGHTS) {
      for (const fd of values) control.files.push(call.hold(call.client.descriptor(fd).file));
    } else throw new Failure(Errno.EINVAL);
  }
  return control;
}

/** One control message, cut to fit `room`. */
function encodeControl(type: number, values: number[], room: number): Uint8Array {
  if (room < ControlAt.data || values.length === 0) return NOTHING;
  const size = Math.min(ControlAt.data + values.length * INT_BYTES, room);
  return ints(size, 0, SOL_SOCKET, type, ...values).subarray(0, size);
}

export async function readHeader(call: Call, address: number): Promise<[DataView, Transfer]> {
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

/** Stores what came with the bytes in the `struct msghdr` at `message`, and installs the files. */
async function storeControl(
  call: Call,
  { message, address, room, flags }: Record<"message" | "address" | "room" | "flags", number>,
  { count, length, files, credentials }: Arrival,
): Promise<void> {
  const first = encodeControl(ControlType.credentials, credentials ?? [], room);
  const used = Math.min(aligned(first.length), room);
  const fitting = Math.min(files.length, Math.floor((room - used - ControlAt.data) / INT_BYTES));
  const tell = async (fds: number[]): Promise<void> => {
    const second = encodeControl(ControlType.rights, fds, room - used);
    await call.caller.write(address, first);
    await call.caller.write(address + used, second);
    const lost = fds.length < files.length ||
      (credentials && first.length < ControlAt.data + CREDENTIALS_BYTES);
    const outcome = flags & MessageFlag.closeOnExec | (length > count ? MessageFlag.truncated : 0) |
      (lost ? MessageFlag.controlTruncated : 0);
    const flagsAt = HeaderAt.flags - HeaderAt.controlLength;
    await call.store(message + HeaderAt.controlLength, flagsAt + INT_BYTES, (view) => {
      setLong(view, 0, Math.min(used + aligned(second.length), room));
      view.setInt32(flagsAt, outcome, true);
    });
  };
  await call.client.announce(fitting, tell, (fds) => {
    const closeOnExec = (flags & MessageFlag.closeOnExec) !== 0;
    fds.forEach((fd, index) => call.client.set(fd, files[index]!, closeOnExec));
  });
}

export const socketMessageCalls = {
  sendto({ fd, buffer, count, flags, address, addressLength }, call) {
    const from = new UserBuffer(call.caller, buffer, count);
    return send(call, socketOf(call, fd), from, flags, [address, addressLength], NO_CONTROL);
  },

  async recvfrom({ fd, buffer, count, flags, address, addressLength }, call) {
    const into = new UserBuffer(call.caller, buffer, count);
    const tell = ({ from }: Arrival) => storeSender(call, address, addressLength, from);
    return resultOf(await socketOf(call, fd).receive(call, into, flags, tell), flags);
  },

  async sendmsg({ fd, message, flags }, call) {
    const socket = socketOf(call, fd);
    const [view, from] = await readHeader(call, message);
    const address = getLong(view, HeaderAt.control);
    const control = await readControl(call, address, getLong(view, HeaderAt.controlLength));
    const [name, length] = [getLong(view, HeaderAt.name), view.getInt32(HeaderAt.nameLength, true)];
    return send(call, socket, from, flags, [name, length], control);
  },

  async recvmsg({ fd, message, flags }, call) {
    const socket = socketOf(call, fd);
    const [view, into] = await readHeader(call, message);
    const address = getLong(view, HeaderAt.control);
    // This call's first run may have stored the length that it used in place of the room.
    const room = call.intent()?.[1] ?? (address === 0 ? 0 : getLong(view, HeaderAt.controlLength));
    const tell = async (arrival: Arrival): Promise<void> => {
      call.intend(0, room);
      const name = getLong(view, HeaderAt.name);
      await storeSender(call, name, message + HeaderAt.nameLength, arrival.from);
      const unknown = arrival.length > 0 ? UNKNOWN_SENDER : undefined;
      const credentials = socket.passesCredentials ? arrival.credentials ?? unknown : undefined;
      await storeControl(call, { message, address, room, flags }, { ...arrival, credentials });
    };
    return resultOf(await socket.receive(call, into, flags, tell), flags);
  },
} satisfies LinuxCalls;
