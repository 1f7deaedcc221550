// Threads that would run if they had budget, in a binary heap by the time that they get some.
// Those due together leave in the order in which they came, so a group that waits for its parent
// keeps its turns.

import type { Thread } from "../objects/thread.ts";

function isBefore(a: Thread, b: Thread): boolean {
  return a.releaseAt < b.releaseAt || a.releaseAt === b.releaseAt && a.releaseTurn < b.releaseTurn;
}

export class ReleaseQueue {
  readonly heap: Thread[] = [];
  #turns = 0;

  /** When the first thread is due. */
  get deadline(): number {
    return this.heap.length === 0 ? Infinity : this.heap[0]!.releaseAt;
  }

  add(thread: Thread, time: number): void {
    thread.releaseAt = time;
    thread.releaseTurn = this.#turns++;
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
    while (index > 0 && isBefore(thread, heap[(index - 1) >> 1]!)) {
      moveHole((index - 1) >> 1);
    }
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1]!, heap[child]!)) child++;
      if (!isBefore(heap[child]!, thread)) break;
      moveHole(child);
    }
    (heap[index] = thread).releaseIndex = index;
  }
}
