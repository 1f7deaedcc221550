// The servers that sosh calls directly, for what ordinary programs have no need of.

import { connect, Errno, Failure, SYSTEM_CALLS } from "libsos";
import type { Received } from "../../libsos/abi/protocol.ts";
import { Process } from "../../libsos/protocol/process.ts";

export const manager = connect(Process, SYSTEM_CALLS);

export type ProcessRow = Received<typeof Process.methods.list.reply>;

/** The rows of a listing that is read a call at a time, until ENOENT. */
export function rowsOf<Row>(fetch: (cursor: number) => Row, next: (row: Row) => number): Row[] {
  const rows: Row[] = [];
  try {
    for (let cursor = 0;; cursor = next(rows.at(-1)!)) rows.push(fetch(cursor));
  } catch (error) {
    if (error instanceof Failure && error.code === Errno.ENOENT) return rows;
    throw error;
  }
}

/** The servers, then the processes. */
export function processRows(): ProcessRow[] {
  return rowsOf((cursor) => manager.list({ cursor }), (row) => row.next);
}
