// Enclosures: what travels with a worker's system calls besides their messages.
//
// A worker pays for each entry to the kernel with two changes of host thread. Most calls with a
// pointer copy only a path or a small structure, so the kernel offers the first bytes at each
// pointer unasked, and takes a short output together with the answer. A worker can also post calls
// whose answers it does not need. None of this lets it do what it could not do with more entries,
// so a first reading can skip this file.
//
// libsos/abi/support/enclosures.ts has the layout. This file raises no faults.

import { MAX_WORDS, PAGE_SIZE, WINDOW_START } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { copyHalves } from "../../libsos/abi/message.ts";
import {
  addressAt,
  Enclosed,
  EXCERPT_BYTES,
  ExcerptAt,
  MAX_OUTPUT_BYTES,
  OutputAt,
  POSTED_HALVES,
  PostedAt,
  setAddressAt,
} from "../../libsos/abi/support/enclosures.ts";
import { copyCost } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import { ADDRESS_LIMIT } from "../memory/address_space.ts";
import { copyUser, OwnFault, translate } from "../memory/user_memory.ts";
import type { Reply } from "../objects/objects.ts";
import type { Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";

/** Gives a worker that receives a call the first bytes at each of the request's pointers. */
export function encloseExcerpts(kernel: Kernel, caller: Sender, { buffer }: Thread): void {
  const { pointerWords } = caller.call!.method;
  if (!buffer || pointerWords.length === 0) return;
  const { owner, outgoing } = caller;
  const memory = owner.buffer?.bytes ?? kernel.ram.bytes;
  let count = 0;
  // @bound MAX_EXCERPTS
  for (const word of pointerWords) {
    const address = addressAt(outgoing.halves, 2 * word);
    if (address === 0) continue;
    let start = address;
    let room = memory.length - address;
    let isWritable = true;
    if (!owner.buffer) {
      start = translate(kernel, owner, address, true);
      // Only a thread can wait for a page before it goes on: see `writeOutput`.
      isWritable = start >= 0 && caller.type === "thread";
      if (start < 0) start = translate(kernel, owner, address, false);
      if (start < 0) continue;
      room = PAGE_SIZE - start % PAGE_SIZE;
    } else if (address < WINDOW_START || room <= 0) continue;
    const at = Enclosed.excerpts + count++ * ExcerptAt.size;
    const length = Math.min(room, EXCERPT_BYTES);
    setAddressAt(buffer.halves, at + ExcerptAt.address, address);
    buffer.halves[at + ExcerptAt.length] = length;
    buffer.halves[at + ExcerptAt.writable] = isWritable ? Math.min(room, MAX_OUTPUT_BYTES) : 0;
    buffer.bytes.set(memory.subarray(start, start + length), 4 * (at + ExcerptAt.bytes));
    kernel.spend(copyCost(length));
  }
  buffer.halves[Enclosed.count] = count;
}

/**
 * Stores the output that the holder of `reply` has left for its caller, if any. That is done at a
 * crash too, since the server may have recorded the call as answered. Output that is out of bounds
 * is dropped.
 */
export function takeOutput(kernel: Kernel, { caller, holder, pointer }: Reply): void {
  const buffer = holder?.buffer;
  if (buffer?.halves[Enclosed.output + OutputAt.reply] !== pointer) return;
  // The reply object may hold the next call before the worker runs again.
  buffer.halves[Enclosed.output + OutputAt.reply] = 0;
  if (!caller) return;
  const address = addressAt(buffer.halves, Enclosed.output + OutputAt.address);
  // @bound MAX_OUTPUT_BYTES: where it is used
  const length = buffer.halves[Enclosed.output + OutputAt.length]! >>> 0;
  const { owner } = caller;
  const [first, end] = owner.buffer
    ? [WINDOW_START, owner.buffer.bytes.length]
    : [0, ADDRESS_LIMIT];
  if (!caller.call!.method.lendsAll || length > MAX_OUTPUT_BYTES) return;
  if (address < first || address + length > end) return;
  const start = 4 * (Enclosed.output + OutputAt.bytes);
  const data = buffer.bytes.subarray(start, start + length);
  kernel.spend(copyCost(length));
  const { status } = copyUser(kernel, owner, address, data, "write");
  // The page was taken away while the server worked.
  if (status !== 0 && caller.type === "thread") {
    owner.delivery.output = { address, data: data.slice() };
  }
}

/** Stores an output that met an absent page, before its thread runs. It throws `OwnFault`. */
export function writeOutput(kernel: Kernel, thread: Thread): void {
  const { address, data } = thread.delivery.output!;
  const { bytes, status } = copyUser(
    kernel,
    thread,
    address,
    data.subarray(0, MAX_OUTPUT_BYTES),
    "write",
  );
  kernel.spend(copyCost(Math.min(bytes, MAX_OUTPUT_BYTES)));
  if (status !== 0) throw new OwnFault(address + bytes, true, status);
  thread.delivery.output = undefined;
}

export function hasPostedCall({ buffer }: Thread): boolean {
  return buffer !== undefined && buffer.halves[Enclosed.postedEnd] !== 0;
}

/** Moves a worker's oldest posted call to its `outgoing`, and gives the call's target. */
export function takePostedCall({ buffer, outgoing }: Thread): number {
  const { halves } = buffer!;
  const start = halves[Enclosed.postedStart]! >>> 0;
  const end = Math.min(halves[Enclosed.postedEnd]! >>> 0, POSTED_HALVES);
  const at = Enclosed.posted + start;
  const length = halves[at + PostedAt.length]! >>> 0;
  const next = start + PostedAt.message + 2 * length;
  const isSound = length <= MAX_WORDS && next <= end;
  if (isSound && next < end) halves[Enclosed.postedStart] = next;
  else halves[Enclosed.postedStart] = halves[Enclosed.postedEnd] = 0;
  if (!isSound) throw new Failure(Errno.EINVAL, "a posted call ends too soon");
  outgoing.begin(halves[at + PostedAt.label]!).length = length;
  copyHalves(halves, at + PostedAt.message, outgoing.halves, 0, 2 * length);
  return halves[at + PostedAt.target]!;
}
