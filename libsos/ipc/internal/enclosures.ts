// A server's side of the bytes that travel with a call. See abi/support/enclosures.ts.

import { type CapPointer, NO_CAP, WINDOW_START } from "../../abi/buffer.ts";
import {
  addressAt,
  Enclosed,
  ExcerptAt,
  MAX_OUTPUT_BYTES,
  OutputAt,
  setAddressAt,
} from "../../abi/support/enclosures.ts";
import { port } from "../../worker/port.ts";

const halves = new Int32Array(port.buffer, 0, WINDOW_START / 4);
const bytes = new Uint8Array(port.buffer, 0, WINDOW_START);
const OUTPUT_REPLY = Enclosed.output + OutputAt.reply;

// The worker that had this buffer before may have crashed with an output in it.
halves[OUTPUT_REPLY] = NO_CAP;

/** The reply object of the call that the excerpts are of. */
let subject: CapPointer = NO_CAP;

/** Call it before each receive, and once the caller's memory may have changed. */
export function dropExcerpts(): void {
  halves[Enclosed.count] = 0;
}

/** Says that a receive has brought a call. */
export function noteCall(reply: CapPointer): void {
  subject = reply;
}

/** The index of the call's excerpt that starts at `address`, or 0. */
function excerptAt(reply: CapPointer, address: number): number {
  if (reply !== subject) return 0;
  const end = Enclosed.excerpts + halves[Enclosed.count]! * ExcerptAt.size;
  for (let at = Enclosed.excerpts; at < end; at += ExcerptAt.size) {
    if (addressAt(halves, at + ExcerptAt.address) === address) return at;
  }
  return 0;
}

/** A view of the caller's `length` bytes at `address`, if they all came with its request. */
export function enclosedBytes(
  reply: CapPointer,
  address: number,
  length: number,
): Uint8Array | undefined {
  const at = excerptAt(reply, address);
  if (at === 0 || halves[at + ExcerptAt.length]! < length) return undefined;
  const start = 4 * (at + ExcerptAt.bytes);
  return bytes.subarray(start, start + length);
}

/** As `enclosedBytes`, for the bytes before a zero that is among the first `limit`. */
export function enclosedString(
  reply: CapPointer,
  address: number,
  limit: number,
): Uint8Array | undefined {
  const at = excerptAt(reply, address);
  if (at === 0) return undefined;
  const start = 4 * (at + ExcerptAt.bytes);
  const length = bytes.indexOf(0, start) - start;
  const isWhole = length >= 0 && length < Math.min(halves[at + ExcerptAt.length]!, limit);
  return isWhole ? bytes.subarray(start, start + length) : undefined;
}

/** Makes `data` the output of a call. False if it does not fit, or might meet a bad address. */
export function encloseOutput(reply: CapPointer, address: number, data: Uint8Array): boolean {
  const at = excerptAt(reply, address);
  if (at === 0 || halves[OUTPUT_REPLY] !== NO_CAP) return false;
  if (data.length > Math.min(halves[at + ExcerptAt.writable]!, MAX_OUTPUT_BYTES)) return false;
  bytes.set(data, 4 * (Enclosed.output + OutputAt.bytes));
  setAddressAt(halves, Enclosed.output + OutputAt.address, address);
  halves[Enclosed.output + OutputAt.length] = data.length;
  halves[OUTPUT_REPLY] = reply;
  return true;
}

/** A copy of the call's output, if it has one. */
export function outputOf(reply: CapPointer): { address: number; data: Uint8Array } | undefined {
  if (halves[OUTPUT_REPLY] !== reply) return undefined;
  const start = 4 * (Enclosed.output + OutputAt.bytes);
  return {
    address: addressAt(halves, Enclosed.output + OutputAt.address),
    data: bytes.slice(start, start + halves[Enclosed.output + OutputAt.length]!),
  };
}

/** Frees the output of a call, once it has been stored or is not wanted. */
export function dropOutput(reply: CapPointer): void {
  if (halves[OUTPUT_REPLY] === reply) halves[OUTPUT_REPLY] = NO_CAP;
}
