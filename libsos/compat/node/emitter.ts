// `EventEmitter`. It is a function and not a class, since older packages call it on their own
// objects, or copy its methods to them. They also read `_events`, which has Node's shape.

import { nextTick } from "../../program/loop/loop.ts";
import { port } from "../../worker/port.ts";
import { builtin, coded, type Loose } from "../support.ts";
import { checkFunction, checkInteger } from "./errors.ts";

type Name = string | symbol;
type Listener = ((...values: Loose[]) => Loose) & { listener?: Listener };

interface State {
  /** One listener stands alone, and several are a list. */
  _events: Record<Name, Listener | (Listener[] & { warned?: boolean })>;
  _eventsCount: number;
  _maxListeners: number | undefined;
  [CAPTURES]?: boolean;
}

export type Emitter = typeof methods;

export const errorMonitor = Symbol.for("events.errorMonitor");
export const captureRejectionSymbol = Symbol.for("nodejs.rejection");
const CAPTURES = Symbol("captures rejections");

function initialize(this: State, options?: { captureRejections?: boolean }): void {
  if (this._events === undefined || this._events === Object.getPrototypeOf(this)._events) {
    this._events = Object.create(null);
    this._eventsCount = 0;
  }
  this._maxListeners ??= undefined;
  if (options?.captureRejections ?? EventEmitter.captureRejections) this[CAPTURES] = true;
}

function listOf(emitter: State, name: Name): Listener[] {
  const found = emitter._events?.[name] ?? [];
  return typeof found === "function" ? [found] : [...found];
}

function add(emitter: Loose, name: Name, listener: Listener, first: boolean): void {
  checkFunction("listener", listener);
  if (emitter._events === undefined) initialize.call(emitter);
  if (emitter._events.newListener) emitter.emit("newListener", name, listener.listener ?? listener);
  const { _events: events }: State = emitter;
  const present = events[name];
  if (present === undefined) {
    events[name] = listener;
    emitter._eventsCount++;
    return;
  }
  const list: Listener[] & { warned?: boolean } = typeof present === "function"
    ? [present]
    : present;
  list.splice(first ? 0 : list.length, 0, listener);
  events[name] = list;
  const limit = emitter._maxListeners ?? EventEmitter.defaultMaxListeners;
  if (limit === 0 || list.length <= limit || list.warned) return;
  list.warned = true;
  builtin("process").emitWarning(
    `Possible EventEmitter memory leak detected. ${list.length} ${String(name)} listeners added. ` +
      `MaxListeners is ${limit}. Use emitter.setMaxListeners() to increase limit`,
    "MaxListenersExceededWarning",
  );
}

function onlyOnce(emitter: Emitter, name: Name, listener: Listener): Listener {
  checkFunction("listener", listener);
  let fired = false;
  function wrapper(...values: unknown[]): unknown {
    if (fired) return;
    fired = true;
    emitter.removeListener(name, wrapper);
    return listener.apply(emitter, values);
  }
  return Object.assign(wrapper, { listener });
}

function unhandled(error: unknown): unknown {
  if (error instanceof Error) return error;
  const message = `Unhandled error. (${port.inspect(error, { quotes: ["'"] })})`;
  return Object.assign(coded(new Error(message), "ERR_UNHANDLED_ERROR"), { context: error });
}

function call(emitter: Loose, listener: Listener, name: Name, values: unknown[]): void {
  const result = Reflect.apply(listener, emitter, values);
  if (!emitter[CAPTURES] || name === "error" || typeof result?.then !== "function") return;
  result.then(undefined, (error: unknown) =>
    nextTick(() => {
      if (emitter[captureRejectionSymbol]) emitter[captureRejectionSymbol](error, name, ...values);
      else emitter.emit("error", error);
    }));
}

const stateOf = (emitter: unknown): State => emitter as State;

const methods = {
  emit(name: Name, ...values: unknown[]): boolean {
    const events = stateOf(this)._events;
    if (name === "error") {
      if (events?.[errorMonitor]) this.emit(errorMonitor, ...values);
      if (events?.error === undefined) throw unhandled(values[0]);
    }
    const found = events?.[name];
    if (typeof found === "function") call(this, found, name, values);
    else if (found !== undefined) {
      for (const listener of [...found]) call(this, listener, name, values);
    }
    return found !== undefined;
  },

  on(name: Name, listener: Listener): Loose {
    add(this, name, listener, false);
    return this;
  },

  prependListener(name: Name, listener: Listener): Loose {
    add(this, name, listener, true);
    return this;
  },

  once(name: Name, listener: Listener): Loose {
    this.on(name, onlyOnce(this, name, listener));
    return this;
  },

  prependOnceListener(name: Name, listener: Listener): Loose {
    this.prependListener(name, onlyOnce(this, name, listener));
    return this;
  },

  removeListener(name: Name, listener: Listener): Loose {
    checkFunction("listener", listener);
    const state = stateOf(this);
    const list = listOf(state, name);
    const at = list.findLastIndex((each) => each === listener || each.listener === listener);
    if (at < 0) return this;
    list.splice(at, 1);
    if (list.length > 1) (state._events[name] as Listener[]).splice(at, 1);
    else if (list.length === 1) state._events[name] = list[0]!;
    else if (delete state._events[name]) state._eventsCount--;
    if (state._events.removeListener) {
      this.emit("removeListener", name, listener.listener ?? listener);
    }
    return this;
  },

  removeAllListeners(name?: Name): Loose {
    const others = this.eventNames().filter((each) => each !== "removeListener");
    for (const each of name === undefined ? [...others, "removeListener"] : [name]) {
      for (const listener of listOf(stateOf(this), each).reverse()) {
        this.removeListener(each, listener);
      }
    }
    return this;
  },

  listeners(name: Name): Listener[] {
    return listOf(stateOf(this), name).map((each) => each.listener ?? each);
  },

  rawListeners(name: Name): Listener[] {
    return listOf(stateOf(this), name);
  },

  listenerCount(name: Name, listener?: Listener): number {
    const list = listOf(stateOf(this), name);
    return listener
      ? list.filter((each) => (each.listener ?? each) === listener).length
      : list.length;
  },

  eventNames(): Name[] {
    return Reflect.ownKeys(stateOf(this)._events ?? {});
  },

  setMaxListeners(count: number): Loose {
    if (count !== Infinity) checkInteger("setMaxListeners", count, 0, Number.MAX_SAFE_INTEGER);
    stateOf(this)._maxListeners = count;
    return this;
  },

  getMaxListeners(): number {
    return stateOf(this)._maxListeners ?? EventEmitter.defaultMaxListeners;
  },
};

export const EventEmitter = Object.assign(
  function EventEmitter(this: State, options?: { captureRejections?: boolean }): void {
    initialize.call(this, options);
  },
  { defaultMaxListeners: 10, captureRejections: false, init: initialize },
) as unknown as {
  new (options?: object): Emitter;
  prototype: Emitter;
  defaultMaxListeners: number;
  captureRejections: boolean;
};

Object.assign(EventEmitter.prototype, methods, {
  addListener: methods.on,
  off: methods.removeListener,
});
