// Queues of threads that wait on words of memory, first come first served. A key names a word: by
// address space and address, or by the shared object that holds it.

export const ANY_BITS = 0xffff_ffff;

export interface FutexWaiter {
  key: string;
  readonly bits: number;
  readonly wake: () => void;
}

export class Futexes {
  /** The threads that were waiting when the manager crashed, and may have missed their wake. */
  readonly forgotten = new Set<number>();
  readonly #queues = new Map<string, Set<FutexWaiter>>();

  add(waiter: FutexWaiter): void {
    const queue = this.#queues.get(waiter.key);
    if (queue) queue.add(waiter);
    else this.#queues.set(waiter.key, new Set([waiter]));
  }

  remove(waiter: FutexWaiter): void {
    const queue = this.#queues.get(waiter.key);
    if (queue?.delete(waiter) && queue.size === 0) this.#queues.delete(waiter.key);
  }

  /** Wakes up to `count` waiters that share a bit with `bits`, and says how many. */
  wake(key: string, count: number, bits: number = ANY_BITS): number {
    let woken = 0;
    for (const waiter of this.#queues.get(key) ?? []) {
      if (woken >= count) break;
      if ((waiter.bits & bits) === 0) continue;
      this.remove(waiter);
      waiter.wake();
      woken++;
    }
    return woken;
  }

  /** Moves up to `count` waiters to another word, and says how many. */
  requeue(from: string, to: string, count: number): number {
    const moved = [...this.#queues.get(from) ?? []].slice(0, count);
    for (const waiter of moved) {
      this.remove(waiter);
      waiter.key = to;
      this.add(waiter);
    }
    return moved.length;
  }
}
