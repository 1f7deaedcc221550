// The small C structures that calls exchange with their callers. All are little-endian.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";

export const SECOND = 1e9;
export const MILLISECOND = 1e6;
export const MICROSECOND = 1e3;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export function encode(text: string): Uint8Array {
  return encoder.encode(text);
}

export function decode(bytes: Uint8Array): string {
  return decoder.decode(bytes);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** An unsigned 64-bit field, exact up to 2^53. */
export function getWord(view: DataView, at: number): number {
  return view.getUint32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

export function getLong(view: DataView, at: number): number {
  return view.getInt32(at + 4, true) * 2 ** 32 + view.getUint32(at, true);
}

export function setWord(view: DataView, at: number, value: number): void {
  view.setInt32(at, value | 0, true);
  view.setInt32(at + 4, Math.floor(value / 2 ** 32) | 0, true);
}

/** Consecutive 64-bit fields. */
export function words(...values: (number | bigint)[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(values.length * 8));
  values.forEach((value, index) => {
    if (typeof value === "bigint") view.setBigUint64(index * 8, value, true);
    else setWord(view, index * 8, value);
  });
  return new Uint8Array(view.buffer);
}

/** Consecutive 32-bit fields. */
export function ints(...values: number[]): Uint8Array {
  return new Uint8Array(Int32Array.from(values).buffer);
}

export function concat(parts: readonly Uint8Array[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** The strings side by side, each followed by a zero byte. */
export function pack(strings: readonly Uint8Array[]): Uint8Array {
  const packed = new Uint8Array(strings.reduce((sum, text) => sum + text.length + 1, 0));
  let at = 0;
  for (const text of strings) {
    packed.set(text, at);
    at += text.length + 1;
  }
  return packed;
}

export function unpack(packed: Uint8Array): Uint8Array[] {
  const strings: Uint8Array[] = [];
  for (let at = 0, end; (end = packed.indexOf(0, at)) >= 0; at = end + 1) {
    strings.push(packed.subarray(at, end));
  }
  return strings;
}

/** The bytes before the first zero, or all of them. */
export function untilZero(bytes: Uint8Array): Uint8Array {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

export async function readView(caller: Caller, address: number, size: number): Promise<DataView> {
  return viewOf(await caller.read(address, size));
}

/** Linux cuts times to this, about 292 years. Beyond 104 days they are exact to a microsecond. */
const MAX_TIME = 2 ** 63;

/** A `timespec` (`unit` 1) or a `timeval` (`unit` MICROSECOND) in nanoseconds, less `origin` seconds. */
export function getTime(view: DataView, at: number, unit: number, origin: number = 0): number {
  const seconds = getLong(view, at);
  const rest = getLong(view, at + 8) * unit;
  if (seconds < 0 || rest < 0 || rest >= SECOND) throw new Failure(Errno.EINVAL);
  return Math.min((seconds - origin) * SECOND + rest, MAX_TIME);
}

/** The two fields of a `timespec` or a `timeval`. */
export function timeFields(nanoseconds: number, unit: number): [number, number] {
  const rest = nanoseconds % SECOND;
  return [Math.round((nanoseconds - rest) / SECOND), Math.floor(rest / unit)];
}

export function hex(value: number | bigint): string {
  return `0x${value.toString(16)}`;
}

/** `text`, cut so that its UTF-8 fits in `bytes`. */
export function clip(text: string, bytes: number): string {
  if (text.length * 3 <= bytes) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);
}
