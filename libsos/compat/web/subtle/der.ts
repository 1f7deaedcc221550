// As much of ASN.1's DER as the keys of elliptic curves need.

import { type Bytes, concatenate } from "../../bytes.ts";

export const Tag = {
  integer: 2,
  bits: 3,
  octets: 4,
  identifier: 6,
  sequence: 0x30,
  explicit1: 0xa1,
} as const;

/** A length of 128 or more follows in as many bytes as this one's low bits say. */
const LONG_FORM = 0x80;

/** For contents of under 256 bytes. */
export function encode(tag: number, ...contents: Uint8Array[]): Bytes {
  const { length } = concatenate(contents);
  const header = length < LONG_FORM ? [tag, length] : [tag, LONG_FORM | 1, length];
  return concatenate([Uint8Array.from(header), ...contents]);
}

/** The contents of the first elements of `bytes`, which must have these tags. */
export function decode(bytes: Bytes, ...tags: number[]): Bytes[] {
  let at = 0;
  return tags.map((tag) => {
    if (bytes[at++] !== tag) throw new Error("unexpected element");
    let length = bytes[at++] ?? Infinity;
    if (length === (LONG_FORM | 1)) length = bytes[at++] ?? Infinity;
    else if (length >= LONG_FORM) throw new Error("too long");
    if (at + length > bytes.length) throw new Error("truncated");
    return bytes.slice(at, at += length);
  });
}
