// node:async_hooks: `AsyncLocalStorage` and `AsyncResource`.
//
// The engine carries one value across each `await` and `then`, and the event loop carries it to
// timers and callbacks. Here that value is a map from each storage to its store.

import { hooks } from "../../program/loop/hooks.ts";
import { port } from "../../worker/port.ts";
import { absent, type Loose } from "../support.ts";

type Context = ReadonlyMap<AsyncLocalStorage, unknown> | undefined;
type Callback = (...values: Loose[]) => Loose;

const current = (): Context => port.getAsyncContext() as Context;

function within(context: Context, callback: Callback, self: unknown, values: unknown[]): unknown {
  const outer = current();
  port.setAsyncContext(context);
  try {
    return Reflect.apply(callback, self, values);
  } finally {
    port.setAsyncContext(outer);
  }
}

function bind(callback: Callback, context: Context = current()): Callback {
  return function (this: unknown, ...values): unknown {
    return within(context, callback, this, values);
  };
}

hooks.bind = (task) => bind(task);

export class AsyncLocalStorage {
  readonly name: string;
  readonly #defaultValue: unknown;

  constructor(options?: { name?: string; defaultValue?: unknown }) {
    this.name = options?.name ?? "";
    this.#defaultValue = options?.defaultValue;
  }

  static bind(callback: Callback): Callback {
    return bind(callback);
  }

  static snapshot(): Callback {
    return bind((callback, ...values) => callback(...values));
  }

  getStore(): unknown {
    return current()?.has(this) ? current()!.get(this) : this.#defaultValue;
  }

  run(store: unknown, callback: Callback, ...values: unknown[]): unknown {
    return within(new Map(current()).set(this, store), callback, undefined, values);
  }

  exit(callback: Callback, ...values: unknown[]): unknown {
    return this.run(undefined, callback, ...values);
  }

  enterWith(store: unknown): void {
    port.setAsyncContext(new Map(current()).set(this, store));
  }

  disable(): void {
    this.enterWith(undefined);
  }
}

export class AsyncResource {
  readonly #context = current();

  static bind(callback: Callback, _type?: string, self?: unknown): Callback {
    return new AsyncResource().bind(callback, self);
  }

  runInAsyncScope(callback: Callback, self?: unknown, ...values: unknown[]): unknown {
    return within(this.#context, callback, self, values);
  }

  bind(callback: Callback, self?: unknown): Callback {
    const context = this.#context;
    return function (this: unknown, ...values): unknown {
      return within(context, callback, self ?? this, values);
    };
  }

  /** There are no hooks to tell. */
  emitDestroy(): this {
    return this;
  }
}

const cure = "use AsyncLocalStorage";
export const createHook = absent("async_hooks.createHook", cure);
export const executionAsyncId = absent("async_hooks.executionAsyncId", cure);
export const executionAsyncResource = absent("async_hooks.executionAsyncResource", cure);
export const triggerAsyncId = absent("async_hooks.triggerAsyncId", cure);
