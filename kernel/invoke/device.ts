// Calling a device, and having a device move bytes straight to or from a server's caller.
//
// The second is the kernel's form of DMA. Through the server's own memory each byte would be copied
// twice, with two more system calls. It works with any device that has the methods `readAt` and
// `writeAt`, which take a token, a position and the bytes. The kernel knows those two names and
// that shape, and passes the token and the position on without giving them a meaning.

import { PAGE_SIZE } from "../../libsos/abi/buffer.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { Errno, type ErrnoName, Failure } from "../../libsos/abi/errno.ts";
import { copyCost } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import type { Device } from "../objects/objects.ts";
import type { Thread } from "../objects/thread.ts";
import { copyUser, translate, windowOf } from "../memory/user_memory.ts";
import type { Completion } from "./invocation.ts";

/** Below this, one more call to the host costs more than the copy that it saves. */
const MIN_RUN_BYTES = 32 << 10;

/** A device fails by throwing an error whose `code` names an error number. */
function deviceFailure(device: Device, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const { code, message, detail } = (error ?? {}) as {
    code?: ErrnoName;
    message?: string;
    detail?: string;
  };
  // The host's own wording may hold a host path, so it is passed on only for the unforeseen.
  if (code && Object.hasOwn(Errno, code)) return new Failure(Errno[code], detail ?? "");
  return new Failure(Errno.EIO, `${device.name}: ${message ?? error}`);
}

export function askDevice(device: Device, name: string, request: Values): unknown {
  try {
    const result = device.methods[name]!(request);
    if (!(result instanceof Promise)) return result;
    return result.then((value): Completion => () => value, (error) => {
      throw deviceFailure(device, error);
    });
  } catch (error) {
    throw deviceFailure(device, error);
  }
}

/** The bytes from `address` on that are resident and lie together, if they are worth a call. */
function runAt(
  kernel: Kernel,
  owner: Thread,
  address: number,
  limit: number,
  write: boolean,
): Uint8Array | undefined {
  if (owner.buffer) return windowOf(owner.buffer.bytes, address, limit);
  const start = translate(kernel, owner, address, write);
  if (start < 0) return undefined;
  let length = PAGE_SIZE - start % PAGE_SIZE;
  // @bound 64: the pages of MAX_COPY_BYTES
  while (length < limit && translate(kernel, owner, address + length, write) === start + length) {
    length += PAGE_SIZE;
  }
  if (length < Math.min(limit, MIN_RUN_BYTES)) return undefined;
  length = Math.min(length, limit);
  if (write) kernel.ram.changed(start, length);
  return kernel.ram.bytes.subarray(start, start + length);
}

// @cost outside: a device would reach scattered pages by itself, and the host needs them in one piece
function scatterGather(
  kernel: Kernel,
  owner: Thread,
  address: number,
  bytes: Uint8Array,
  direction: "read" | "write",
): void {
  copyUser(kernel, owner, address, bytes, direction);
}

/** A bounce buffer for the resident bytes from `address` on, wherever they lie. */
function bounceAt(
  kernel: Kernel,
  owner: Thread,
  address: number,
  limit: number,
  write: boolean,
): Uint8Array {
  let length = 0;
  // @bound 65: the pages that MAX_COPY_BYTES can touch
  while (length < limit && translate(kernel, owner, address + length, write) >= 0) {
    length += PAGE_SIZE - (address + length) % PAGE_SIZE;
  }
  const buffer = kernel.bounceBuffer.subarray(0, Math.min(length, limit));
  if (!write) scatterGather(kernel, owner, address, buffer, "read");
  return buffer;
}

export interface Transfer {
  method: "readAt" | "writeAt";
  token: number;
  position: number;
  address: number;
  length: number;
}

/** Has a device move bytes to or from `owner`, up to the first page that is not resident. */
export function transfer(
  kernel: Kernel,
  device: Device,
  owner: Thread,
  { method, token, position, address, length }: Transfer,
): { count: number; ended: boolean } {
  const fills = method === "readAt";
  let count = 0;
  let ended = false;
  // @bound 10: each turn but the last two moves MIN_RUN_BYTES or more
  while (count < length && !ended) {
    const at = address + count;
    const run = runAt(kernel, owner, at, length - count, fills);
    const bytes = run ?? bounceAt(kernel, owner, at, length - count, fills);
    if (bytes.length === 0) break;
    const request = { token, position: position + count, bytes };
    const moved = (askDevice(device, method, request) as { count: number }).count;
    if (fills && !run) scatterGather(kernel, owner, at, bytes.subarray(0, moved), "write");
    count += moved;
    ended = moved < bytes.length;
  }
  // The device's time is its caller's, but a device keeps no other thread waiting.
  kernel.spendInPieces(copyCost(count));
  return { count, ended };
}
