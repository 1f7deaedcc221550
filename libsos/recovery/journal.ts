// A server's records, in a log that is compacted as it grows. There are two ways to keep them.
//
// In *tables*, a record has a key, and a later record of that key replaces it. Compaction keeps the
// latest record of each key. This suits state that is a set of independent things, such as inodes.
//
// In the *history*, each entry describes a change, and a restart replays them all in order.
// Compaction asks the server for a summary: entries that make its present state from nothing. This
// suits changes that are short to describe and touch a lot, such as a fork.

import { Log, LogFull, type Place } from "./log.ts";

/** An object whose record is whatever `save` returns at the next commit, as JSON. */
export interface Saved {
  readonly id: number;
  save(): unknown;
}

/** What `put` stores. The hot records are pairs of numbers, which need no encoding. */
export type Pair = [number, number];

/** A server numbers its tables from 0. These are the library's own. */
export const OwnTable = { history: -1, calls: -2 } as const;
const LOWEST_TABLE = OwnTable.calls;

/** A record's tag in the log is twice its table, plus this if it says that its key is gone. */
const REMOVED = 1;
const ENTRIES_PER_RECORD = 1000;
const MIN_BYTES_BETWEEN_COMPACTIONS = 256 << 10;
/** A commit never leaves the log fuller than this, so that the next turn has room to append. */
const MAX_FILL = 3 / 4;

export class Journal<Entry = never> {
  /** Rises with every change, so that a call can tell whether it made any. */
  changes = 0;
  readonly #log: Log;
  readonly #summary: () => Iterable<Entry>;
  readonly #touched = new Map<Saved, number>();
  readonly #restored: Map<number, unknown>[];
  #entries: Entry[] = [];
  #afterCommit: (() => void)[] = [];
  #liveBytes = 0;
  /** A commit compacts the log once it holds more bytes than this. */
  #compactAt = 0;

