// The first line of a `#!` script.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";

const MAX_LINE = 256;
const [HASH, BANG, NEWLINE, RETURN, SPACE, TAB] = [35, 33, 10, 13, 32, 9] as const;

export function isScript(start: Uint8Array): boolean {
  return start[0] === HASH && start[1] === BANG;
}

function isBlank(byte: number): boolean {
  return byte === SPACE || byte === TAB || byte === RETURN;
}

function trim(text: Uint8Array): Uint8Array {
  const first = text.findIndex((byte) => !isBlank(byte));
  return text.subarray(Math.max(first, 0), text.findLastIndex((byte) => !isBlank(byte)) + 1);
}

/** The interpreter and, if the line goes on, all the rest of it as one argument. */
export function parseScriptLine(start: Uint8Array): [Uint8Array, ...Uint8Array[]] {
  const head = start.subarray(2, MAX_LINE);
  const end = head.findIndex((byte) => byte === NEWLINE || byte === 0);
  const line = trim(end < 0 ? head : head.subarray(0, end));
  const gap = line.findIndex(isBlank);
  if (line.length === 0) throw new Failure(Errno.ENOEXEC, "the #! line names no interpreter");
  if (gap >= 0) return [line.subarray(0, gap), trim(line.subarray(gap))];
  if (end < 0 && start.length >= MAX_LINE) {
    throw new Failure(Errno.ENOEXEC, `the #! line is longer than ${MAX_LINE} bytes`);
  }
  return [line];
}
