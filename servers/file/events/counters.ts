// Files that count events: eventfd(2) and timerfd_create(2). Both are read eight bytes at a time.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { viewOf } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import { NEVER } from "../clock.ts";
import type { Transfer } from "../open/transfer.ts";
import { Condition, type Listener, Mutex, type Unsubscribe, unsubscribeAll } from "../waiting.ts";
import { type IoOptions, OpenFile, type Opening, READABLE, WRITABLE } from "../open/open_file.ts";

const COUNT_BYTES = 8;
const MAX_COUNT = 2n ** 64n - 2n;

abstract class CountingFile extends OpenFile {
  protected readonly changed = new Condition();
  /** Held while a count is on its way to a reader. */
  readonly #reading = new Mutex();

  /** What a read would give now. */
  protected abstract count(): bigint;
  protected abstract take(count: bigint): void;

  override async read(call: Call, into: Transfer, options: IoOptions): Promise<number> {
    if (into.length < COUNT_BYTES) throw new Failure(Errno.EINVAL);
    while (this.#reading.held || this.count() === 0n) {
      if (this.#reading.held) await call.wait(this.#reading);
      else if (!this.mayWait(options)) throw new Failure(Errno.EAGAIN);
      else await call.wait({ subscribe: (listener) => this.subscribe(listener, READABLE) });
    }
    this.#reading.held = true;
    try {
      const count = this.count();
      await into.put(0, new Uint8Array(BigUint64Array.of(count).buffer));
      this.take(count);
      this.touch().changed.notify();
      return COUNT_BYTES;
    } finally {
      this.#reading.unlock();
    }
  }

  override seek(): number {
    return 0;
  }

  override subscribe(listener: Listener, _events: number): Unsubscribe {
    return this.changed.subscribe(listener);
  }
}

type EventDetails = [value: string, semaphore: boolean];

export class EventFile extends CountingFile {
  readonly kind = "event";
  readonly #semaphore: boolean;
  #value: bigint;
  #writes = 0;

  constructor(opening: Opening, [value, semaphore]: EventDetails) {
    super(opening);
    this.#value = BigInt(value);
    this.#semaphore = semaphore;
  }

  override async write(call: Call, from: Transfer, options: IoOptions): Promise<number> {
    if (from.length < COUNT_BYTES) throw new Failure(Errno.EINVAL);
    const bytes = new Uint8Array(COUNT_BYTES);
    await from.get(0, bytes);
    const added = viewOf(bytes).getBigUint64(0, true);
    if (added > MAX_COUNT) throw new Failure(Errno.EINVAL);
    while (this.#value + added > MAX_COUNT) {
      if (!this.mayWait(options)) throw new Failure(Errno.EAGAIN);
      await call.wait(this.changed);
    }
    this.#value += added;
    this.#writes++;
    this.touch().changed.notify();
    return COUNT_BYTES;
  }

  override poll(): number {
    return (this.#value > 0n ? READABLE : 0) | (this.#value < MAX_COUNT ? WRITABLE : 0);
  }

  override generation(events: number): number {
    return events & WRITABLE ? this.changed.generation : this.#writes;
  }

  protected count(): bigint {
    return this.#semaphore && this.#value > 0n ? 1n : this.#value;
  }

  protected take(count: bigint): void {
    this.#value -= count;
  }

  protected override details(): EventDetails {
    return [`${this.#value}`, this.#semaphore];
  }
}

export interface TimerSetting {
  /** Nanoseconds since boot of the first expiry that was not read, or `NEVER`. */
  deadline: number;
  interval: number;
}

type TimerDetails = TimerSetting & { wall: boolean };

export class TimerFile extends CountingFile {
  readonly kind = "timer";
  /** Whether absolute times are those of the wall clock. */
  readonly wall: boolean;
  #setting: TimerSetting;
  #announced = NaN;

  constructor(opening: Opening, { wall, ...setting }: TimerDetails) {
    super(opening);
    this.wall = wall;
    this.#setting = setting;
  }

  /** The nanoseconds until it next expires, or 0 if it will not. */
  get remaining(): number {
    const next = this.#after(this.#expiries);
    return next === NEVER ? 0 : Math.max(1, next - this.state.clock.now());
  }

  get interval(): number {
    return this.#setting.interval;
  }

  set(setting: TimerSetting): void {
    this.#setting = setting;
    this.touch().changed.notify();
  }

  override poll(): number {
    return this.#expiries > 0 ? READABLE : 0;
  }

  override subscribe(listener: Listener): Unsubscribe {
    const subscriptions = [this.changed.subscribe(listener)];
    const next = this.#after(this.#expiries);
    if (next !== NEVER) subscriptions.push(this.state.clock.alarm(next, listener));
    // It may have expired since the subscriber looked.
    if (this.#expiries > 0 && this.#announced !== this.generation()) {
      this.#announced = this.generation();
      void Promise.resolve().then(() => listener());
    }
    return unsubscribeAll(subscriptions);
  }

  override generation(): number {
    return this.changed.generation * 2 ** 24 + this.#expiries;
  }

  protected count(): bigint {
    return BigInt(this.#expiries);
  }

  protected take(count: bigint): void {
    // It may have been set anew while the count was copied.
    const deadline = this.#after(Math.min(Number(count), this.#expiries));
    this.#setting = { ...this.#setting, deadline };
  }

  protected override details(): TimerDetails {
    return { ...this.#setting, wall: this.wall };
  }

  get #expiries(): number {
    const { deadline, interval } = this.#setting;
    const late = this.state.clock.now() - deadline;
    return late < 0 ? 0 : interval === 0 ? 1 : 1 + Math.floor(late / interval);
  }

  #after(expiries: number): number {
    const { deadline, interval } = this.#setting;
    if (expiries > 0 && interval === 0) return NEVER;
    return Math.min(deadline + expiries * interval, NEVER);
  }
}
