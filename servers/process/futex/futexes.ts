// Queues of threads that wait on words of memory, first come first served. A key names a word: by
// address space and address, or by the shared object that holds it.

export const ANY_BITS = 0xffff_ffff;

/** The parts of the word of a robust or priority-inheritance lock. */
export const LockWord = {
  waiters: 0x8000_0000,
  ownerDied: 0x4000_0000,
  owner: 0x3fff_ffff,
} as const;

export interface FutexWaiter {
  key: string;
  readonly bits: number;
  readonly wake: () => void;
}

export class Futexes {
  /** The serial numbers of the futex calls that were in progress when the manager crashed. */
  readonly repeated = new Set<number>();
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
