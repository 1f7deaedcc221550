// Long messages: those of more than 120 words, which only workers can send and receive.
//
// One is handled like a short one, but each pass over it is cut into pieces:
//
// 1. It is copied out of its sender's long area, so that the sender cannot change it any more.
// 2. The copy is checked.
// 3. The copy is passed by reference, through queues and reply objects. A call keeps it until it is
//    answered, so it can be delivered again if its server crashes.
// 4. It is copied to the receiver's long area, just before the receiver runs (ipc_buffer.ts).
//
// A system call that finds step 1 or 2 not yet done throws `Unfinished`, having changed nothing.
// The work is then done on the sender's budget, and the system call is made again.
//
// This file changes no thread's state and no queue.

import { MAX_LONG_MESSAGE_BYTES, MAX_WORDS } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Message } from "../../libsos/abi/message.ts";
import { MAX_COPY_BYTES } from "../../libsos/abi/objects.ts";
import { copyCost, Cost } from "../costs.ts";
import type { Kernel, Work } from "../kernel.ts";
import { KernelMessage } from "../objects/kernel_message.ts";
import type { Carried, Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { Walk } from "./check/walk.ts";
import type { Check } from "./checker.ts";

/** A system call cannot go on until `work` is done. */
export class Unfinished {
  constructor(readonly work: Work) {}
}

/** What the latest check of each of the kernel's copies found. */
const outcomes = new WeakMap<
  Uint8Array,
  { check: Check; outcome: Carried | Failure | undefined }
>();

/** Copies one piece, from byte `done` on, and returns how many are done then. */
export function copyPiece(
  kernel: Kernel,
  from: Uint8Array,
  to: Uint8Array,
  done: number,
  size: number,
): number {
  const end = Math.min(size, done + MAX_COPY_BYTES);
  to.set(from.subarray(done, end), done);
  kernel.spend(copyCost(end - done));
  return end;
}

/** The kernel's copy of the long message of `words` that the thread is sending. */
export function copyIn(kernel: Kernel, thread: Thread, words: number): Uint8Array {
  const [area, size] = [thread.buffer?.long?.bytes, 8 * words];
  if (!area || size > MAX_LONG_MESSAGE_BYTES) {
    const limit = area ? MAX_LONG_MESSAGE_BYTES / 8 : MAX_WORDS;
    throw new Failure(Errno.EMSGSIZE, `a message holds ${limit} words, not ${words}`);
  }
  if (thread.syscall.copy?.bytes.length === size) return thread.syscall.copy.bytes;
  const overQuota = lacksQuota(thread, size);
  if (overQuota) throw overQuota;
  const { bytes } = thread.syscall.copy = new KernelMessage().allocate(size);
  let done = 0;
  throw new Unfinished(() => (done = copyPiece(kernel, area, bytes, done, size)) === size);
}

/** Checks a message of either length, and returns the capabilities and leases in it. */
export function checkMessage(
  kernel: Kernel,
  check: Check,
  message: Message,
  trim: boolean = false,
): Carried | undefined {
  const { bytes, isLong, length } = message;
  kernel.spend(Cost.message + (isLong ? 0 : Cost.word * length));
  if (!isLong) {
    const walk = new Walk(message);
    try {
      return check.atOnce(walk, message, trim);
    } finally {
      // The cost of a word covers one visit. A union may make many more.
      if (walk.visits > MAX_WORDS) kernel.spend(Cost.word * walk.visits);
    }
  }
  // The call may find another method when it is made again, if a capability has changed meanwhile.
  const known = outcomes.get(bytes);
  if (known?.check.isSameAs(check)) {
    if (known.outcome instanceof Failure) throw known.outcome;
    return known.outcome;
  }
  const walk = new Walk(message);
  const steps = check.inSteps(walk);
  throw new Unfinished(() => {
    const before = walk.visits;
    try {
      if (!steps.next().done) return false;
      outcomes.set(bytes, { check, outcome: walk.carried });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      outcomes.set(bytes, { check, outcome: error });
    } finally {
      kernel.spend(Cost.word * (walk.visits - before));
    }
    return true;
  });
}

/** A failure if `receiver` cannot be given this message because it is long. */
export function cannotHold(receiver: Sender, message: Message): Failure | undefined {
  if (!message.isLong) return undefined;
  const { owner, name } = receiver;
  if (owner.buffer?.long) {
    // A thread takes its message before it does anything else. A courier's may wait for long.
    return receiver === owner ? undefined : lacksQuota(owner, 8 * message.length, receiver);
  }
  const why = `takes only messages of up to ${MAX_WORDS} words, and this has ${message.length}`;
  return new Failure(Errno.EMSGSIZE, `${name || "the receiver"} ${why}`);
}

/**
 * A failure if the thread's long messages would be over its quota with `size` bytes more. Those
 * are its couriers' requests, and the answers that it has not yet received. They are counted
 * afresh each time, so that no count can drift.
 */
function lacksQuota(thread: Thread, size: number, except?: Sender): Failure | undefined {
  const { quota } = thread.buffer!.long!;
  for (const { proxy } of thread.server.couriers) {
    if (proxy === except) continue;
    const { outgoing, incoming } = proxy!;
    if (outgoing.isLong) size += 8 * outgoing.length;
    if (incoming.isLong) size += 8 * incoming.length;
  }
  if (size <= quota) return undefined;
  const limit = `${Math.floor(quota / 2 ** 20)} MiB`;
  return new Failure(
    Errno.ENOBUFS,
    `${thread.name} may have ${limit} of messages on their way; make fewer calls at once`,
  );
}

/** Ends what `copyIn` began. From here on, only a call that still needs the copy keeps it. */
export function endCopyIn(thread: Thread): void {
  thread.syscall.copy?.begin(0);
  thread.syscall.copy = undefined;
  if (!thread.call) dropIfLong(thread.outgoing);
}

/** Lets go of the kernel's copy, if the message has one. */
export function dropIfLong(message: Message): void {
  if (message.isLong) message.begin(message.label);
}
