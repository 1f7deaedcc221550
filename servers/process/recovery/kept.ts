// Objects whose changes are noticed, and their translation to and from a list of entries. The
// journal stores those entries, so that a manager that has crashed finds its records again.
//
// All that can be reached from the root is saved. Whatever changes afterwards must be a `Kept`, a
// `KeptSet`, a `KeptMap`, or made by `kept`. Any other object is frozen when it is first saved, so
// a change that would be missed fails at once. A saved class has no `#private` fields.

type Fields = Record<string, unknown>;

/** A number, string or boolean as it is; null for undefined; `[id]` for an object. */
type Encoded = number | string | boolean | null | [number] | { big: string } | { bytes: string };

/** A new object with its contents, or one key's new value, or a key that is gone. */
export type Entry =
  | [id: number, kind: string, watched: boolean, contents: Encoded[]]
  | [id: number, key: Encoded, value: Encoded]
  | [id: number, key: Encoded];

export interface KeptClass {
  readonly prototype: Kept;
  /** The fields that are not saved, as they start again. */
  transient(): Fields;
}

const watched = new WeakSet<object>();
/** The objects that have been saved. Only their changes are of interest. */
let ids = new WeakMap<object, number>();
let lastId = 0;
let changes: [target: object, key: unknown][] = [];

function note(target: object, key: unknown): void {
  if (ids.has(target)) changes.push([target, key]);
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
    if (this.has(member)) note(this, member);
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
    if (this.has(key)) note(this, key);
    return super.delete(key);
  }

  override clear(): void {
    for (const key of this.keys()) this.delete(key);
  }
}

export function hasChanges(): boolean {
  return changes.length > 0;
}

export class Translator {
  readonly #kinds = new Map<object, { name: string; transient: Fields }>();
  /** Objects that have an id, and no entry yet. */
  #unsaved: object[] = [];

  constructor(private readonly classes: Record<string, KeptClass>) {
    const builtIn = { record: Object, array: Array, set: KeptSet, map: KeptMap };
    for (const [name, { prototype }] of Object.entries(builtIn)) {
      this.#kinds.set(prototype, { name, transient: {} });
    }
    for (const [name, saved] of Object.entries(classes)) {
      this.#kinds.set(saved.prototype, { name, transient: saved.transient() });
    }
  }

  /** The entries that make `root` from nothing. */
  whole(root: object): Entry[] {
    [ids, lastId, changes] = [new WeakMap(), 0, []];
    this.#encode(root);
    return this.#newObjects();
  }

  /** The entries for what has changed since this or `whole` was last called. */
  changed(): Entry[] {
    const entries: Entry[] = [];
    for (const [target, key] of changes.splice(0)) {
      const id = ids.get(target)!;
      if (target instanceof Set || target instanceof Map) {
        if (target.has(key)) {
          const value = target instanceof Map ? this.#encode(target.get(key)) : null;
          entries.push([id, this.#encode(key), value]);
        } else if (typeof key !== "object" || ids.has(key!)) entries.push([id, this.#encode(key)]);
      } else if (!Object.hasOwn(this.#kindOf(target).transient, key as string)) {
        entries.push([id, key as string, this.#encode((target as Fields)[key as string])]);
      }
    }
    return this.#newObjects().concat(entries);
  }

  /** The root, from the entries of one `whole` and of every `changed` after it. */
  restore(entries: Entry[]): unknown {
    const objects = new Map<number, object>();
    const decode = (value: Encoded): unknown => {
      if (typeof value !== "object" || value === null) return value ?? undefined;
      if (Array.isArray(value)) return objects.get(value[0]);
      return "big" in value ? BigInt(value.big) : Uint8Array.fromBase64(value.bytes);
    };
    for (const entry of entries) {
      if (entry.length === 4) objects.set(entry[0], this.#blank(entry[1], entry[2]));
    }
    for (const entry of entries) {
      const target = objects.get(entry[0])!;
      if (entry.length === 4) {
        const contents = entry[3].map(decode);
        if (target instanceof Set) contents.forEach((member) => target.add(member));
        else if (Array.isArray(target)) contents.forEach((item) => target.push(item));
        else for (let at = 0; at < contents.length;) put(target, contents[at++], contents[at++]);
        continue;
      }
      const key = decode(entry[1]);
      if (target instanceof Set || (target instanceof Map && entry.length === 2)) {
        target.delete(key);
      }
      if (entry.length === 3) put(target, key, decode(entry[2]));
    }
    return objects.get(1);
  }

  #kindOf(target: object): { name: string; transient: Fields } {
    const kind = this.#kinds.get(Object.getPrototypeOf(target));
    if (!kind) throw new TypeError(`a ${target.constructor.name} cannot be saved`);
    return kind;
  }

  #encode(value: unknown): Encoded {
    if (typeof value === "bigint") return { big: String(value) };
    if (value instanceof Uint8Array) return { bytes: value.toBase64() };
    if (typeof value === "function") throw new TypeError("a function cannot be saved");
    if (typeof value !== "object" || value === null) return (value ?? null) as Encoded;
    let id = ids.get(value);
    if (id === undefined) {
      ids.set(value, id = ++lastId);
      this.#unsaved.push(value);
    }
    return [id];
  }

  #newObjects(): Entry[] {
    const entries: Entry[] = [];
    for (const target of this.#unsaved) {
      const { name, transient } = this.#kindOf(target);
      const contents: Encoded[] = [];
      if (target instanceof Set || Array.isArray(target)) {
        for (const member of target) contents.push(this.#encode(member));
      } else if (target instanceof Map) {
        for (const [key, value] of target) contents.push(this.#encode(key), this.#encode(value));
      } else {
        for (const key of Object.keys(target)) {
          if (!(key in transient)) contents.push(key, this.#encode((target as Fields)[key]));
        }
      }
      const isWatched = watched.has(target);
      if (!isWatched) Object.freeze(target);
      entries.push([ids.get(target)!, name, isWatched, contents]);
    }
    this.#unsaved = [];
    return entries;
  }

  #blank(kind: string, isWatched: boolean): object {
    if (kind === "set") return new KeptSet();
    if (kind === "map") return new KeptMap();
    const saved = this.classes[kind];
    const blank = kind === "array" ? [] : Object.create(saved?.prototype ?? Object.prototype);
    Object.assign(blank, saved?.transient());
    return isWatched ? kept(blank) : blank;
  }
}

function put(target: object, key: unknown, value: unknown): void {
  if (target instanceof Set) target.add(key);
  else if (target instanceof Map) target.set(key, value);
  else (target as Fields)[key as string] = value;
}
