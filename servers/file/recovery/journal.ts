// The tables in which the file server keeps its state across a crash. The live objects are ordinary
// ones, and each records its own changes under a table and a key.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Journal as BaseJournal } from "../../../libsos/recovery/journal.ts";

export type { Pair, Saved } from "../../../libsos/recovery/journal.ts";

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
  written: 16,
  terminal: 17,
  standIn: 18,
  watch: 19,
  namespace: 20,
  identity: 21,
  nfsInodes: 22,
  nfsOwner: 23,
  socketPosition: 30,
  owner: 31,
} as const;
export type Table = (typeof Table)[keyof typeof Table];

export class Journal extends BaseJournal {
  /** Call before adding a record that a program can have many of. */
  requireRoom(code: number = Errno.ENOSPC): void {
    if (!this.hasRoom) throw new Failure(code, "the file server's tables are full");
  }
}
