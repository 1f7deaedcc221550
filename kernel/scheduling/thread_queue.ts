// A queue of threads by priority, and first come first served within one priority. The ready queues
// and the queues of endpoints and notifications are all of this kind.
//
// Each priority has a ring, linked through the threads themselves, and a two-level bitmap marks the
// rings that are in use. So adding, removing and finding the first take constant time. This file
// changes only a thread's links.

import type { Thread } from "../objects/thread.ts";

/** A thread, or on an endpoint also a proxy. */
interface Linked<Member> {
  priority: number;
  queue: object | undefined;
  next: Member;
  previous: Member;
}

export class ThreadQueue<Member extends Linked<Member> = Thread> {
  size = 0;
  readonly #heads: (Member | undefined)[] = [];
  /** Bit `p % 32` of word `p / 32` stands for priority `p`. */
  readonly #words = [0, 0, 0, 0, 0, 0, 0, 0];
  /** Bit `w` stands for a word that is not zero. */
  #summary = 0;
  /** A place in the queue that stays valid while threads come and go. */
  cursor: Member | undefined;

  /** The highest priority that waits, or -1. */
  get highest(): number {
    if (this.#summary === 0) return -1;
    const word = 31 - Math.clz32(this.#summary);
    return word * 32 + 31 - Math.clz32(this.#words[word]!);
  }

  /** How many priorities the bitmap marks. */
  get marked(): number {
    let count = 0;
    for (let word of this.#words) for (; word !== 0; word &= word - 1) count++;
    return count;
  }

  get first(): Member | undefined {
    return this.size === 0 ? undefined : this.#heads[this.highest];
  }

  append(thread: Member): void {
    const { priority } = thread;
    const head = this.#heads[priority];
    if (head) {
      thread.next = head;
      thread.previous = head.previous;
      head.previous.next = thread;
      head.previous = thread;
    } else {
      this.#heads[priority] = thread;
      this.#words[priority >> 5]! |= 1 << priority;
      this.#summary |= 1 << (priority >> 5);
    }
    thread.queue = this;
    this.size++;
  }

  prepend(thread: Member): void {
    this.append(thread);
    this.#heads[thread.priority] = thread;
  }

  remove(thread: Member): void {
    const { priority, next, previous } = thread;
    if (this.cursor === thread) this.advanceCursor();
    if (next === thread) {
      this.#heads[priority] = undefined;
      if ((this.#words[priority >> 5]! &= ~(1 << priority)) === 0) {
        this.#summary &= ~(1 << (priority >> 5));
      }
    } else {
      previous.next = next;
      next.previous = previous;
      if (this.#heads[priority] === thread) this.#heads[priority] = next;
    }
    thread.next = thread.previous = thread;
    thread.queue = undefined;
    this.size--;
  }

  advanceCursor(): void {
    const { next, priority } = this.cursor!;
    this.cursor = next === this.#heads[priority] ? this.#firstBelow(priority) : next;
  }

  #firstBelow(priority: number): Member | undefined {
    let word = priority >> 5;
    let bits = this.#words[word]! & ~(-1 << priority);
    if (bits === 0) {
      word = 31 - Math.clz32(this.#summary & ~(-1 << word));
      if (word < 0) return undefined;
      bits = this.#words[word]!;
    }
    return this.#heads[word * 32 + 31 - Math.clz32(bits)];
  }

  /** In the order in which they would leave. It reads the rings, not the bitmap. */
  *[Symbol.iterator](): Generator<Member> {
    for (const head of this.#heads.toReversed()) {
      if (!head) continue;
      yield head;
      for (let thread = head.next; thread !== head; thread = thread.next) yield thread;
    }
  }
}
