// The queue behind `setTimeout` and `setInterval`. It knows no clock but the one it is given.

import { DeadlineQueue, type Entry } from "../abi/support/deadline_queue.ts";

interface Timeout {
  id: number;
  interval: number | undefined;
  task: () => void;
}

/** Times are in milliseconds. Of those due together, the one that was set first runs first. */
export class Timers {
  readonly #queue = new DeadlineQueue<Timeout>();
  readonly #entries = new Map<number, Entry<Timeout>>();
  #lastId = 0;

  constructor(private readonly now: () => number) {}

  set(task: () => void, delay: number, repeats: boolean): number {
    const wait = delay > 0 ? delay : 0;
    this.#enqueue({ id: ++this.#lastId, interval: repeats ? wait : undefined, task }, wait);
    return this.#lastId;
  }

  clear(id: number): void {
    const entry = this.#entries.get(id);
    if (entry !== undefined) this.#queue.remove(entry);
    this.#entries.delete(id);
  }

  /** When the next one is due, if any is set. */
  get due(): number | undefined {
    return this.#entries.size === 0 ? undefined : this.#queue.deadline;
  }

  runNext(): void {
    const timeout = this.#queue.takeDue(Infinity)!;
    if (timeout.interval === undefined) this.#entries.delete(timeout.id);
    else this.#enqueue(timeout, timeout.interval);
    timeout.task();
  }

  #enqueue(timeout: Timeout, wait: number): void {
    this.#entries.set(timeout.id, this.#queue.add(timeout, this.now() + wait));
  }
}
