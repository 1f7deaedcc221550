// The identities of files in namespaces.
//
// An identity is an inode number and a mount's index, and has room for few mounts. So namespaces
// all use the last index, and a table of rows tells their files apart: a row stands for one mount
// and the high bits of an inode number.

import { type Journal, type Pair, Table } from "../recovery/journal.ts";
import { identityAt, INODE_RANGE, MAX_MOUNTS } from "../tree/entry.ts";

const ROW_INODES = 2 ** 20;
const MAX_ROWS = INODE_RANGE / ROW_INODES;

export class Identities {
  /** By mount, then by high bits. */
  readonly #rows = new Map<number, Map<number, number>>();
  readonly #used = new Set<number>();
  #last = 0;

  constructor(private readonly journal: Journal) {
    for (const [row, [mount, high]] of journal.restore<Pair>(Table.identity)) {
      this.#note(mount, high, row);
    }
  }

  of(mount: number, inode: number): number {
    const high = Math.floor(inode / ROW_INODES);
    let row = this.#rows.get(mount)?.get(high);
    if (row === undefined) {
      do row = this.#last = (this.#last + 1) % MAX_ROWS; while (this.#used.has(row));
      this.#note(mount, high, row);
      this.journal.put(Table.identity, row, mount, high);
    }
    return identityAt(MAX_MOUNTS - 1, row * ROW_INODES + inode % ROW_INODES);
  }

  forget(mount: number): void {
    for (const row of this.#rows.get(mount)?.values() ?? []) {
      this.#used.delete(row);
      this.journal.remove(Table.identity, row);
    }
    this.#rows.delete(mount);
  }

  #note(mount: number, high: number, row: number): void {
    if (!this.#rows.has(mount)) this.#rows.set(mount, new Map());
    this.#rows.get(mount)!.set(high, row);
    this.#used.add(row);
    this.#last = row;
  }
}
