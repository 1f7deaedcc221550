// The journal keeps the server's state in retained memory, so that a restart finds it as it was at
// the last commit. The live objects are ordinary ones; each logs its changes under a table and a key.
//
//   | header | first log ........ end | unpublished |      | second log |
//
// A commit publishes by one store to `end`. When the log has grown enough, the latest record of each
// key is copied to the other log and `end` moves there, so a crash at any step leaves a whole state.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";

export const Table = {
  inode: 0,
  name: 1,
  page: 2,
  queue: 3,
  entry: 4,
  openFile: 5,
  offset: 6,
  channel: 7,
  interest: 8,
  locks: 9,
  client: 10,
  descriptor: 11,
  handle: 12,
  input: 13,
  progress: 14,
  outcome: 15,
  written: 16,
  terminal: 17,
  permissions: 18,
  watch: 19,
  namespace: 20,
  identity: 21,
} as const;
export type Table = (typeof Table)[keyof typeof Table];

/** An object whose record is whatever `save` returns at the next commit, as JSON. */
export interface Saved {
  readonly id: number;
  save(): unknown;
}

/** What `put` stored. Hot records are pairs of numbers, which need no encoding. */
export type Pair = [number, number];

const VERSION = 1;
const WORD_BYTES = 8;
const Header = { version: 0, end: 1, lastId: 2, words: 3 } as const;
/** A record is four words. Text follows them, and `first` is then its length in bytes. */
const Field = { tag: 0, key: 1, first: 2, second: 3, words: 4 } as const;
const Form = { removed: 0, pair: 1, text: 2, bits: 2, mask: 3 } as const;
const SMALLEST_LOG_WORDS = (1 << 20) / WORD_BYTES;

const encoder = new TextEncoder();

export class Journal {
  /** Rises with every change, so that a call can tell whether it made any. */
  changes = 0;
  readonly #bytes: Uint8Array;
  readonly #words: Float64Array;
  readonly #logWords: number;
  readonly #dirty = new Map<Saved, Table>();
  #restored: Map<number, unknown>[];
  #afterCommit: (() => void)[] = [];
  #start: number;
  #next: number;
  /** The length of the log when it was last compacted. */
  #liveWords = 0;
  #compactAt = 0;

  constructor(memory: Uint8Array) {
    this.#bytes = memory;
    const words = new Float64Array(memory.buffer, memory.byteOffset, memory.length / WORD_BYTES);
    this.#words = words;
    this.#logWords = Math.floor((words.length - Header.words) / 2);
    if (words[Header.version] === 0) {
      words[Header.end] = Header.words;
      words[Header.version] = VERSION;
    } else if (words[Header.version] !== VERSION) {
      throw new Error(`the retained state has version ${words[Header.version]}, not ${VERSION}`);
    }
    this.#next = words[Header.end]!;
    this.#start = this.#next < Header.words + this.#logWords ? Header.words : this.#otherLog(true);
    this.#restored = this.#compact().map((places) => {
      const live = places.entries().filter(([, at]) => this.#formAt(at) !== Form.removed);
      return new Map(live.map(([key, at]) => [key, this.#decode(at)]));
    });
  }

  /** The records that a table held at the last commit. Each table can be taken once. */
  restore<Value>(table: Table): Map<number, Value> {
    const records = this.#restored[table]!;
    this.#restored[table] = new Map();
    return records as Map<number, Value>;
  }

  /** A positive number that was never given before, not even in a run that crashed. */
  newId(): number {
    return ++this.#words[Header.lastId]!;
  }

  put(table: Table, key: number, first: number, second: number = 0): void {
    this.#append(table, Form.pair, key, first, second);
  }

  putValue(table: Table, key: number, value: unknown): void {
    const text = JSON.stringify(value);
    const at = (this.#next + Field.words) * WORD_BYTES;
    const { written } = encoder.encodeInto(text, this.#bytes.subarray(at, at + text.length * 3));
    this.#append(table, Form.text, key, written, 0);
    this.#next += Math.ceil(written / WORD_BYTES);
  }

  remove(table: Table, key: number): void {
    this.#append(table, Form.removed, key, 0, 0);
  }

  touch(table: Table, object: Saved): void {
    this.changes++;
    this.#dirty.set(object, table);
  }

  forget(table: Table, object: Saved): void {
    this.#dirty.delete(object);
    this.remove(table, object.id);
  }

  /** For what cannot be undone, such as closing a host file or reusing a page. */
  afterCommit(action: () => void): void {
    this.#afterCommit.push(action);
  }

  /** Call before adding a record that a program can have many of. */
  requireRoom(code: number = Errno.ENOSPC): void {
    if (this.#liveWords < this.#logWords / 2) return;
    if (this.#next - this.#start > this.#liveWords) this.#compactAt = 0;
    throw new Failure(code, "the file server's tables are full");
  }

  commit(): void {
    if (this.#dirty.size > 0) {
      this.#dirty.forEach((table, object) => this.putValue(table, object.id, object.save()));
      this.#dirty.clear();
    }
    this.#words[Header.end] = this.#next;
    if (this.#next >= this.#compactAt) this.#compact();
    if (this.#afterCommit.length === 0) return;
    const actions = this.#afterCommit;
    this.#afterCommit = [];
    for (const action of actions) action();
  }

  #append(table: Table, form: number, key: number, first: number, second: number): void {
    const words = this.#words;
    const at = this.#next;
    if (at + Field.words >= this.#start + this.#logWords) throw new Error("the journal is full");
    words[at + Field.tag] = table << Form.bits | form;
    words[at + Field.key] = key;
    words[at + Field.first] = first;
    words[at + Field.second] = second;
    this.#next = at + Field.words;
    this.changes++;
  }

  #otherLog(fromFirst: boolean = this.#start === Header.words): number {
    return Header.words + (fromFirst ? this.#logWords : 0);
  }

  #formAt(at: number): number {
    return this.#words[at + Field.tag]! & Form.mask;
  }

  #lengthAt(at: number): number {
    if (this.#formAt(at) !== Form.text) return Field.words;
    return Field.words + Math.ceil(this.#words[at + Field.first]! / WORD_BYTES);
  }

  #decode(at: number): unknown {
    const first = this.#words[at + Field.first]!;
    if (this.#formAt(at) === Form.pair) {
      return [first, this.#words[at + Field.second]];
    }
    const text = (at + Field.words) * WORD_BYTES;
    return JSON.parse(new TextDecoder().decode(this.#bytes.slice(text, text + first)));
  }

  /** Returns where the latest record of each key is in the log that it leaves. */
  #compact(): Map<number, number>[] {
    const words = this.#words;
    const tables = Object.values(Table).map(() => new Map<number, number>());
    // No key is deleted: in a large Map, setting and deleting one key over and over gets ever slower.
    for (let at = this.#start; at < this.#next; at += this.#lengthAt(at)) {
      tables[words[at + Field.tag]! >> Form.bits]!.set(words[at + Field.key]!, at);
    }
    const start = this.#otherLog();
    let end = start;
    for (const places of tables) {
      for (const at of places.values()) {
        if (this.#formAt(at) === Form.removed) continue;
        const length = this.#lengthAt(at);
        words.copyWithin(end, at, at + length);
        end += length;
      }
    }
    words[Header.end] = this.#next = end;
    this.#start = start;
    this.#liveWords = end - start;
    const growth = Math.max(2 * this.#liveWords, SMALLEST_LOG_WORDS);
    this.#compactAt = end + Math.min(growth, this.#logWords / 8);
    return tables;
  }
}
