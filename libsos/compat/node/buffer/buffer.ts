// `Buffer`: a library's, with the conversions of text replaced by faster and newer ones.

import library from "buffer-library";
import { type Bytes, isBinary, viewBytes } from "../../bytes.ts";
import type { Loose } from "../../support.ts";
import { checkInteger, invalidType } from "../errors.ts";
import { encodingOf, isEncoding } from "./encodings.ts";

export const INSPECT_MAX_BYTES = 50;

export const Buffer: Loose = library.Buffer;
const { prototype, from: libraryFrom } = Buffer;

/** A `Buffer` on the same memory. */
export function asBuffer(bytes: Uint8Array): Loose {
  return Object.setPrototypeOf(viewBytes(bytes), prototype);
}

/** What is to be written or hashed: text in an encoding, or bytes. */
export function toBytes(data: unknown, encoding?: unknown, name = "data"): Bytes {
  if (typeof data === "string") return encodingOf(encoding).encode(data);
  if (isBinary(data)) return viewBytes(data);
  throw invalidType(name, "of type string or an instance of Buffer, TypedArray, or DataView", data);
}

/** A result: text if an encoding was asked for, and else a `Buffer`. */
export function fromBytes(bytes: Uint8Array, encoding?: unknown): Loose {
  return encoding && encoding !== "buffer" ? encodingOf(encoding).decode(bytes) : asBuffer(bytes);
}

Object.assign(Buffer, {
  from(value: unknown, encoding?: unknown, length?: number): unknown {
    if (typeof value === "string") {
      return asBuffer(toBytes(value, typeof encoding === "string" ? encoding : undefined));
    }
    if (typeof value === "object" && value !== null) return libraryFrom(value, encoding, length);
    throw invalidType("value", "a string, a Buffer, an ArrayBuffer or like an array", value);
  },
  of: (...bytes: number[]) => libraryFrom(bytes),
  copyBytesFrom: (view: Uint8Array, offset = 0, length = Infinity) =>
    asBuffer(viewBytes(view.subarray(offset, offset + length)).slice()),
  byteLength: (value: unknown, encoding?: unknown) =>
    toBytes(value, isEncoding(encoding) ? encoding : undefined, "string").length,
  isEncoding,
});

function toString(this: Uint8Array, encoding?: unknown, start = 0, end = this.length): string {
  return encodingOf(encoding).decode(
    viewBytes(this).subarray(Math.max(start, 0), Math.max(end, 0)),
  );
}

/** `write(text, offset?, length?, encoding?)`, of which the encoding may come earlier. */
function write(this: Uint8Array, text: string, ...rest: Loose[]): number {
  if (typeof text !== "string") throw invalidType("string", "of type string", text);
  const { encode, whole } = encodingOf(rest.find((value) => typeof value === "string"));
  const [offset = 0, length = Infinity] = rest.map((value) =>
    typeof value === "string" ? undefined : value
  );
  checkInteger("offset", offset, 0, this.length);
  const bytes = encode(text);
  const room = Math.min(bytes.length, length, this.length - offset);
  const count = whole?.(bytes, room) ?? room;
  this.set(bytes.subarray(0, count), offset);
  return count;
}

function inspect(this: Uint8Array): string {
  const shown = toString.call(this, "hex", 0, INSPECT_MAX_BYTES).replace(/..(?!$)/g, "$& ");
  const more = this.length - INSPECT_MAX_BYTES;
  return `<Buffer ${shown}${more > 0 ? ` ... ${more} more byte${more > 1 ? "s" : ""}` : ""}>`;
}

Object.assign(prototype, {
  toString,
  toLocaleString: toString,
  write,
  inspect,
  [Symbol.for("nodejs.util.inspect.custom")]: inspect,
});

// Node does not document these, but packages use them for speed.
for (const name of ["ascii", "base64", "base64url", "hex", "latin1", "ucs2", "utf8"]) {
  prototype[`${name}Slice`] = function (start?: number, end?: number): string {
    return toString.call(this, name, start, end);
  };
  prototype[`${name}Write`] = function (text: string, offset?: number, length?: number): number {
    return write.call(this, text, offset, length, name);
  };
}
