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
// A short message can take long to check too, if its type has many unions. It then takes step 2.
//
// This file changes no thread's state and no queue.

import { MAX_LONG_MESSAGE_BYTES, MAX_WORDS } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Message } from "../../libsos/abi/message.ts";
import { copyCost, Cost, PIECE_BYTES } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import { KernelMessage } from "../objects/kernel_message.ts";
import type { Carried, Sender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { type Steps, Walk } from "./check/walk.ts";
import { type Check, NOT_DONE } from "./checker.ts";

const MAX_FAULT_VISITS = 80;

/** A system call cannot go on until `work` is done. */
export class Unfinished {
  constructor(readonly work: Preparation) {}
}

/** Like `Work`, it is called until it returns true. */
export type Preparation = () => boolean;

/** What a check in pieces found. `walk` holds the words that were checked. */
interface Outcome {
  check: Check;
  walk: Walk;
  failure?: Failure;
}

/** The latest outcome for each of the kernel's long copies, and for each thread's short messages. */
const outcomes = new WeakMap<Uint8Array | Thread, Outcome>();

/** Copies one piece, from byte `done` on, and returns how many are done then. */
export function copyPiece(
  kernel: Kernel,
  from: Uint8Array,
  to: Uint8Array,
  done: number,
  size: number,
): number {
  const count = Math.min(size - done, PIECE_BYTES);
  to.set(from.subarray(done, done + count), done);
  kernel.spend(copyCost(count));
  return done + count;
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

/** Checks `sender.outgoing`, of either length, and returns the capabilities and leases in it. */
export function checkMessage(
  kernel: Kernel,
  sender: Sender,
  check: Check,
  trim: boolean = false,
): Carried | undefined {
  const { outgoing } = sender;
  kernel.spend(messageCost(outgoing));
  if (!outgoing.isLong) return checkShort(kernel, sender, check, trim);
  // The call may find another method when it is made again, if a capability has changed meanwhile.
  const known = outcomes.get(outgoing.bytes);
  if (known?.check.isSameAs(check)) return carriedBy(known);
  throw checkInPieces(kernel, outgoing.bytes, { check, walk: new Walk(outgoing) }, false);
}

/** A fault has few fields, and nobody to pay for a long check. So it gets only a few visits. */
export function checkFault(kernel: Kernel, fault: Message, check: Check): Carried | undefined {
  kernel.spend(messageCost(fault));
  return checkFewFields(fault, check);
}

// @cost 4 * MAX_MESSAGE_BYTES: one field may be a text
function checkFewFields(fault: Message, check: Check): Carried | undefined {
  const carried = check.atOnce(new Walk(fault, MAX_FAULT_VISITS), fault);
  if (carried === NOT_DONE) throw new Failure(Errno.E2BIG, "the fault takes too long to check");
  return carried;
}

export function messageCost({ length }: Message): number {
  return Cost.message + (length > MAX_WORDS ? 0 : Cost.word * Math.min(length, MAX_WORDS));
}

export function checkShort(
  kernel: Kernel,
  { outgoing, owner }: Sender,
  check: Check,
  trim: boolean,
): Carried | undefined {
  const walk = new Walk(outgoing);
  try {
    const carried = check.atOnce(walk, outgoing, trim);
    if (carried !== NOT_DONE) return carried;
  } finally {
    // The cost of a word covers one visit. A union may make many more.
    // @bound 4 * VISITS_PER_PIECE
    if (walk.visits > MAX_WORDS) kernel.spend(Cost.word * walk.visits);
  }
  // The message is read again when the call is made again, and may not be the same.
  const known = outcomes.get(owner);
  if (known?.check.isSameAs(check) && known.walk.hasWordsOf(outgoing)) {
    const carried = carriedBy(known);
    outgoing.length = known.walk.at;
    return carried;
  }
  const copy = new KernelMessage();
  copy.copyFrom(outgoing);
  throw checkInPieces(kernel, owner, { check, walk: new Walk(copy) }, trim);
}

// @cost 256 * VISITS_PER_PIECE: a check pauses when it has made that many visits
function checkPiece(steps: Steps<void>): boolean {
  return steps.next().done!;
}

function carriedBy({ walk, failure }: Outcome): Carried | undefined {
  if (failure) throw failure;
  return walk.carried;
}

function checkInPieces(
  kernel: Kernel,
  key: Uint8Array | Thread,
  outcome: Outcome,
  trim: boolean,
): Unfinished {
  const { check, walk } = outcome;
  const steps = check.inSteps(walk, trim);
  return new Unfinished(() => {
    const before = walk.visits;
    try {
      if (!checkPiece(steps)) return false;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      outcome.failure = error;
    } finally {
      // @bound 6 * VISITS_PER_PIECE: the last visit of a piece may be worth a piece or more
      kernel.spend(Cost.word * (walk.visits - before));
    }
    outcomes.set(key, outcome);
    return true;
  });
}

/** A failure if `receiver` cannot be given this message because it is long. */
export function cannotHold(receiver: Sender, message: Message): Failure | undefined {
  if (!message.isLong) return undefined;
  const { owner, name } = receiver;
  if (owner.buffer?.long) {
    // A thread takes its message before it does anything else. A courier's may wait for long.
    if (receiver === owner) return undefined;
    // Its answer takes the place of its request.
    const { outgoing } = receiver;
    const freed = outgoing.account && outgoing.isLong ? outgoing.length : 0;
    return lacksQuota(owner, 8 * (message.length - freed));
  }
  const why = `takes only messages of up to ${MAX_WORDS} words, and this has ${message.length}`;
  return new Failure(Errno.EMSGSIZE, `${name || "the receiver"} ${why}`);
}

/**
 * A failure if the thread's long messages would be over its quota with `size` bytes more. Those
 * are its couriers' requests, and the answers that it has not yet received.
 */
function lacksQuota(thread: Thread, size: number): Failure | undefined {
  const { quota } = thread.buffer!.long!;
  if (thread.server.longBytes + size <= quota) return undefined;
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
