// The threads of one core that would run if they had budget, by the time at which they get some.
//
// It is a binary heap. Threads that are due together leave in the order in which they came, so a
// group that waits for its parent context keeps its turns. This file changes only `thread.release`.

import type { Thread } from "../objects/thread.ts";

/** A thread's entry in a release queue. Each thread has one, so that queueing allocates nothing. */
export class Release {
  /** Set while the thread is in that queue. */
  queue: ReleaseQueue | undefined;
  at = 0;
  /** Decides between entries that are due together. */
  turn = 0;
  index = 0;

  constructor(readonly thread: Thread) {}
}

function isBefore(a: Release, b: Release): boolean {
  return a.at < b.at || a.at === b.at && a.turn < b.turn;
}

export class ReleaseQueue {
  readonly #heap: Release[] = [];
  #turns = 0;

  get first(): Thread | undefined {
    return this.#heap[0]?.thread;
  }

  /** When the first thread is due. */
  get deadline(): number {
    return this.#heap.length === 0 ? Infinity : this.#heap[0]!.at;
  }

  add({ release }: Thread, time: number): void {
    release.at = time;
    release.turn = this.#turns++;
    release.queue = this;
    this.#sift(release, this.#heap.push(release) - 1);
  }

  remove({ release }: Thread): void {
    release.queue = undefined;
    const last = this.#heap.pop()!;
    if (last !== release) this.#sift(last, release.index);
  }

  *[Symbol.iterator](): Generator<Thread> {
    for (const { thread } of this.#heap) yield thread;
  }

  /** Moves the hole at `index` up or down to where `entry` belongs, and fills it. */
  #sift(entry: Release, index: number): void {
    const heap = this.#heap;
    const moveHole = (to: number): void => {
      (heap[index] = heap[to]!).index = index;
      index = to;
    };
    while (index > 0 && isBefore(entry, heap[(index - 1) >> 1]!)) {
      moveHole((index - 1) >> 1);
    }
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1]!, heap[child]!)) child++;
      if (!isBefore(heap[child]!, entry)) break;
      moveHole(child);
    }
    (heap[index] = entry).index = index;
  }
}
