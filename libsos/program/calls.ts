// The servers as a program reaches them, through its call table, and how their failures read.

import { SYSTEM_CALLS } from "../abi/buffer.ts";
import { Errno, errnoText, Failure } from "../abi/errno.ts";
import { type Client, connect } from "../ipc/client.ts";
import { borrow, release } from "../ipc/window.ts";
import { FileLinux } from "../protocol/file_linux.ts";

/** The most bytes that one call moves. */
export const CHUNK_BYTES = 256 << 10;

export const linux: Client<typeof FileLinux.methods> = connect(FileLinux, SYSTEM_CALLS);

/** Runs `calls`. A failure comes out naming `subject`, and with the stack that it lacked. */
export function about<Result>(subject: string | number, calls: () => Result): Result {
  try {
    return calls();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    const name = typeof subject === "number" ? `descriptor ${subject}` : subject;
    const detail = error.detail.startsWith(name)
      ? error.detail
      : `${name}: ${error.detail || errnoText(error.code)}`;
    const failure = new Failure(error.code, detail);
    Error.captureStackTrace(failure, about);
    throw failure;
  }
}

/** Types are not checked when a program is built, so a wrong one can get this far. */
export function wrongType(what: string, expected: string, value: unknown): TypeError {
  const kind = typeof value === "object" ? value?.constructor?.name ?? String(value) : typeof value;
  return new TypeError(`${what} must be ${expected}, not ${kind}`);
}

const encoder = new TextEncoder();

export function bytesOf(data: Uint8Array | string): Uint8Array {
  if (typeof data === "string") return encoder.encode(data);
  if (data instanceof Uint8Array) return data;
  throw wrongType("what is written", "a string or a Uint8Array", data);
}

/** A string that crosses as C's would silently end at a zero. */
export function cString(text: string): string {
  if (typeof text !== "string") throw wrongType("a path or an argument", "a string", text);
  if (text.includes("\0")) throw new Failure(Errno.EINVAL, "holds a zero character");
  return text;
}

/** Calls `use` with bytes of the window, which a server reaches with no further copy. */
export function withBlock<Result>(size: number, use: (block: Uint8Array) => Result): Result {
  const block = borrow(size);
  try {
    return use(block);
  } finally {
    release(block);
  }
}
