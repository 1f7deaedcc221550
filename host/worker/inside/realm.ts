// A record of every object that programs in one worker have in common, to tell whether a program
// has left any of them changed.
//
// The comparison runs after the program, which may have patched any prototype. So it calls only
// captured functions, and reads its lists by index.

import { inspect } from "./engine.ts";

const { defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf } = Reflect;
const { isExtensible, ownKeys } = Reflect;
const { hasOwn, is } = Object;
const GLOBAL = globalThis;

interface Shape {
  object: object;
  prototype: object | null;
  extensible: boolean;
  keys: PropertyKey[];
  properties: PropertyDescriptor[];
}

/** Values that lead to the shared objects which no global leads to. */
function samples(): unknown[] {
  const found: unknown[] = [];
  const collect = (...values: unknown[]): string => (found.push(values), "");
  for (
    const hook of ["Deno.customInspect", "Deno.privateCustomInspect", "nodejs.util.inspect.custom"]
  ) {
    for (const colors of [false, true]) inspect({ [Symbol.for(hook)]: collect }, { colors });
  }
  const formatter = Error.prepareStackTrace;
  Error.prepareStackTrace = collect;
  found.push(formatter, new Error().stack);
  Error.prepareStackTrace = formatter;
  const url = new URL("a:b?c=d");
  const segments = new Intl.Segmenter().segment("");
  const iterables = [[], "", new Map(), new Set(), url.searchParams, segments];
  return [
    ...found,
    ...iterables.map((iterable) => iterable[Symbol.iterator]()),
    ...["".matchAll(/(?:)/g), Iterator.from({ next: () => ({ done: true, value: 0 }) })],
    ...[[].values().drop(0), segments, url, url.searchParams],
    ...[async function () {}, function* () {}, async function* () {}],
    ...[new DOMException(), new TextDecoder(), new TextEncoder()],
  ];
}

function isUnchanged({ object, prototype, extensible, keys, properties }: Shape): boolean {
  if (getPrototypeOf(object) !== prototype || isExtensible(object) !== extensible) return false;
  const keysNow = ownKeys(object);
  if (keysNow.length !== keys.length) return false;
  for (let index = 0; index < keys.length; index++) {
    if (keysNow[index] !== keys[index]) return false;
  }
  for (let index = 0; index < keys.length; index++) {
    const now = getOwnPropertyDescriptor(object, keys[index]!)!;
    const then = properties[index]!;
    if (
      !is(now.value, then.value) || now.get !== then.get || now.set !== then.set ||
      now.writable !== then.writable || now.enumerable !== then.enumerable ||
      now.configurable !== then.configurable
    ) return false;
  }
  return true;
}

export class RealmRecord {
  /** Object.prototype is first: while it has no new key, a descriptor can be read safely. */
  readonly #shapes: Shape[] = [];
  readonly #global: Shape;
  readonly #globalKeys: Record<PropertyKey, true> = Object.create(null);

  constructor() {
    const objects = new Set<unknown>([Object.prototype, GLOBAL, samples()]);
    for (const object of objects as Set<object>) {
      if (Object(object) !== object) continue;
      const keys = ownKeys(object);
      const properties = keys.map((key) => getOwnPropertyDescriptor(object, key)!);
      const prototype = getPrototypeOf(object);
      this.#shapes.push({ object, prototype, extensible: isExtensible(object), keys, properties });
      objects.add(prototype);
      for (const { value, get, set } of properties) objects.add(value).add(get).add(set);
    }
    this.#global = this.#shapes[1]!;
    for (const key of this.#global.keys) this.#globalKeys[key] = true;
  }

  /** Every program sets globals, so those are put back. False if anything else has changed. */
  restore(): boolean {
    const shapes = this.#shapes;
    if (!isUnchanged(shapes[0]!)) return false;
    const keysNow = ownKeys(GLOBAL);
    for (let index = 0; index < keysNow.length; index++) {
      if (!hasOwn(this.#globalKeys, keysNow[index]!)) deleteProperty(GLOBAL, keysNow[index]!);
    }
    const { keys, properties } = this.#global;
    for (let index = 0; index < keys.length; index++) {
      defineProperty(GLOBAL, keys[index]!, properties[index]!);
    }
    for (let index = 1; index < shapes.length; index++) {
      if (!isUnchanged(shapes[index]!)) return false;
    }
    return true;
  }
}
