// A message in the kernel, which may share the words of a long message with others.
//
// Fresh memory costs the host a page fault for each page, several times the cost of the copy that
// fills it. So a long message's memory is used again, once no message points at it any more.

import { MAX_MESSAGE_BYTES } from "../../libsos/abi/buffer.ts";
import { Message } from "../../libsos/abi/message.ts";

/** One for a request, and one for its answer. */
const MAX_SPARES = 2;
const MAX_SPARE_BYTES = 4 << 20;

// @bound MAX_SPARES + 1
const spares: ArrayBufferLike[] = [];
/** How many messages point at each block that `allocate` gave out. */
const users = new WeakMap<Uint8Array, number>();

export class KernelMessage extends Message {
  /** Is charged for the message's memory, while that is not its own. */
  account: { longBytes: number } | undefined;

  /** Moves to `size` bytes, which hold anything until they are written. */
  allocate(size: number): this {
    const index = spares.findIndex(({ byteLength }) => byteLength >= size && byteLength < 2 * size);
    const memory = index < 0 ? new ArrayBuffer(size) : spares.splice(index, 1)[0]!;
    const block = new Uint8Array(memory, 0, size);
    users.set(block, 0);
    this.moveTo(block);
    return this;
  }

  override moveTo(bytes: Uint8Array): void {
    if (this.account) this.account.longBytes += longSize(bytes) - longSize(this.bytes);
    count(bytes, 1);
    count(this.bytes, -1);
    super.moveTo(bytes);
  }
}

function longSize({ length }: Uint8Array): number {
  return length > MAX_MESSAGE_BYTES ? length : 0;
}

function count(block: Uint8Array, change: number): void {
  if (!users.has(block)) return;
  const left = users.get(block)! + change;
  users.set(block, left);
  if (left > 0 || block.buffer.byteLength > MAX_SPARE_BYTES) return;
  if (spares.push(block.buffer) > MAX_SPARES) spares.shift();
}