  /** A journal that has a history needs a `summary`. */
  constructor(memory: Uint8Array, summary: () => Iterable<Entry> = () => []) {
    const log = this.#log = new Log(memory);
    this.#summary = summary;
    let liveBytes = 0;
    this.#restored = this.#latest().map((places) => {
      const records = new Map<number, unknown>();
      for (const [key, place] of places) {
        if (log.tagAt(place) & REMOVED) continue;
        records.set(key, this.#decode(place));
        liveBytes += log.sizeAt(place);
      }
      return records;
    });
    this.#planCompaction(liveBytes);
  }

  /** The most bytes that the records may take. A commit beyond that throws `LogFull`. */
  get capacity(): number {
    return Math.floor(this.#log.capacity * MAX_FILL);
  }

  /** Whether the records are well short of that. Ask before adding one that a client can multiply. */
  get hasRoom(): boolean {
    if (this.#liveBytes < this.#log.capacity / 2) return true;
    // Some may have been removed since they were counted. The next commit counts them again.
    if (this.#log.used > this.#liveBytes) this.#compactAt = 0;
    return false;
  }

  /** A positive number that was never given before, not even by a run that crashed. */
  newId(): number {
    return this.#log.newId();
  }

  /** The records that a table held when this journal was opened. Each table can be taken once. */
  restore<Value>(table: number): Map<number, Value> {
    const records = this.#restored[table - LOWEST_TABLE] ?? new Map();
    delete this.#restored[table - LOWEST_TABLE];
    return records as Map<number, Value>;
  }

  put(table: number, key: number, first: number, second: number = 0): void {
    this.changes++;
    this.#log.append(2 * table, key, first, second);
  }

  /** Stores a value as JSON. */
  putValue(table: number, key: number, value: unknown): void {
    this.putJson(table, key, JSON.stringify(value));
  }

  putJson(table: number, key: number, json: string): void {
    this.changes++;
    this.#log.appendText(2 * table, key, json);
  }

  remove(table: number, key: number): void {
    this.changes++;
    this.#log.append(2 * table + REMOVED, key, 0, 0);
  }

  /** Has the next commit save `object`, once, however often it changes until then. */
  touch(table: number, object: Saved): void {
    this.changes++;
    this.#touched.set(object, table);
  }

  forget(table: number, object: Saved): void {
    this.#touched.delete(object);
    this.remove(table, object.id);
  }

  /** Adds to the history. The entry is turned into JSON at the next commit. */
  add(entry: Entry): void {
    this.changes++;
    this.#entries.push(entry);
  }

  /** The history as of the last commit, oldest entry first. */
  history(): Entry[] {
    const records: Entry[][] = [];
    this.#log.forEach((place, tag) => {
      if (tag >> 1 === OwnTable.history) records.push(this.#decode(place) as Entry[]);
    });
    return records.flat();
  }

  /** For what cannot be undone, such as closing a host file or reusing a page. */
  afterCommit(action: () => void): void {
    this.#afterCommit.push(action);
  }

  /** Pass `mayCompact: false` while the server's state is in no shape to be summarised. */
  commit(mayCompact: boolean = true): void {
    if (this.#touched.size > 0) {
      this.#touched.forEach((table, object) => this.putValue(table, object.id, object.save()));
      this.#touched.clear();
    }
    const fits = this.#entries.length === 0 || this.#writeEntries();
    if (mayCompact && (!fits || this.#log.used > this.#compactAt)) this.#compact();
    else if (fits) this.#log.commit();
    else throw new LogFull();
    if (this.#afterCommit.length === 0) return;
    const actions = this.#afterCommit;
    this.#afterCommit = [];
    for (const action of actions) action();
  }

  /** Forgets all that was recorded since the last commit. */
  abort(): void {
    this.#log.abort();
    this.#touched.clear();
    [this.#entries, this.#afterCommit] = [[], []];
  }

  /** Forgets everything, committed or not. */
  clear(): void {
    this.abort();
    this.#log.clear();
  }

  #writeEntries(): boolean {
    const entries = this.#entries;
    this.#entries = [];
    try {
      this.#appendHistory(entries);
      return true;
    } catch (error) {
      if (error instanceof LogFull) return false;
      throw error;
    }
  }

  #appendHistory(entries: Entry[]): void {
    this.#log.appendText(2 * OwnTable.history, 0, JSON.stringify(entries));
  }

  #decode(place: Place): unknown {
    const bytes = this.#log.bytesAt(place);
    // A TextDecoder does not take shared memory, so the bytes are copied first.
    return bytes ? JSON.parse(new TextDecoder().decode(bytes.slice())) : this.#log.numbersAt(place);
  }

  /** For each table, where the latest record of each key is. That record may be a removal. */
  #latest(): Map<number, Place>[] {
    const tables: Map<number, Place>[] = [];
    // No key is deleted: in a large Map, setting and deleting one key over and over gets ever slower.
    this.#log.forEach((place, tag, key) => {
      if (tag >> 1 === OwnTable.history) return;
      (tables[(tag >> 1) - LOWEST_TABLE] ??= new Map()).set(key, place);
    });
    return tables;
  }

  #compact(): void {
    const log = this.#log;
    const live: Place[] = [];
    this.#latest().forEach((places) => {
      for (const place of places.values()) if (!(log.tagAt(place) & REMOVED)) live.push(place);
    });
    log.rewrite(live, () => {
      const entries: Entry[] = [];
      for (const entry of this.#summary()) {
        if (entries.push(entry) === ENTRIES_PER_RECORD) this.#appendHistory(entries.splice(0));
      }
      if (entries.length > 0) this.#appendHistory(entries);
      if (log.used > this.capacity) throw new LogFull();
    });
    this.#planCompaction(log.used);
  }

  /** The log may grow in proportion to what is live, so compaction costs a fixed amount a record. */
  #planCompaction(liveBytes: number): void {
    this.#liveBytes = liveBytes;
    const growth = Math.max(2 * liveBytes, MIN_BYTES_BETWEEN_COMPACTIONS);
    this.#compactAt = Math.min(liveBytes + Math.min(growth, this.#log.capacity / 8), this.capacity);
  }
}
