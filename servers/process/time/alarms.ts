// Every timeout of this server, in one heap behind one sleep at the timer server.

export interface Clock {
  now(): number;
  /** Settles at `deadline`, or earlier once it is cancelled. */
  sleepUntil(deadline: number): Promise<unknown> & { cancel(): void };
}

export interface Alarm {
  readonly deadline: number;
  readonly ring: () => void;
  /** Its place in the heap; -1 once it has rung or is cancelled. */
  index: number;
}

export class Alarms {
  readonly #heap: Alarm[] = [];
  #sleep: { deadline: number; cancel(): void } | undefined;

  constructor(private readonly clock: Clock) {}

  get size(): number {
    return this.#heap.length;
  }

  at(deadline: number, ring: () => void): Alarm {
    const alarm = { deadline: Math.max(0, Math.ceil(deadline)), ring, index: -1 };
    this.#place(alarm, this.#heap.length);
    this.#arm();
    return alarm;
  }

  /** The sleep is left alone: one idle waking costs less than a call for every cancellation. */
  cancel(alarm: Alarm | undefined): void {
    if (!alarm || alarm.index < 0) return;
    const last = this.#heap.pop()!;
    if (last !== alarm) this.#place(last, alarm.index);
    alarm.index = -1;
  }

  /** Puts `alarm` in the hole at `index`, moving the hole up or down as the order needs. */
  #place(alarm: Alarm, index: number): void {
    const heap = this.#heap;
    const fillFrom = (from: number): void => {
      (heap[index] = heap[from]!).index = index;
      index = from;
    };
    while (index > 0 && heap[(index - 1) >> 1]!.deadline > alarm.deadline) {
      fillFrom((index - 1) >> 1);
    }
    for (let child = index * 2 + 1; child < heap.length; child = index * 2 + 1) {
      if (heap[child + 1] && heap[child + 1]!.deadline < heap[child]!.deadline) child++;
      if (heap[child]!.deadline >= alarm.deadline) break;
      fillFrom(child);
    }
    (heap[index] = alarm).index = index;
  }

  #arm(): void {
    const deadline = this.#heap[0]?.deadline;
    if (deadline === undefined || (this.#sleep && this.#sleep.deadline <= deadline)) return;
    this.#sleep?.cancel();
    const pending = this.clock.sleepUntil(deadline);
    const sleep = this.#sleep = { deadline, cancel: () => pending.cancel() };
    const woken = (): void => {
      if (this.#sleep !== sleep) return;
      const now = this.clock.now();
      for (let due = this.#heap[0]; due && due.deadline <= now; due = this.#heap[0]) {
        this.cancel(due);
        due.ring();
      }
      if (this.#sleep === sleep) this.#sleep = undefined;
      this.#arm();
    };
    pending.then(woken, woken);
  }
}
