// `AbortController` and `AbortSignal`.

import { Hold } from "../../program/loop/loop.ts";
import { setTimeout } from "../../program/loop/timeouts.ts";
import { describeClass } from "../support.ts";
import { defineHandler, Event, EventTarget, listenersOf } from "./events.ts";

const INTERNAL = Symbol();
let abort: (signal: AbortSignal, reason: unknown) => void;

export class AbortSignal extends EventTarget {
  static {
    abort = (signal, reason = new DOMException("The signal has been aborted", "AbortError")) => {
      if (signal.#aborted) return;
      signal.#aborted = true;
      signal.#reason = reason;
      signal.dispatchEvent(new Event("abort"));
      signal.#updateHold();
      for (const follower of signal.#followers.splice(0)) abort(follower, reason);
    };
  }

  /** The signals that `any` made from this one. */
  readonly #followers: AbortSignal[] = [];
  /** As in Deno, a program waits for a timeout only while something listens for it. */
  readonly #hold = new Hold();
  #hasTimeout = false;
  #aborted = false;
  #reason: unknown;

  constructor(key?: symbol) {
    super();
    if (key !== INTERNAL) throw new TypeError("Illegal constructor");
  }

  static abort(reason?: unknown): AbortSignal {
    const signal = new AbortSignal(INTERNAL);
    abort(signal, reason);
    return signal;
  }

  static timeout(milliseconds: number): AbortSignal {
    const signal = new AbortSignal(INTERNAL);
    const expire = () => abort(signal, new DOMException("Signal timed out.", "TimeoutError"));
    setTimeout(expire, milliseconds).unref();
    signal.#hasTimeout = true;
    return signal;
  }

  static any(signals: Iterable<AbortSignal>): AbortSignal {
    const signal = new AbortSignal(INTERNAL);
    for (const source of signals) {
      if (source.aborted) abort(signal, source.reason);
      else source.#followers.push(signal);
      signal.#hasTimeout ||= source.#hasTimeout;
    }
    return signal;
  }

  get aborted(): boolean {
    return this.#aborted;
  }

  get reason(): unknown {
    return this.#reason;
  }

  throwIfAborted(): void {
    if (this.#aborted) throw this.#reason;
  }

  override addEventListener(...values: Parameters<EventTarget["addEventListener"]>): void {
    super.addEventListener(...values);
    this.#updateHold();
  }

  override removeEventListener(...values: Parameters<EventTarget["removeEventListener"]>): void {
    super.removeEventListener(...values);
    this.#updateHold();
  }

  #updateHold(): void {
    this.#hold.taken = this.#hasTimeout && !this.#aborted && listenersOf(this, "abort").length > 0;
  }
}
defineHandler(AbortSignal.prototype, "abort");
describeClass(AbortSignal, "aborted reason onabort");

export class AbortController {
  readonly #signal = new AbortSignal(INTERNAL);

  get signal(): AbortSignal {
    return this.#signal;
  }

  abort(reason?: unknown): void {
    abort(this.#signal, reason);
  }
}
describeClass(AbortController, "signal");
