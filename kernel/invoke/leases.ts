// The leases in a request to a kernel object or a device. Its method gets them as bytes.
//
// A worker's lease is a range of its buffer, and is used where it lies. An A64 thread's pages lie
// apart, so they are staged: copied to the kernel in pieces, and back again if they may be written.

import type { Values } from "../../libsos/abi/codec.ts";
import type { Field, Lease } from "../../libsos/abi/description.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { copyCost, PIECE_BYTES } from "../costs.ts";
import type { CheckedMethod } from "../ipc/checker.ts";
import type { Kernel } from "../kernel.ts";
import { copyUser, OwnFault, windowOf } from "../memory/user_memory.ts";
import type { Thread } from "../objects/thread.ts";
import { Rest } from "./invocation.ts";

/** The most that an A64 thread lends to the kernel or a device in one lease. */
const MAX_STAGED_BYTES = 1 << 20;

/** The kernel's copy of a lease. `next` is another lease of the same request. */
export interface Staged {
  address: number;
  data: Uint8Array;
  writable: boolean;
  next: Staged | undefined;
}

/** Replaces each lease in `request` by its bytes, and returns those that are yet to be copied. */
export function openLeases(
  owner: Thread,
  method: CheckedMethod,
  request: Values,
): Staged | undefined {
  let staged: Staged | undefined;
  const { fields } = method.request;
  // @bound MAX_WORDS: the protocols of objects and devices have few fields
  for (const name in fields) {
    const declared = fields[name]!;
    const field: Field = declared.kind === "optional" ? declared.inner : declared;
    if (field.kind !== "lease" || !request[name]) continue;
    const { address, length } = request[name] as Lease;
    if (owner.buffer) {
      request[name] = windowOf(owner.buffer.bytes, address, length);
      continue;
    }
    if (length > MAX_STAGED_BYTES) {
      throw new Failure(Errno.EMSGSIZE, `${name}: at most ${MAX_STAGED_BYTES} bytes can be lent`);
    }
    const data = request[name] = new Uint8Array(length);
    staged = { address, data, writable: field.access === "write", next: staged };
  }
  return staged;
}

/** Copies staged leases in. It throws `OwnFault` at a page that lacks the lease's access. */
export function stageIn(
  kernel: Kernel,
  owner: Thread,
  staged: Staged,
  done: number = 0,
): Rest<void> | void {
  const { address, data, writable, next } = staged;
  const part = data.subarray(done, done + PIECE_BYTES);
  const how = writable ? "readWritable" : "read";
  const { bytes, status } = copyUser(kernel, owner, address + done, part, how);
  kernel.spend(copyCost(part.length));
  if (status) throw new OwnFault(address + done + bytes, writable, status);
  if (done + bytes < data.length) {
    return new Rest(() => stageIn(kernel, owner, staged, done + bytes));
  }
  if (next) return new Rest(() => stageIn(kernel, owner, next));
}

/** Copies back the staged leases that may have been written. */
export function stageOut(
  kernel: Kernel,
  owner: Thread,
  staged: Staged,
  done: number = 0,
): Rest<void> | void {
  const { address, data, writable, next } = staged;
  if (writable) {
    const part = data.subarray(done, done + PIECE_BYTES);
    const { bytes, status } = copyUser(kernel, owner, address + done, part, "write");
    kernel.spend(copyCost(part.length));
    if (status) throw new Failure(Errno.EFAULT);
    if (done + bytes < data.length) {
      return new Rest(() => stageOut(kernel, owner, staged, done + bytes));
    }
  }
  if (next) return new Rest(() => stageOut(kernel, owner, next));
}
