// Threads that would run if they had budget, in a binary heap by the time that they get some.

import type { Thread } from "./thread.ts";

export class ReleaseQueue {
  readonly heap: Thread[] = [];

  /** When the first thread is due. */
  get deadline(): number {
    return this.heap.length === 0 ? Infinity : this.heap[0]!.releaseAt;
  }

  add(thread: Thread, time: number): void {
    thread.releaseAt = time;
    thread.releaseQueue = this;
    this.#sift(thread, this.heap.push(thread) - 1);
  }

  remove(thread: Thread): void {
    thread.releaseQueue = undefined;
    const last = this.heap.pop()!;
    if (last !== thread) this.#sift(last, thread.releaseIndex);
  }

  /** Moves the hole at `index` up or down to where `thread` belongs, and fills it. */
  #sift(thread: Thread, index: number): void {
    const { heap } = this;
    const moveHole = (to: number): void => {
      (heap[index] = heap[to]!).releaseIndex = index;
      index = to;
    };
    while (index > 0 && heap[(index - 1) >> 1]!.releaseAt > thread.releaseAt) {
      moveHole((index - 1) >> 1);
    }
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && heap[child + 1]!.releaseAt < heap[child]!.releaseAt) child++;
      if (heap[child]!.releaseAt >= thread.releaseAt) break;
      moveHole(child);
    }
    (heap[index] = thread).releaseIndex = index;
  }
}
