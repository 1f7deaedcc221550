// Keeps a graph of objects in a journal's history: all that can be reached from one root.
//
// Each object gets an id, and is saved whole the first time that a commit reaches it. From then on
// its owner must report every change with `noteChange`, and a commit saves only the keys that were
// reported. Objects may be shared, and may form cycles.

import { Journal } from "./journal.ts";
import { decodeScalar, encodeScalar, isScalar, type Scalar } from "./json.ts";

type Fields = Record<string, unknown>;

/** `[id]` refers to an object. */
type Encoded = Scalar | [number];

/** A new object with its contents, or one key's new value, or a key that is gone. */
type Entry =
  | [id: number, kind: string, contents: Encoded[], isNew: 1]
  | [id: number, key: Encoded, value: Encoded]
  | [id: number, key: Encoded];

/** What sorts of object there are, and how their changes get reported. */
export interface ObjectModel {
  /** The name under which an object's class is saved. Throws if it cannot be saved. */
  kindOf(target: object): string;
  /** An empty object of that kind. */
  create(kind: string): object;
  /** Called when an object has been loaded, or is about to be saved whole. */
  track(target: object): void;
  /** An object whose keys are the fields of `target` that are not saved. */
  transientFields?(target: object): object | undefined;
}

export class ObjectStore<Root extends object> {
  readonly journal: Journal<Entry>;
  readonly #model: ObjectModel;
  readonly #ids = new WeakMap<object, number>();
  #lastId = 0;
  /** The objects that the history holds, by id. Only their changes are of interest. */
  #saved = new Map<number, object>();
  /** Objects that an entry refers to, and whose own entries are still to be made. */
  #reached: object[] = [];
  #changes: [target: object, key: unknown, removed: boolean][] = [];
  #root: Root | undefined;

  constructor(memory: Uint8Array, model: ObjectModel) {
    this.journal = new Journal(memory, () => this.#summary());
    this.#model = model;
  }

  /** Returns false if the object has not been saved yet, so that the change needs no entry. */
  noteChange(target: object, key: unknown, removed: boolean = false): boolean {
    if (!this.#isSaved(target)) return false;
    this.#changes.push([target, key, removed]);
    this.journal.changes++;
    return true;
  }

  commit(root: Root): void {
    const saved = this.#saved;
    if (this.#root !== root) this.#encode(this.#root = root);
    if (this.#changes.length > 0 || this.#reached.length > 0) this.#addChanges();
    try {
      this.journal.commit();
    } catch (error) {
      this.#saved = saved;
      throw error;
    }
  }

  /** Forgets everything, so that nothing is saved before the next commit. */
  clear(): void {
    this.journal.clear();
    [this.#saved, this.#reached, this.#changes, this.#root] = [new Map(), [], [], undefined];
  }

  /**
   * The root as of the last commit, if there was one. Objects that are still in the heap get their
   * old contents back in place, so this also undoes all changes since that commit.
   */
  load(): Root | undefined {
    this.journal.abort();
    const entries = this.journal.history();
    const inHeap = this.#saved;
    // While nothing counts as saved, filling the objects is not taken for a change.
    [this.#saved, this.#reached, this.#changes] = [new Map(), [], []];
    const objects = new Map<number, object>();
    for (const entry of entries) {
      if (entry.length !== 4) continue;
      const [id, kind] = entry;
      const target = inHeap.has(id) ? emptied(inHeap.get(id)!) : this.#model.create(kind);
      objects.set(id, target);
      this.#ids.set(target, id);
      this.#lastId = Math.max(this.#lastId, id);
    }
    const decode = (value: Encoded): unknown =>
      Array.isArray(value) ? objects.get(value[0]) : decodeScalar(value);
    for (const entry of entries) {
      const target = objects.get(entry[0])!;
      if (entry.length === 4) fill(target, entry[2].map(decode));
      else if (entry.length === 3) put(target, decode(entry[1]), decode(entry[2]));
      else remove(target, decode(entry[1]));
    }
    for (const target of objects.values()) this.#model.track(target);
    this.#saved = objects;
    return this.#root = entries[0] && objects.get(entries[0][0]) as Root;
  }

  #isSaved(target: object): boolean {
    return this.#saved.has(this.#ids.get(target)!);
  }

  #encode(value: unknown): Encoded {
    if (isScalar(value)) return encodeScalar(value);
    const target = value as object;
    let id = this.#ids.get(target);
    if (id === undefined) this.#ids.set(target, id = ++this.#lastId);
    if (!this.#saved.has(id)) {
      this.#saved.set(id, target);
      this.#reached.push(target);
    }
    return [id];
  }

  #addChanges(): void {
    const { journal } = this;
    // Removals are replayed too when the key has come back, because that moves it to the end.
    for (const [target, key, removed] of this.#changes.splice(0)) {
      const id = this.#ids.get(target)!;
      if (removed) {
        if (isScalar(key) || this.#isSaved(key as object)) journal.add([id, this.#encode(key)]);
      } else if (target instanceof Set) {
        if (target.has(key)) journal.add([id, this.#encode(key), null]);
      } else if (target instanceof Map) {
        if (target.has(key)) journal.add([id, this.#encode(key), this.#encode(target.get(key))]);
      } else if (Object.hasOwn(target, key as string) && !this.#isTransient(target, key)) {
        journal.add([id, this.#encode(key), this.#encode((target as Fields)[key as string])]);
      }
    }
    for (const entry of this.#newObjects()) journal.add(entry);
  }

  #isTransient(target: object, key: unknown): boolean {
    const transient = this.#model.transientFields?.(target);
    return transient !== undefined && Object.hasOwn(transient, key as string);
  }

  #summary(): Entry[] {
    this.#saved = new Map();
    this.#encode(this.#root);
    return this.#newObjects();
  }

  /** The entries of the objects that have been reached, and of those that they reach in turn. */
  #newObjects(): Entry[] {
    const entries: Entry[] = [];
    for (const target of this.#reached) {
      const kind = this.#model.kindOf(target);
      this.#model.track(target);
      const contents: Encoded[] = [];
      if (target instanceof Set || Array.isArray(target)) {
        for (const member of target) contents.push(this.#encode(member));
      } else if (target instanceof Map) {
        for (const [key, value] of target) contents.push(this.#encode(key), this.#encode(value));
      } else {
        const transient = this.#model.transientFields?.(target);
        for (const key of Object.keys(target)) {
          if (transient && Object.hasOwn(transient, key)) continue;
          contents.push(key, this.#encode((target as Fields)[key]));
        }
      }
      entries.push([this.#ids.get(target)!, kind, contents, 1]);
    }
    this.#reached = [];
    return entries;
  }
}

function emptied(target: object): object {
  if (target instanceof Set || target instanceof Map) target.clear();
  else if (Array.isArray(target)) target.length = 0;
  else for (const key of Object.keys(target)) remove(target, key);
  return target;
}

function fill(target: object, contents: unknown[]): void {
  if (target instanceof Set) contents.forEach((member) => target.add(member));
  else if (Array.isArray(target)) contents.forEach((item) => target.push(item));
  else for (let at = 0; at < contents.length; at += 2) put(target, contents[at], contents[at + 1]);
}

function put(target: object, key: unknown, value: unknown): void {
  if (target instanceof Set) target.add(key);
  else if (target instanceof Map) target.set(key, value);
  else (target as Fields)[key as string] = value;
}

function remove(target: object, key: unknown): void {
  if (target instanceof Set || target instanceof Map) target.delete(key);
  else delete (target as Fields)[key as string];
}
