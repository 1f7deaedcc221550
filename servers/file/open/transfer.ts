// The other side of a read or a write: the caller's memory, or bytes that the server holds.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { getLong, IOV_MAX } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { Awaitable } from "../systems/file_system.ts";

/** The most that one call moves, as on Linux. */
export const MAX_TRANSFER_BYTES = 0x7ffff000;
const ADDRESS_LIMIT = 2 ** 48;
const IOVEC_BYTES = 16;

export interface Transfer {
  readonly length: number;
  get(offset: number, into: Uint8Array): Awaitable<void>;
  put(offset: number, data: Uint8Array): Awaitable<void>;
}

export class UserBuffer implements Transfer {
  readonly length: number;

  constructor(readonly caller: Caller, readonly address: number, length: number) {
    if (address + length > ADDRESS_LIMIT) throw new Failure(Errno.EFAULT);
    this.length = Math.min(length, MAX_TRANSFER_BYTES);
  }

  get(offset: number, into: Uint8Array): Promise<void> {
    return this.caller.readInto(this.address + offset, into);
  }

  put(offset: number, data: Uint8Array): Awaitable<void> {
    const { caller, address } = this;
    if (!caller.writeWithAnswer?.(address + offset, data)) {
      return caller.write(address + offset, data);
    }
  }
}

class Vector implements Transfer {
  readonly length: number;

  constructor(private readonly parts: Transfer[]) {
    this.length = Math.min(parts.reduce((sum, { length }) => sum + length, 0), MAX_TRANSFER_BYTES);
  }

  get(offset: number, into: Uint8Array): Promise<void> {
    return this.#move("get", offset, into);
  }

  put(offset: number, data: Uint8Array): Promise<void> {
    return this.#move("put", offset, data);
  }

  async #move(direction: "get" | "put", offset: number, bytes: Uint8Array): Promise<void> {
    let [skip, done] = [offset, 0];
    for (const part of this.parts) {
      const count = Math.min(part.length - skip, bytes.length - done);
      if (count > 0) await part[direction](skip, bytes.subarray(done, done += count));
      skip = Math.max(0, skip - part.length);
    }
  }
}

/** The buffers that an array of `struct iovec` names. */
export async function readVector(call: Call, address: number, count: number): Promise<Transfer> {
  if (count > IOV_MAX) throw new Failure(Errno.EINVAL);
  const view = await call.readView(address, count * IOVEC_BYTES);
  const parts: Transfer[] = [];
  for (let at = 0; at < view.byteLength; at += IOVEC_BYTES) {
    const [start, length] = [getLong(view, at), getLong(view, at + 8)];
    if (length < 0) throw new Failure(Errno.EINVAL);
    if (length > 0) parts.push(new UserBuffer(call.caller, start, length));
  }
  return parts.length === 1 ? parts[0]! : new Vector(parts);
}

export class HeldBytes implements Transfer {
  readonly length: number;

  constructor(private readonly bytes: Uint8Array) {
    this.length = bytes.length;
  }

  get(offset: number, into: Uint8Array): void {
    into.set(this.bytes.subarray(offset, offset + into.length));
  }

  put(offset: number, data: Uint8Array): void {
    this.bytes.set(data, offset);
  }
}

/** The first `count` bytes, without making a view when that is all of them. */
export function head(block: Uint8Array, count: number): Uint8Array {
  return count === block.length ? block : block.subarray(0, count);
}

/** A transfer that fails after it has moved something answers with how much. */
export function movedOrThrow(moved: number, error: unknown): number {
  if (moved > 0 && error instanceof Failure) return moved;
  throw error;
}
