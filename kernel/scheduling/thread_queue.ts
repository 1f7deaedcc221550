// Threads by priority, first come first served within one: a ring for each priority, under a
// two-level bitmap of the rings that are in use. Every operation takes constant time. The ready
// queues and the queues of endpoints and notifications are all of this kind.

import type { Thread } from "../objects/thread.ts";

export class ThreadQueue {
  size = 0;
  readonly #heads: (Thread | undefined)[] = [];
  /** Bit `p % 32` of word `p / 32` stands for priority `p`. */
  readonly #words = [0, 0, 0, 0, 0, 0, 0, 0];
  /** Bit `w` stands for a word that is not zero. */
  #summary = 0;
  #cursors: Set<{ at: Thread | undefined }> | undefined;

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

  get first(): Thread | undefined {
    return this.size === 0 ? undefined : this.#heads[this.highest];
  }

  append(thread: Thread): void {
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

  prepend(thread: Thread): void {
    this.append(thread);
    this.#heads[thread.priority] = thread;
  }

  remove(thread: Thread): void {
    const { priority, next, previous } = thread;
    if (this.#cursors) {
      for (const cursor of this.#cursors) if (cursor.at === thread) cursor.at = this.#after(thread);
    }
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

  /** Visits the threads one a call, while others come and go. It must be run to its end. */
  sweep(): () => Thread | undefined {
    const cursor = { at: this.first };
    (this.#cursors ??= new Set()).add(cursor);
    return () => {
      const { at } = cursor;
      if (at) cursor.at = this.#after(at);
      else this.#cursors!.delete(cursor);
      return at;
    };
  }

  #after(thread: Thread): Thread | undefined {
    if (thread.next !== this.#heads[thread.priority]) return thread.next;
    return this.#heads.findLast((head, priority) => head && priority < thread.priority);
  }

  /** In the order in which they would leave. It reads the rings, not the bitmap. */
  *[Symbol.iterator](): Generator<Thread> {
    for (const head of this.#heads.toReversed()) {
      if (!head) continue;
      yield head;
      for (let thread = head.next; thread !== head; thread = thread.next) yield thread;
    }
  }
}
