// How commands read the files that they are given.

import { close, open, read } from "libsos";
import type { Invocation } from "../builtin.ts";
import { orConsole } from "./paths.ts";

export const NEWLINE = 10;

const buffer = new Uint8Array(256 * 1024);

/** Hands `take` the rest of a file, piece by piece, until it answers false. */
export function readPieces(descriptor: number, take: (piece: Uint8Array) => unknown): void {
  for (let count; (count = read(descriptor, buffer)) > 0;) {
    if (take(buffer.subarray(0, count)) === false) return;
  }
}

export function withFile(descriptor: number, use: (descriptor: number) => void): void {
  try {
    use(descriptor);
  } finally {
    close(descriptor);
  }
}

/** Opens each operand in turn. None, or "-", means standard input. */
export function eachInput(
  invocation: Invocation,
  use: (descriptor: number, name: string) => void,
): void {
  for (const name of invocation.operands.length > 0 ? invocation.operands : ["-"]) {
    invocation.attempt(name, () => {
      if (name === "-") use(invocation.descriptors[0], name);
      else withFile(open(orConsole(name)), (descriptor) => use(descriptor, name));
    });
  }
}

/** Hands `take` each line with its line end, if it has one, until it answers false. */
export function readLines(
  descriptor: number,
  take: (line: Uint8Array) => unknown,
  beforeReading: () => void,
): void {
  let parts: Uint8Array[] = [];
  readPieces(descriptor, (piece) => {
    for (let start = 0; start < piece.length;) {
      const end = piece.indexOf(NEWLINE, start) + 1 || piece.length;
      parts.push(piece.slice(start, start = end));
      if (piece[end - 1] !== NEWLINE) break;
      const line = concat(parts);
      parts = [];
      if (take(line) === false) return false;
    }
    beforeReading();
  });
  if (parts.length > 0) take(concat(parts));
}

export function concat(parts: Uint8Array[]): Uint8Array {
  if (parts.length === 1) return parts[0]!;
  const whole = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}
