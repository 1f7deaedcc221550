// Every timeout of this server, in one heap behind one sleep at the timer server.

import { DeadlineQueue, type Entry } from "../../../libsos/abi/support/deadline_queue.ts";

export interface Clock {
  now(): number;
  /** Settles at `deadline`, or earlier once it is cancelled. */
  sleepUntil(deadline: number): Promise<unknown> & { cancel(): void };
}

export type Alarm = Entry<() => void>;

export class Alarms {
  readonly #queue = new DeadlineQueue<() => void>();
  #sleep: { deadline: number; cancel(): void } | undefined;

  constructor(private readonly clock: Clock) {}

  get size(): number {
    return this.#queue.entries.length;
  }

  at(deadline: number, ring: () => void): Alarm {
    const alarm = this.#queue.add(ring, Math.max(0, Math.ceil(deadline)));
    this.#arm();
    return alarm;
  }

  /** The sleep is left alone: one idle waking costs less than a call for every cancellation. */
  cancel(alarm: Alarm | undefined): void {
    if (alarm) this.#queue.remove(alarm);
  }

  #arm(): void {
    const { deadline } = this.#queue;
    if (deadline === Infinity || (this.#sleep && this.#sleep.deadline <= deadline)) return;
    this.#sleep?.cancel();
    const pending = this.clock.sleepUntil(deadline);
    const sleep = this.#sleep = { deadline, cancel: () => pending.cancel() };
    const woken = (): void => {
      if (this.#sleep !== sleep) return;
      const now = this.clock.now();
      for (let ring; (ring = this.#queue.takeDue(now));) ring();
      if (this.#sleep === sleep) this.#sleep = undefined;
      this.#arm();
    };
    pending.then(woken, woken);
  }
}
