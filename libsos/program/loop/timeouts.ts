// `setTimeout`, `setInterval` and `setImmediate`, which give objects, as in Deno and Node.

import { timerServer } from "./alarm.ts";
import { hooks, type Task } from "./hooks.ts";
import { Hold, immediately, timers } from "./loop.ts";

// deno-lint-ignore no-explicit-any
type Callback = (...values: any[]) => unknown;

/** Those that were turned into a number, by which they can then be cleared. */
const numbered = new Map<number, Timeout>();
let lastNumber = 0;

function taskOf(callback: Callback, self: object, values: unknown[]): Task {
  if (typeof callback === "function") return () => void Reflect.apply(callback, self, values);
  const error = new TypeError("a timer's callback must be a function");
  throw Object.assign(error, { code: "ERR_INVALID_ARG_TYPE" });
}

export class Timeout {
  readonly #number = ++lastNumber;
  readonly #hold = new Hold();
  readonly #task: Task;
  readonly #delay: number;
  readonly #repeats: boolean;
  /** Its place in the queue, while it has one. */
  #entry: number | undefined;
  #referenced = true;
  #closed = false;

  constructor(callback: Callback, delay: unknown, values: unknown[], repeats: boolean) {
    this.#task = hooks.bind(taskOf(callback, this, values));
    this.#delay = Number(delay);
    this.#repeats = repeats;
    timerServer(); // If there is none, it is this caller who should hear of it.
    this.refresh();
  }

  /** Starts the delay afresh, also after it has fired. */
  refresh(): this {
    if (this.#closed) return this;
    if (this.#entry !== undefined) timers.clear(this.#entry);
    this.#entry = timers.set(() => this.#fire(), this.#delay, this.#repeats);
    this.#hold.taken = this.#referenced;
    return this;
  }

  ref(): this {
    this.#referenced = true;
    this.#hold.taken = this.#entry !== undefined;
    return this;
  }

  /** Lets the program end before this fires. */
  unref(): this {
    this.#referenced = this.#hold.taken = false;
    return this;
  }

  hasRef(): boolean {
    return this.#referenced;
  }

  close(): this {
    if (this.#entry !== undefined) timers.clear(this.#entry);
    this.#closed = true;
    this.#leaveQueue();
    return this;
  }

  [Symbol.dispose](): void {
    this.close();
  }

  [Symbol.toPrimitive](): number {
    if (this.#entry !== undefined) numbered.set(this.#number, this);
    return this.#number;
  }

  #fire(): void {
    if (!this.#repeats) this.#leaveQueue();
    this.#task();
  }

  #leaveQueue(): void {
    this.#entry = undefined;
    this.#hold.taken = false;
    numbered.delete(this.#number);
  }
}

export class Immediate {
  #task: Task | undefined;
  #referenced = true;

  constructor(callback: Callback, values: unknown[]) {
    this.#task = taskOf(callback, this, values);
    immediately(() => this.#task?.());
  }

  ref(): this {
    this.#referenced = true;
    return this;
  }

  /** It still runs, since the program cannot end in the middle of a round. */
  unref(): this {
    this.#referenced = false;
    return this;
  }

  hasRef(): boolean {
    return this.#referenced;
  }

  [Symbol.dispose](): void {
    this.#task = undefined;
  }
}

/** The timer that `id` is, or stands for. */
export function findTimeout(id: unknown): Timeout | undefined {
  if (id instanceof Timeout) return id;
  return typeof id === "number" || typeof id === "string" ? numbered.get(Number(id)) : undefined;
}

export function setTimeout(callback: Callback, delay: unknown = 0, ...values: unknown[]): Timeout {
  return new Timeout(callback, delay, values, false);
}

export function setInterval(callback: Callback, delay: unknown = 0, ...values: unknown[]): Timeout {
  return new Timeout(callback, delay, values, true);
}

export function setImmediate(callback: Callback, ...values: unknown[]): Immediate {
  return new Immediate(callback, values);
}

export function clearTimeout(id?: unknown): void {
  findTimeout(id)?.close();
}

export function clearInterval(id?: unknown): void {
  findTimeout(id)?.close();
}

export function clearImmediate(immediate?: unknown): void {
  if (immediate instanceof Immediate) immediate[Symbol.dispose]();
}
