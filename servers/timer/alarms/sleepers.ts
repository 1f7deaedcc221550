// The sleepers, as a binary heap: the earliest deadline first, and among equals the first to come.

export interface Sleeper {
  readonly deadline: number;
  readonly arrival: number;
  readonly wake: () => void;
  /** Its place in the heap, or -1 once it has left. */
  index: number;
}

function before(a: Sleeper, b: Sleeper): boolean {
  return a.deadline < b.deadline || (a.deadline === b.deadline && a.arrival < b.arrival);
}

export class Sleepers {
  #heap: Sleeper[] = [];

  /** The earliest deadline, or Infinity. */
  get next(): number {
    return this.#heap[0]?.deadline ?? Infinity;
  }

  add(deadline: number, arrival: number, wake: () => void): Sleeper {
    const sleeper = { deadline, arrival, wake, index: -1 };
    this.#settle(sleeper, this.#heap.length);
    return sleeper;
  }

  remove(sleeper: Sleeper): void {
    if (sleeper.index < 0) return;
    const last = this.#heap.pop()!;
    if (last !== sleeper) this.#settle(last, sleeper.index);
    sleeper.index = -1;
  }

  wakeDue(now: number): void {
    while (this.next <= now) {
      const first = this.#heap[0]!;
      this.remove(first);
      first.wake();
    }
  }

  /** Puts `sleeper` where it belongs, starting from the hole at `index`. */
  #settle(sleeper: Sleeper, index: number): void {
    const heap = this.#heap;
    const pullFrom = (from: number) => {
      (heap[index] = heap[from]!).index = index;
      index = from;
    };
    while (index > 0 && before(sleeper, heap[(index - 1) >> 1]!)) pullFrom((index - 1) >> 1);
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && before(heap[child + 1]!, heap[child]!)) child++;
      if (!before(heap[child]!, sleeper)) break;
      pullFrom(child);
    }
    (heap[index] = sleeper).index = index;
  }
}
