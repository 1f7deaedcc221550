// The arguments that the socket calls have in common: descriptors, addresses and sized values.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, AT_FDCWD, FileType, viewOf } from "../../../libsos/linux/file.ts";
import { abstractAddress, SocketFile } from "../channels/socket.ts";
import { decodeName, encodeName } from "../tree/names.ts";
import { requireAccess } from "../tree/permissions.ts";
import { find } from "../tree/walk.ts";
import type { Call } from "./call.ts";

export const Family = { unspecified: 0, local: 1 } as const;
export const SOL_SOCKET = 1;
/** `struct sockaddr_un`. */
const AddressAt = { path: 2, bytes: 110 } as const;

export function ints(...values: number[]): Uint8Array {
  return new Uint8Array(Int32Array.from(values).buffer);
}

export function socketOf(call: Call, fd: number): SocketFile {
  const file = call.file(fd);
  if (file instanceof SocketFile) return file;
  throw new Failure(Errno.ENOTSOCK);
}

/** Undefined for the family AF_UNSPEC. */
export async function readName(
  call: Call,
  address: number,
  length: number,
): Promise<string | undefined> {
  if (length < AddressAt.path || length > AddressAt.bytes) throw new Failure(Errno.EINVAL);
  const bytes = await call.caller.read(address, length);
  const family = viewOf(bytes).getUint16(0, true);
  if (family === Family.unspecified) return undefined;
  if (family !== Family.local) throw new Failure(Errno.EINVAL);
  const name = decodeName(bytes.subarray(AddressAt.path));
  return name.startsWith("\0") ? name : name.split("\0")[0]!;
}

/** Stores as much of `value` as the length at `lengthAddress` allows, and there a length. */
export async function storeSized(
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

export function storeName(call: Call, address: number, lengthAddress: number, name: string) {
  const path = encodeName(name === "" || name.startsWith("\0") ? name : `${name}\0`);
  return storeSized(call, address, lengthAddress, Uint8Array.of(Family.local, 0, ...path), "whole");
}

/** A function that gives the socket bound to `name`, for as long as there is one. */
export async function finder(call: Call, name: string | undefined): Promise<() => SocketFile> {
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
