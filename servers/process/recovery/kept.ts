// The classes of the manager's records. They report their changes to the journal, so that a manager
// that has crashed finds its records again.
//
// All that can be reached from the root is saved. Whatever changes afterwards must be a `Kept`, a
// `KeptSet`, a `KeptMap`, or made by `kept`. Any other object is frozen when it is first saved, so
// a change that would be missed fails at once. A saved class has no `#private` fields.

import type { ObjectModel, ObjectStore } from "../../../libsos/recovery/object_store.ts";

type Fields = Record<string, unknown>;

export interface KeptClass {
  readonly prototype: Kept;
  /** The fields that are not saved, as they start again. */
  transient(): Fields;
}

const watched = new WeakSet<object>();
let store: ObjectStore<object> | undefined;

export function reportChangesTo(newStore: ObjectStore<object>): void {
  store = newStore;
}

function note(target: object, key: unknown, removed: boolean = false): void {
  store?.noteChange(target, key, removed);
}

const WATCHER: ProxyHandler<Fields> = {
  set(fields, key: string, value, proxy) {
    if (fields[key] !== value) note(proxy, key);
    fields[key] = value;
    return true;
  },
};

/** A record or an array whose fields may be assigned. */
export function kept<Target extends object>(target: Target): Target {
  const proxy = new Proxy(target as Fields, WATCHER);
  watched.add(proxy);
  return proxy as Target;
}

export class Kept {
  static transient(): Fields {
    return {};
  }

  constructor() {
    return kept(this);
  }
}

export class KeptSet<Member> extends Set<Member> {
  override add(member: Member): this {
    if (!this.has(member)) note(this, member);
    return super.add(member);
  }

  override delete(member: Member): boolean {
    if (this.has(member)) note(this, member, true);
    return super.delete(member);
  }

  override clear(): void {
    for (const member of this) this.delete(member);
  }
}

export class KeptMap<Key, Value> extends Map<Key, Value> {
  override set(key: Key, value: Value): this {
    note(this, key);
    return super.set(key, value);
  }

  override delete(key: Key): boolean {
    if (this.has(key)) note(this, key, true);
    return super.delete(key);
  }

  override clear(): void {
    for (const key of this.keys()) this.delete(key);
  }
}

/** How to save and load these classes, the collections above, and plain records and arrays. */
export function modelOf(classes: Record<string, KeptClass>): ObjectModel {
  const makers: Record<string, () => object> = {
    record: () => ({}),
    array: () => [],
    keptRecord: () => kept({}),
    keptArray: () => kept([]),
    set: () => new KeptSet(),
    map: () => new KeptMap(),
  };
  const names = new Map<object, string>([[KeptSet.prototype, "set"], [KeptMap.prototype, "map"]]);
  const transients = new Map<object, Fields>();
  for (const [name, saved] of Object.entries(classes)) {
    makers[name] = () => kept(Object.assign(Object.create(saved.prototype), saved.transient()));
    names.set(saved.prototype, name);
    transients.set(saved.prototype, saved.transient());
  }
  return {
    kindOf(target: object): string {
      const prototype = Object.getPrototypeOf(target);
      if (prototype === Object.prototype) return watched.has(target) ? "keptRecord" : "record";
      if (prototype === Array.prototype) return watched.has(target) ? "keptArray" : "array";
      if (names.has(prototype)) return names.get(prototype)!;
      throw new TypeError(`a ${target.constructor.name} cannot be saved`);
    },
    create: (kind) => makers[kind]!(),
    track(target: object): void {
      if (!watched.has(target)) Object.freeze(target);
    },
    transientFields: (target) => transients.get(Object.getPrototypeOf(target)),
  };
}
