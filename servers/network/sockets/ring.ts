// The bytes that a socket has received, in retained memory. `head` and `tail` count all the bytes
// that ever left and came, so a position names the same byte before and after a crash.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Journal, Pair } from "../../../libsos/recovery/journal.ts";
import { Table } from "../recovery/tables.ts";

export class Ring {
  head: number;
  tail: number;

  constructor(
    private readonly journal: Journal,
    private readonly id: number,
    private readonly memory: Uint8Array,
    ends: Pair = [0, 0],
  ) {
    [this.head, this.tail] = ends;
  }

  get length(): number {
    return this.tail - this.head;
  }

  /** The caller has checked that there is room. */
  push(data: Uint8Array): void {
    const at = this.tail % this.memory.length;
    const first = data.subarray(0, this.memory.length - at);
    this.memory.set(first, at);
    if (first.length < data.length) this.memory.set(data.subarray(first.length));
    this.tail += data.length;
    this.#save();
  }

  /** Valid until the next `push`. */
  peek(position: number, length: number): Uint8Array {
    if (position < this.head || position + length > this.tail) throw new Failure(Errno.ERANGE);
    const at = position % this.memory.length;
    const first = this.memory.subarray(at, at + length);
    if (first.length === length) return first;
    const joined = new Uint8Array(length);
    joined.set(first);
    joined.set(this.memory.subarray(0, length - first.length), first.length);
    return joined;
  }

  dropBefore(position: number): void {
    this.head = Math.max(this.head, Math.min(position, this.tail));
    this.#save();
  }

  #save(): void {
    this.journal.put(Table.ring, this.id, this.head, this.tail);
  }
}
