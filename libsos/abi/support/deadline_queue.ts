// Things that wait for a time, in a binary heap: the earliest deadline first, and among equal
// deadlines the first to arrive. Each entry knows its index in the heap, so it can be removed from
// the middle in logarithmic time.
//
// It lies under abi/ because the kernel and the servers both use it. It is not a public interface.

export interface Entry<Value> {
  readonly value: Value;
  readonly deadline: number;
  readonly arrival: number;
  /** Its index in the heap, or -1 once it has left. */
  index: number;
}

function isBefore(a: Entry<unknown>, b: Entry<unknown>): boolean {
  return a.deadline < b.deadline || (a.deadline === b.deadline && a.arrival < b.arrival);
}

export class DeadlineQueue<Value> {
  readonly #heap: Entry<Value>[] = [];
  #arrivals = 0;

  /** In the heap's order: the parent of index `i` is at `(i - 1) >> 1`. */
  get entries(): readonly Entry<Value>[] {
    return this.#heap;
  }

  /** The earliest deadline, or Infinity if nothing waits. */
  get deadline(): number {
    return this.#heap.length === 0 ? Infinity : this.#heap[0]!.deadline;
  }

  /** Give `arrival` to order equal deadlines by something other than the order of these calls. */
  add(value: Value, deadline: number, arrival: number = this.#arrivals++): Entry<Value> {
    const entry = { value, deadline, arrival, index: -1 };
    this.#sift(entry, this.#heap.push(entry) - 1);
    return entry;
  }

  /** Does nothing if the entry has left already. */
  remove(entry: Entry<Value>): void {
    if (entry.index < 0) return;
    const last = this.#heap.pop()!;
    if (last !== entry) this.#sift(last, entry.index);
    entry.index = -1;
  }

  /** Removes and returns the first value, if its deadline is `now` or earlier. */
  takeDue(now: number): Value | undefined {
    const first = this.#heap[0];
    if (first === undefined || first.deadline > now) return undefined;
    this.remove(first);
    return first.value;
  }

  /** Moves the hole at `index` up or down to where `entry` belongs, and puts it there. */
  #sift(entry: Entry<Value>, index: number): void {
    const heap = this.#heap;
    // @bound 20: in the kernel, since memory holds fewer than 2 ** 20 threads
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (!isBefore(entry, heap[parent]!)) break;
      (heap[index] = heap[parent]!).index = index;
      index = parent;
    }
    // @bound 20
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && isBefore(heap[child + 1]!, heap[child]!)) child++;
      if (!isBefore(heap[child]!, entry)) break;
      (heap[index] = heap[child]!).index = index;
      index = child;
    }
    (heap[index] = entry).index = index;
  }
}
