// Reading and writing a thread's memory: through its page tables or, for a worker, in its buffer.
//
// Every access has the thread's own rights, so a thread cannot have the kernel reach what it could
// not reach itself. This file raises no faults. It reports an absent page, and its caller decides.

import { Access, FaultStatus, walk } from "../../hw/mmu.ts";
import { PAGE_SIZE, WINDOW_START } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Kernel } from "../kernel.ts";
import type { Thread } from "../objects/thread.ts";

/** The kernel met a page of the calling thread that would fault. The call restarts afterwards. */
export class OwnFault {
  constructor(readonly address: number, readonly write: boolean, readonly status: number) {}
}

/** A physical address, or minus the fault status code. */
export function translate(kernel: Kernel, thread: Thread, address: number, write: boolean): number {
  const space = thread.addressSpace?.object;
  if (!space) return -FaultStatus.translation;
  return walk(kernel.ram, space.physical, address, write ? Access.write : Access.read);
}

/** A range of a worker's window or retained memory. */
export function windowOf(bytes: Uint8Array, address: number, length: number): Uint8Array {
  const isOutside = address < WINDOW_START || address + length > bytes.length;
  if (isOutside && length > 0) throw new Failure(Errno.EFAULT);
  return bytes.subarray(address, address + length);
}

/** Memory within one page that a thread shares with the kernel, if it is resident and writable. */
export function sharedWith(
  kernel: Kernel,
  thread: Thread,
  address: number,
  length: number,
): DataView | undefined {
  if (thread.buffer) {
    const { bytes } = thread.buffer;
    const inside = address >= WINDOW_START && address + length <= bytes.length;
    return inside ? new DataView(bytes.buffer, address, length) : undefined;
  }
  const physical = translate(kernel, thread, address, true);
  if (physical < 0) return undefined;
  const { ram } = kernel;
  ram.changed(physical, length);
  return new DataView(ram.bytes.buffer, ram.bytes.byteOffset + physical, length);
}

/** `readWritable` reads, but stops at a page that could not be written. */
type Direction = "read" | "readUntilZero" | "readWritable" | "write";

export interface Copied {
  bytes: number;
  /** The fault status code that stopped the copy, or 0. */
  status: number;
}

/** Copies between `data` and a thread's memory, as far as its pages allow. */
export function copyUser(
  kernel: Kernel,
  thread: Thread,
  address: number,
  data: Uint8Array,
  direction: Direction,
): Copied {
  const write = direction === "write";
  if (thread.buffer) {
    const { bytes } = thread.buffer;
    // A string may end before the buffer does.
    const room = direction === "readUntilZero" ? Math.max(1, bytes.length - address) : Infinity;
    const part = windowOf(bytes, address, Math.min(data.length, room));
    const count = copyPart(part, data, 0, direction);
    if (count < data.length && data[count - 1] !== 0) throw new Failure(Errno.EFAULT);
    return { bytes: count, status: 0 };
  }
  let done = 0;
  for (let page = 0; page < data.length / PAGE_SIZE + 1 && done < data.length; page++) {
    const physical = translate(
      kernel,
      thread,
      address + done,
      write || direction === "readWritable",
    );
    if (physical < 0) return { bytes: done, status: -physical };
    const length = Math.min(data.length - done, PAGE_SIZE - physical % PAGE_SIZE, PAGE_SIZE);
    if (write) kernel.ram.changed(physical, length);
    done += copyPart(kernel.ram.bytes.subarray(physical, physical + length), data, done, direction);
    if (direction === "readUntilZero" && data[done - 1] === 0) break;
  }
  return { bytes: done, status: 0 };
}

/** Copies between `part` of a thread's memory and `data` from `at` on. Returns how many bytes. */
function copyPart(part: Uint8Array, data: Uint8Array, at: number, direction: Direction): number {
  const zero = direction === "readUntilZero" ? part.indexOf(0) : -1;
  const count = Math.min(zero >= 0 ? zero + 1 : Infinity, part.length);
  if (direction !== "write") data.set(zero >= 0 ? part.subarray(0, count) : part, at);
  else part.set(data.subarray(at, at + count));
  return count;
}
