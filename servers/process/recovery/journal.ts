// The manager's records in retained memory: two numbers that count as soon as they are stored, and
// then an object store.
//
// The other servers refuse a call when their journal is full. Any call may grow these records, so
// the manager goes on without saving them instead. That costs the restart, and nothing else.

import { Calls } from "../../../libsos/recovery/calls.ts";
import { LogFull } from "../../../libsos/recovery/log.ts";
import { ObjectStore } from "../../../libsos/recovery/object_store.ts";
import { type KeptClass, modelOf, reportChangesTo } from "./kept.ts";

const Header = { overflowed: 0, progress: 1, words: 2 } as const;

export class Journal<Root extends object> {
  readonly calls: Calls;
  readonly #header: Float64Array;
  readonly #store: ObjectStore<Root>;

  constructor(memory: Uint8Array, classes: Record<string, KeptClass>) {
    this.#header = new Float64Array(memory.buffer, memory.byteOffset, Header.words);
    this.#store = new ObjectStore(memory.subarray(this.#header.byteLength), modelOf(classes));
    this.calls = new Calls(this.#store.journal);
    reportChangesTo(this.#store);
  }

  /** Whether the records have outgrown the memory. */
  get overflowed(): boolean {
    return this.#header[Header.overflowed] !== 0;
  }

  /** How many orders have been sent. See turns.ts. */
  get progress(): number {
    return this.#header[Header.progress]!;
  }

  set progress(count: number) {
    this.#header[Header.progress] = count;
  }

  /** Counts an effect that is not in the records yet, so that its call's answer is saved. */
  noteEffect(): void {
    this.#store.journal.changes++;
  }

  load(): Root | undefined {
    return this.overflowed ? undefined : this.#store.load();
  }

  save(root: Root): void {
    try {
      if (!this.overflowed) this.#store.commit(root);
    } catch (error) {
      if (!(error instanceof LogFull)) throw error;
      this.#header[Header.overflowed] = 1;
    }
    if (this.overflowed) this.#store.clear();
    this.calls.endTurn();
  }
}
