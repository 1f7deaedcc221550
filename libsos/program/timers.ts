// The queue behind `setTimeout` and `setInterval`. It knows no clock but the one it is given.

interface Timeout {
  id: number;
  /** In milliseconds. */
  due: number;
  interval: number | undefined;
  task: () => void;
}

export class Timers {
  /** The next one due is last. Of those due together, the one set first is next. */
  readonly #queue: Timeout[] = [];
  readonly #live = new Map<number, Timeout>();
  #lastId = 0;

  constructor(private readonly now: () => number) {}

  set(task: () => void, delay: number, repeats: boolean): number {
    const wait = delay > 0 ? delay : 0;
    const timeout = { id: ++this.#lastId, due: 0, interval: repeats ? wait : undefined, task };
    this.#live.set(timeout.id, timeout);
    this.#enqueue(timeout, wait);
    return timeout.id;
  }

  clear(id: number): void {
    const timeout = this.#live.get(id);
    if (timeout === undefined) return;
    this.#live.delete(id);
    this.#queue.splice(this.#queue.indexOf(timeout, this.#firstDueBy(timeout.due)), 1);
  }

  /** When the next one is due, if any is set. */
  get due(): number | undefined {
    return this.#queue.at(-1)?.due;
  }

  runNext(): void {
    const timeout = this.#queue.pop()!;
    if (timeout.interval === undefined) this.#live.delete(timeout.id);
    else this.#enqueue(timeout, timeout.interval);
    timeout.task();
  }

  #enqueue(timeout: Timeout, wait: number): void {
    timeout.due = this.now() + wait;
    this.#queue.splice(this.#firstDueBy(timeout.due), 0, timeout);
  }

  #firstDueBy(time: number): number {
    let low = 0, high = this.#queue.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#queue[middle]!.due > time) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
