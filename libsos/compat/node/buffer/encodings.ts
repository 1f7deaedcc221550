// The encodings of `Buffer`, on the engine's own conversions.

import { type Bytes, decodeLatin1, encodeLatin1, encodeText } from "../../bytes.ts";
import { coded } from "../../support.ts";

export interface Encoding {
  encode(text: string): Bytes;
  decode(bytes: Uint8Array): string;
  /** The longest start of `bytes`, of at most `length`, that splits no character. */
  whole?(bytes: Uint8Array, length: number): number;
}

const utf8Decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const isContinuation = (byte = 0): boolean => (byte & 0xc0) === 0x80;

/** Takes either alphabet, skips what is in neither, and stops at the padding. */
function fromBase64(text: string): Bytes {
  const digits = text.split("=", 1)[0]!.replaceAll("-", "+").replaceAll("_", "/")
    .replace(/[^A-Za-z0-9+/]+/g, "");
  return Uint8Array.fromBase64(digits.length % 4 === 1 ? digits.slice(0, -1) : digits);
}

/** Stops at the first pair that is not one. */
function fromHex(text: string): Bytes {
  const end = text.search(/[^0-9a-f]/i);
  return Uint8Array.fromHex(text.slice(0, (end < 0 ? text.length : end) & ~1));
}

const utf8: Encoding = {
  encode: encodeText,
  decode: (bytes) => utf8Decoder.decode(bytes),
  whole(bytes, length): number {
    while (length > 0 && isContinuation(bytes[length])) length--;
    return length;
  },
};

const utf16le: Encoding = {
  encode(text): Bytes {
    const units = new Uint16Array(text.length);
    for (let at = 0; at < text.length; at++) units[at] = text.charCodeAt(at);
    return new Uint8Array(units.buffer);
  },
  decode: (bytes) =>
    decodeLatin1(new Uint16Array(new Uint8Array(bytes).buffer, 0, bytes.length >> 1)),
  whole: (_, length) => length & ~1,
};

const latin1: Encoding = { encode: encodeLatin1, decode: decodeLatin1 };

const ENCODINGS = new Map<string, Encoding>(Object.entries(
  {
    "utf8": utf8,
    "utf-8": utf8,
    "utf16le": utf16le,
    "utf-16le": utf16le,
    "ucs2": utf16le,
    "ucs-2": utf16le,
    "latin1": latin1,
    "binary": latin1,
    "ascii": {
      encode: encodeLatin1,
      decode: (bytes) => decodeLatin1(Uint8Array.from(bytes, (byte) => byte & 0x7f)),
    },
    "hex": { encode: fromHex, decode: (bytes) => bytes.toHex() },
    "base64": { encode: fromBase64, decode: (bytes) => bytes.toBase64() },
    "base64url": {
      encode: fromBase64,
      decode: (bytes) => bytes.toBase64({ alphabet: "base64url", omitPadding: true }),
    },
  } satisfies Record<string, Encoding>,
));

export function isEncoding(name: unknown): boolean {
  return typeof name === "string" && ENCODINGS.has(name.toLowerCase());
}

export function encodingOf(name: unknown): Encoding {
  const found = name ? ENCODINGS.get(`${name}`.toLowerCase()) : utf8;
  if (found !== undefined) return found;
  throw coded(new TypeError(`Unknown encoding: ${name}`), "ERR_UNKNOWN_ENCODING");
}
