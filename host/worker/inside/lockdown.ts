// Takes from a worker every global that reaches the host, another thread or unmetered code.
//
// What stays is listed, so that whatever a later Deno adds is gone by default. The one way out
// that is syntax rather than a global, `import()`, is rewritten by the meter. The compilers among
// the globals are replaced in eval.ts.

import { disguise, hideMeterAndGuards } from "./disguise.ts";

const { defineProperty, getPrototypeOf, setPrototypeOf } = Object;

const LANGUAGE = `
  AggregateError Array ArrayBuffer AsyncDisposableStack BigInt BigInt64Array BigUint64Array Boolean
  DataView Date DisposableStack Error EvalError FinalizationRegistry Float16Array Float32Array
  Float64Array Function Infinity Int16Array Int32Array Int8Array Intl Iterator JSON Map Math NaN
  Number Object Promise Proxy RangeError ReferenceError Reflect RegExp Set SharedArrayBuffer String
  SuppressedError Symbol SyntaxError Temporal TypeError URIError Uint16Array Uint32Array Uint8Array
  Uint8ClampedArray WeakMap WeakRef WeakSet decodeURI decodeURIComponent encodeURI
  encodeURIComponent escape eval globalThis isFinite isNaN parseFloat parseInt undefined unescape`;

/** Parts of the web platform that only compute. */
const WEB = `
  DOMException TextDecoder TextEncoder URL URLSearchParams atob btoa structuredClone`;

const words = (text: string): string[] => text.trim().split(/\s+/);

/** Sets a property with the attributes of a built-in. */
export function replace(holder: object, key: PropertyKey, value: unknown): void {
  defineProperty(holder, key, { value, writable: true, configurable: true, enumerable: false });
}

type Method = (this: unknown, ...values: unknown[]) => unknown;

/** Puts `body` in the place of a built-in method, with that method's name, length and text. */
export function replaceMethod(
  holder: object,
  key: string,
  body: (self: unknown, values: unknown[]) => unknown,
): void {
  const { standIn } = {
    standIn(this: unknown, ...values: unknown[]): unknown {
      return body(this, values);
    },
  };
  replace(holder, key, disguise(standIn, Reflect.get(holder, key) as Method));
}

type Constructor = new (...values: unknown[]) => object;

/** Puts a stand-in in the place of a global constructor, which the guest then cannot reach. */
export function replaceConstructor(
  name: string,
  create: (values: unknown[], target: Constructor) => object,
  call: () => unknown = () => {
    throw new TypeError(`Constructor ${name} requires 'new'`);
  },
): void {
  const Real = Reflect.get(globalThis, name) as Constructor;
  function StandIn(...values: unknown[]): unknown {
    if (new.target === undefined) return call();
    return create(values, new.target === StandIn ? Real : new.target as unknown as Constructor);
  }
  setPrototypeOf(StandIn, getPrototypeOf(Real));
  Object.defineProperties(StandIn, Object.getOwnPropertyDescriptors(Real));
  disguise(StandIn, Real);
  replace(Real.prototype, "constructor", StandIn);
  replace(globalThis, name, StandIn);
}

export function lockDown(trusted: boolean): void {
  // Deno loads some of these on first use, which must not happen among a guest's prototypes.
  if (!trusted) {
    for (const name of words(WEB)) replace(globalThis, name, Reflect.get(globalThis, name));
    Reflect.deleteProperty(URL, "createObjectURL");
    Reflect.deleteProperty(URL, "revokeObjectURL");
  }
  const kept = new Set<PropertyKey>(words(LANGUAGE + WEB));
  for (const key of Reflect.ownKeys(globalThis)) {
    if (kept.has(key) || Reflect.deleteProperty(globalThis, key)) continue;
    // The `gc` of --expose-gc cannot be deleted, but it can be emptied.
    if (key === "gc" && Reflect.set(globalThis, key, undefined)) continue;
    throw new Error(`cannot remove the global ${String(key)} from a worker`);
  }
  setPrototypeOf(globalThis, Object.prototype);
  hideMeterAndGuards();
  const resolve = Promise.resolve.bind(Promise);
  replace(globalThis, "queueMicrotask", (task: () => void) => void resolve().then(() => task()));
}
