// Notices every change to a user's state, which is made of plain objects, arrays, Maps and Sets.
//
// An object or an array that enters the state is stored there as a proxy. A Map or a Set cannot be
// put behind a proxy, so it is given another prototype instead. Either way it is then *watched*.
// Its parts are watched in turn. The code that made a new object can still change it unnoticed, by
// its own name. That is safe until the call ends, because a new object is then saved whole.

import { isScalar } from "./json.ts";
import type { ObjectModel } from "./object_store.ts";

type Fields = Record<string | symbol, unknown>;

/** Called just before a change is made. It may throw to prevent the change. */
export type Listener = (target: object, key: unknown, removed: boolean) => void;

const SEARCHES = new Set<unknown>(["includes", "indexOf", "lastIndexOf"]);
const EMPTY: Record<string, () => object> = {
  object: () => ({}),
  dictionary: () => Object.create(null),
  array: () => [],
  map: () => new Map(),
  set: () => new Set(),
};

export class Watcher implements ObjectModel {
  /** The watched form of an object, and of that form itself. */
  readonly #watched = new WeakMap<object, object>();
  /** What lies behind each proxy. */
  readonly #targets = new WeakMap<object, Fields>();
  /** Watched objects whose parts are not yet. A list, since a chain can be deeper than the stack. */
  readonly #pending: object[] = [];
  readonly #kinds: Map<object | null, string>;
  readonly #prototypes: Record<string, object>;
  readonly #traps: ProxyHandler<Fields>;

