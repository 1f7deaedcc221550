// node:events

import { absent, type Loose } from "../support.ts";
import { listenersOf } from "../web/events.ts";
import { captureRejectionSymbol, errorMonitor, EventEmitter } from "./emitter.ts";
import { onAbort } from "./errors.ts";

type Name = string | symbol;

/** Listens to an emitter, or to an `EventTarget`. Returns the function that stops. */
function listen(source: Loose, name: Name, listener: (...values: Loose[]) => void): () => void {
  const isEmitter = typeof source.on === "function";
  source[isEmitter ? "on" : "addEventListener"](name, listener);
  return () => source[isEmitter ? "removeListener" : "removeEventListener"](name, listener);
}

/** Passes on each event and each failure, until the function that it returns is called. */
function follow(
  source: Loose,
  name: Name,
  signal: AbortSignal | undefined,
  onEvent: (values: unknown[]) => void,
  onFailure: (error: unknown) => void,
): () => void {
  const stops = [listen(source, name, (...values) => onEvent(values)), onAbort(signal, onFailure)];
  if (name !== "error" && source.on) stops.push(listen(source, "error", onFailure));
  return () => stops.forEach((stop) => stop());
}

function once(source: unknown, name: Name, options?: { signal?: AbortSignal }): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    let stop = (): void => {};
    const thenStop = (settle: (value: Loose) => void) => (value: unknown): void => {
      stop();
      settle(value);
    };
    stop = follow(source, name, options?.signal, thenStop(resolve), thenStop(reject));
    if (options?.signal?.aborted) stop();
  });
}

function on(
  source: unknown,
  name: Name,
  options?: { signal?: AbortSignal; close?: Name[] },
): AsyncIterableIterator<unknown[]> {
  const events: unknown[][] = [];
  let ending: { error?: unknown } | undefined;
  let changed = Promise.withResolvers<void>();
  const end = (how: { error?: unknown }): void => {
    ending ??= how;
    changed.resolve();
  };
  const take = (values: unknown[]): void => {
    if (ending === undefined) events.push(values);
    changed.resolve();
  };
  const stops = [
    follow(source, name, options?.signal, take, (error) => end({ error })),
    ...(options?.close ?? []).map((closing) => listen(source, closing, () => end({}))),
  ];
  const finish = (): IteratorReturnResult<undefined> => {
    for (const stop of stops.splice(0)) stop();
    ending = {};
    changed.resolve();
    return { done: true, value: undefined };
  };
  return {
    async next(): Promise<IteratorResult<unknown[]>> {
      while (events.length === 0 && ending === undefined) {
        const awaited = changed;
        await awaited.promise;
        if (changed === awaited) changed = Promise.withResolvers();
      }
      if (events.length > 0) return { done: false, value: events.shift()! };
      const how = ending!;
      const done = finish();
      if ("error" in how) throw how.error;
      return done;
    },
    return: () => Promise.resolve(finish()),
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

function addAbortListener(signal: AbortSignal, listener: () => void): Disposable {
  if (signal.aborted) queueMicrotask(listener);
  else signal.addEventListener("abort", listener, { once: true });
  return { [Symbol.dispose]: () => signal.removeEventListener("abort", listener) };
}

/** An `EventTarget` has no limit to set. */
function setMaxListeners(count = 10, ...targets: Loose[]): void {
  if (targets.length === 0) EventEmitter.defaultMaxListeners = count;
  for (const target of targets) target.setMaxListeners?.(count);
}

export default Object.assign(EventEmitter, {
  EventEmitter,
  EventEmitterAsyncResource: absent("events.EventEmitterAsyncResource"),
  addAbortListener,
  captureRejectionSymbol,
  errorMonitor,
  getEventListeners: (source: Loose, name: string) =>
    source.listeners?.(name) ?? listenersOf(source, name),
  getMaxListeners: (source: Loose) => source.getMaxListeners?.() ?? 0,
  listenerCount: (emitter: Loose, name: Name) => emitter.listenerCount(name),
  on,
  once,
  setMaxListeners,
  usingDomains: false,
});
