// Events and their targets, after the DOM Standard. There is no tree, so an event has one target.

import { nextTick, now } from "../../program/loop/loop.ts";
import { describeClass, type Loose } from "../support.ts";

type Listener = ((event: Loose) => unknown) | { handleEvent(event: Loose): unknown };
type ListenerOptions = boolean | {
  capture?: boolean;
  once?: boolean;
  passive?: boolean;
  signal?: EventTarget & { aborted: boolean };
};

interface Registration {
  listener: Listener;
  capture: boolean;
  once: boolean;
  passive: boolean;
}

export interface EventInit {
  bubbles?: boolean;
  cancelable?: boolean;
  composed?: boolean;
}

/** What dispatching changes. */
interface Progress {
  target: object | null;
  dispatching: boolean;
  passive: boolean;
  canceled: boolean;
  stopped: boolean;
  stoppedAtOnce: boolean;
}

let progressOf: (event: Event) => Progress;

export class Event {
  static readonly NONE = 0;
  static readonly CAPTURING_PHASE = 1;
  static readonly AT_TARGET = 2;
  static readonly BUBBLING_PHASE = 3;
  static {
    progressOf = (event) => event.#progress;
  }

  readonly #type: string;
  readonly #init: EventInit;
  readonly #timeStamp = now();
  readonly #progress: Progress = {
    target: null,
    dispatching: false,
    passive: false,
    canceled: false,
    stopped: false,
    stoppedAtOnce: false,
  };

  constructor(type: string, init?: EventInit) {
    if (arguments.length === 0) throw new TypeError("an event needs a type");
    this.#type = `${type}`;
    this.#init = { ...init };
  }

  get type(): string {
    return this.#type;
  }
  get target(): object | null {
    return this.#progress.target;
  }
  get currentTarget(): object | null {
    return this.#progress.dispatching ? this.target : null;
  }
  get eventPhase(): number {
    return this.#progress.dispatching ? Event.AT_TARGET : Event.NONE;
  }
  get bubbles(): boolean {
    return Boolean(this.#init.bubbles);
  }
  get cancelable(): boolean {
    return Boolean(this.#init.cancelable);
  }
  get composed(): boolean {
    return Boolean(this.#init.composed);
  }
  get defaultPrevented(): boolean {
    return this.#progress.canceled;
  }
  get cancelBubble(): boolean {
    return this.#progress.stopped;
  }
  get isTrusted(): boolean {
    return false;
  }
  get timeStamp(): number {
    return this.#timeStamp;
  }

  composedPath(): object[] {
    return this.#progress.dispatching ? [this.target!] : [];
  }
  preventDefault(): void {
    if (this.cancelable && !this.#progress.passive) this.#progress.canceled = true;
  }
  stopPropagation(): void {
    this.#progress.stopped = true;
  }
  stopImmediatePropagation(): void {
    this.#progress.stopped = this.#progress.stoppedAtOnce = true;
  }
}
describeClass(Event, "bubbles cancelable composed currentTarget defaultPrevented target type");

/** A kind of event that has more fields, each with its default. */
function eventWith(name: string, defaults: Record<string, unknown>): Loose {
  class Kind extends Event {
    constructor(type: string, init?: EventInit & Record<string, unknown>) {
      super(type, init);
      for (const [field, fallback] of Object.entries(defaults)) {
        const value = init?.[field] === undefined ? fallback : init[field];
        Object.defineProperty(this, field, { value, configurable: true });
      }
    }
  }
  describeClass(
    Object.defineProperty(Kind, "name", { value: name }),
    ["type", ...Object.keys(defaults)].join(" "),
  );
  return Kind;
}

export const CustomEvent = eventWith("CustomEvent", { detail: null });
export const CloseEvent = eventWith("CloseEvent", { wasClean: false, code: 0, reason: "" });
export const ErrorEvent = eventWith("ErrorEvent", {
  message: "",
  filename: "",
  lineno: 0,
  colno: 0,
  error: undefined,
});
export const MessageEvent = eventWith("MessageEvent", {
  data: null,
  origin: "",
  lastEventId: "",
  source: null,
  ports: Object.freeze([]),
});
export const ProgressEvent = eventWith("ProgressEvent", {
  lengthComputable: false,
  loaded: 0,
  total: 0,
});
export const PromiseRejectionEvent = eventWith("PromiseRejectionEvent", {
  promise: undefined,
  reason: undefined,
});

/** Kept outside the targets, since the global object is one too. */
const registrations = new WeakMap<object, Map<string, Set<Registration>>>();

function registered(target: object, type: string): Set<Registration> {
  let byType = registrations.get(target);
  if (byType === undefined) registrations.set(target, byType = new Map());
  let set = byType.get(`${type}`);
  if (set === undefined) byType.set(`${type}`, set = new Set());
  return set;
}

export function listenersOf(target: object, type: string): Listener[] {
  return [...registered(target, type)].map(({ listener }) => listener);
}

/** Makes `error` uncaught, without disturbing the caller. */
export function reportError(error: unknown): void {
  nextTick(() => {
    throw error;
  });
}

function flatten(options: ListenerOptions | undefined): Exclude<ListenerOptions, boolean> {
  return typeof options === "boolean" ? { capture: options } : options ?? {};
}

function find(
  set: Set<Registration>,
  listener: unknown,
  capture = false,
): Registration | undefined {
  for (const entry of set) {
    if (entry.listener === listener && entry.capture === capture) return entry;
  }
}

export class EventTarget {
  addEventListener(type: string, listener: Listener | null, options?: ListenerOptions): void {
    const { capture = false, once = false, passive = false, signal } = flatten(options);
    const set = registered(this, type);
    if (!listener || signal?.aborted || find(set, listener, capture)) return;
    const entry = { listener, capture, once, passive };
    set.add(entry);
    signal?.addEventListener("abort", () => set.delete(entry), { once: true });
  }

  removeEventListener(type: string, listener: Listener | null, options?: ListenerOptions): void {
    const set = registered(this, type);
    set.delete(find(set, listener, flatten(options).capture)!);
  }

  dispatchEvent(event: Event): boolean {
    if (!(event instanceof Event)) throw new TypeError("dispatchEvent takes an Event");
    const progress = progressOf(event);
    if (progress.dispatching) {
      throw new DOMException("The event is already being dispatched", "InvalidStateError");
    }
    Object.assign(progress, { target: this, dispatching: true });
    const set = registered(this, event.type);
    for (const entry of [...set].sort((a, b) => Number(b.capture) - Number(a.capture))) {
      if (progress.stoppedAtOnce) break;
      if (!set.has(entry)) continue;
      if (entry.once) set.delete(entry);
      progress.passive = entry.passive;
      try {
        if (typeof entry.listener === "function") entry.listener.call(this, event);
        else entry.listener.handleEvent(event);
      } catch (error) {
        reportError(error);
      }
    }
    progress.dispatching =
      progress.passive =
      progress.stopped =
      progress.stoppedAtOnce =
        false;
    return !progress.canceled;
  }
}
describeClass(EventTarget);

/** Gives a class the property `onTYPE`. `whenSet` is called each time that it is assigned. */
export function defineHandler(
  prototype: object,
  type: string,
  whenSet?: (self: Loose) => void,
): void {
  const handlers = new WeakMap<object, unknown>();
  Object.defineProperty(prototype, `on${type}`, {
    configurable: true,
    get(): unknown {
      return handlers.get(this) ?? null;
    },
    set(this: EventTarget, handler: unknown) {
      if (!handlers.has(this)) {
        this.addEventListener(type, (event) => (handlers.get(this) as Loose)?.call(this, event));
      }
      handlers.set(this, typeof handler === "function" ? handler : null);
      whenSet?.(this);
    },
  });
}
