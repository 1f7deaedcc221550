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
  #cursors: Set<{ at: Member | undefined }> | undefined;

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

  /**
   * Returns a function that gives the next thread each time, and stays valid while threads come and
   * go. It must be called until it gives none.
   */
  sweep(): () => Member | undefined {
    const cursor = { at: this.first };
    (this.#cursors ??= new Set()).add(cursor);
    return () => {
      const { at } = cursor;
      if (at) cursor.at = this.#after(at);
      else this.#cursors!.delete(cursor);
      return at;
    };
  }

  #after(thread: Member): Member | undefined {
    if (thread.next !== this.#heads[thread.priority]) return thread.next;
    return this.#heads.findLast((head, priority) => head && priority < thread.priority);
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
