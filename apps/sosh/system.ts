// The servers that sosh calls directly, for what ordinary programs have no need of.

import { connect, Errno, Failure, SYSTEM_CALLS } from "libsos";
import type { Received } from "../../libsos/abi/protocol.ts";
import { Process } from "../../libsos/protocol/process.ts";
import { UsageError } from "./builtin.ts";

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

/** The server of that name, or undefined if `operand` is a number, and so names a process. */
export function serverNamed(operand: string): ProcessRow | undefined {
  if (/^[-+]?\d+$/.test(operand)) return undefined;
  const servers = processRows().filter((row) => row.server);
  const server = servers.find(({ name }) => name === operand);
  if (server) return server;
  const names = servers.map(({ name }) => name).join(", ");
  throw new UsageError(`'${operand}' is not a process id or a server; the servers are ${names}`);
}
