// The checksum that a recording keeps of each request to an outside device. It is part of the
// format: recordings of version 1 hold nothing else of a request, so it must never change.

import { crc32 } from "node:zlib";
import type { Values } from "../../libsos/abi/codec.ts";

function textOf(value: unknown): string {
  if (typeof value === "number" || typeof value === "bigint") {
    return value >= 0x10000 ? `0x${value.toString(16)}` : String(value);
  }
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (Array.isArray(value)) return `[${value.map(textOf).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "none";
  const fields = Object.entries(value).map(([name, inner]) => `${name}=${textOf(inner)}`);
  return `{${fields.join(", ")}}`;
}

/** Adds a field that is not data to `sum`. */
export function withValue(sum: number, value: unknown): number {
  return crc32(textOf(value), sum);
}

/** Adds the length of memory that was lent for writing. */
export function withRoom(sum: number, length: number): number {
  return crc32(`${length} bytes`, sum);
}

/** `writable` names the fields that lend memory for writing. */
export function digestOf(request: Values, writable: string[]): number {
  return Object.entries(request).reduce((sum, [name, value]) => {
    const isData = value instanceof Uint8Array && !writable.includes(name);
    return isData ? crc32(value, sum) : withValue(sum, value);
  }, 0);
}
