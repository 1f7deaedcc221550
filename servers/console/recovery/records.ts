// What the console keeps across a crash: the terminal's state, and its latest reads and writes.
//
// A read or a write can come twice for two reasons. This server may restart, or its client, the file
// server, may restart and call again. So the client names each with an id of its own, and the
// console remembers the latest few by that id, whether they have been answered or not.

import { Journal } from "../../../libsos/recovery/journal.ts";
import type { State } from "./state.ts";

const Table = { state: 0, reads: 1, writes: 2 } as const;
const MAX_READS = 8;
const MAX_WRITES = 32;

/** A table that holds only the values that were set last. */
class Recent<Value extends string | number> {
  readonly #values: Map<number, Value>;

  constructor(
    private readonly journal: Journal,
    private readonly table: number,
    private readonly limit: number,
  ) {
    const records = [...journal.restore<[value: Value, stamp: number]>(table)];
    records.sort(([, a], [, b]) => a[1] - b[1]);
    this.#values = new Map(records.map(([id, [value]]) => [id, value]));
  }

  get(id: number): Value | undefined {
    return this.#values.get(id);
  }

  set(id: number, value: Value): void {
    const { journal, table } = this;
    this.#values.delete(id);
    this.#values.set(id, value);
    if (typeof value === "number") journal.put(table, id, value, journal.newId());
    else journal.putValue(table, id, [value, journal.newId()]);
    if (this.#values.size <= this.limit) return;
    const [oldest] = this.#values.keys();
    this.#values.delete(oldest!);
    journal.remove(table, oldest!);
  }
}

export class Records {
  readonly state: State;
  /** The data that each read was given, a byte to a character. */
  readonly reads: Recent<string>;
  /** How many bytes of each write have been printed. */
  readonly writes: Recent<number>;
  readonly #journal: Journal;
  #savedState = "";

  constructor(memory: Uint8Array, initialState: () => State) {
    const journal = this.#journal = new Journal(memory);
    this.state = journal.restore<State>(Table.state).get(0) ?? initialState();
    this.reads = new Recent(journal, Table.reads, MAX_READS);
    this.writes = new Recent(journal, Table.writes, MAX_WRITES);
  }

  commit(): void {
    const json = JSON.stringify(this.state);
    if (json !== this.#savedState) this.#journal.putJson(Table.state, 0, this.#savedState = json);
    this.#journal.commit();
  }
}