  constructor(listener: Listener) {
    const watch = <Value>(value: Value): Value => this.watch(value);
    /** A key that is looked for must be in the form in which it was stored. */
    const stored = (key: unknown): unknown => this.#watched.get(key as object) ?? key;
    this.#traps = trapsFor(listener, watch, stored);
    const [map, set] = [mapFor(listener, watch, stored), setFor(listener, watch, stored)];
    this.#prototypes = { map, set };
    this.#kinds = new Map<object | null, string>([
      ...Object.entries(EMPTY).map(([kind, make]) =>
        [Object.getPrototypeOf(make()), kind] as const
      ),
      [map, "map"],
      [set, "set"],
    ]);
  }

  /** The watched form of a value, with all that it reaches in its watched form too. */
  watch<Value>(value: Value): Value {
    const watched = this.#watchOne(value);
    this.#watchPending();
    return watched;
  }

  #watchOne<Value>(value: Value): Value {
    if (typeof value === "function" || typeof value === "symbol") throw unfit(typeof value);
    if (isScalar(value)) return value;
    const target = value as Fields;
    let watched = this.#watched.get(target);
    if (watched) return watched as Value;
    const kind = this.kindOf(target);
    if (!Object.isExtensible(target)) throw unfit("frozen or sealed object");
    if (kind in this.#prototypes) watched = Object.setPrototypeOf(target, this.#prototypes[kind]!);
    else this.#targets.set(watched = new Proxy(target, this.#traps), target);
    this.#watched.set(target, watched!).set(watched!, watched!);
    this.#pending.push(watched!);
    return watched as Value;
  }

  kindOf(target: object): string {
    const kind = this.#kinds.get(Object.getPrototypeOf(target));
    if (kind === undefined) throw unfit(target.constructor?.name ?? "class's instance");
    return kind;
  }

  create(kind: string): object {
    return this.watch(EMPTY[kind]!());
  }

  track(watched: object): void {
    this.#pending.push(watched);
    this.#watchPending();
  }

  #watchPending(): void {
    while (this.#pending.length > 0) this.#watchParts(this.#pending.pop()!);
  }

  /** Puts the parts of an object into their watched forms, without telling the listener. */
  #watchParts(watched: object): void {
    if (watched instanceof Map) {
      const entries = [...watched];
      if (entries.flat().every((part) => this.#isReady(part))) return;
      Map.prototype.clear.call(watched);
      for (const [key, value] of entries) {
        Map.prototype.set.call(watched, this.#watchOne(key), this.#watchOne(value));
      }
    } else if (watched instanceof Set) {
      const members = [...watched];
      if (members.every((member) => this.#isReady(member))) return;
      Set.prototype.clear.call(watched);
      for (const member of members) Set.prototype.add.call(watched, this.#watchOne(member));
    } else {
      const target = this.#targets.get(watched)!;
      for (const key of Object.keys(target)) target[key] = this.#watchOne(target[key]);
    }
  }

  /** Refilling a collection upsets an iteration over it, so that is done only where it must be. */
  #isReady(part: unknown): boolean {
    return Object.is(this.#watchOne(part), part);
  }
}

function unfit(what: string): TypeError {
  return new TypeError(
    `retained state cannot hold a ${what}; use plain objects, arrays, Maps, Sets and primitives`,
  );
}

/** Dates and bytes are saved by value, so as keys they would not be found again. */
function asKey(key: unknown): unknown {
  if (key instanceof Date || key instanceof Uint8Array) throw unfit("Date or Uint8Array as a key");
  return key;
}

type Convert = (value: unknown) => unknown;

function trapsFor(listener: Listener, watch: Convert, stored: Convert): ProxyHandler<Fields> {
  return {
    get(target, key) {
      if (!SEARCHES.has(key) || !Array.isArray(target)) return target[key];
      const search = target[key] as (...args: unknown[]) => unknown;
      return (item: unknown, ...rest: unknown[]) => {
        // In an array that is not saved yet, an item may still be in its own form.
        const wanted = Array.prototype.includes.call(target, item) ? item : stored(item);
        return search.call(target, wanted, ...rest);
      };
    },
    set(target, key, value, proxy) {
      if (typeof key === "symbol") throw unfit("symbol");
      const watched = watch(value);
      if (Array.isArray(target) && key === "length") {
        for (let at = value; at < target.length; at++) listener(proxy, String(at), true);
      }
      listener(proxy, key, false);
      if (key !== "__proto__") target[key] = watched;
      else Object.defineProperty(target, key, { ...ORDINARY_FIELD, value: watched });
      return true;
    },
    deleteProperty(target, key) {
      if (Object.hasOwn(target, key)) listener(stored(target) as object, key, true);
      return delete target[key];
    },
    defineProperty: () => false,
    setPrototypeOf: () => false,
    preventExtensions: () => false,
  };
}

const ORDINARY_FIELD = { writable: true, enumerable: true, configurable: true };

function mapFor(listener: Listener, watch: Convert, stored: Convert): object {
  return class WatchedMap extends Map {
    override has(key: unknown): boolean {
      return super.has(key) || super.has(stored(key));
    }

    override get(key: unknown): unknown {
      return super.get(super.has(key) ? key : stored(key));
    }

    override set(key: unknown, value: unknown): this {
      [key, value] = [super.has(key) ? key : watch(asKey(key)), watch(value)];
      listener(this, key, false);
      return super.set(key, value);
    }

    override delete(key: unknown): boolean {
      if (!super.has(key)) key = stored(key);
      if (super.has(key)) listener(this, key, true);
      return super.delete(key);
    }

    override clear(): void {
      for (const key of this.keys()) this.delete(key);
    }

    // The built-in forms of these two would not go through `set`.

    ["getOrInsert" as string](key: unknown, value: unknown): unknown {
      return (this.has(key) ? this : this.set(key, value)).get(key);
    }

    ["getOrInsertComputed" as string](key: unknown, make: Convert): unknown {
      return (this.has(key) ? this : this.set(key, make(key))).get(key);
    }
  }.prototype;
}

function setFor(listener: Listener, watch: Convert, stored: Convert): object {
  return class WatchedSet extends Set {
    override has(member: unknown): boolean {
      return super.has(member) || super.has(stored(member));
    }

    override add(member: unknown): this {
      if (this.has(member)) return this;
      member = watch(asKey(member));
      listener(this, member, false);
      return super.add(member);
    }

    override delete(member: unknown): boolean {
      if (!super.has(member)) member = stored(member);
      if (super.has(member)) listener(this, member, true);
      return super.delete(member);
    }

    override clear(): void {
      for (const member of this) this.delete(member);
    }
  }.prototype;
}
