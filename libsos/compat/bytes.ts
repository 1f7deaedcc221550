// Bytes, in the forms that the APIs take them.

import { port } from "../worker/port.ts";

export type Bytes = Uint8Array<ArrayBuffer>;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

export const encodeText = (text: string): Bytes => encoder.encode(text);

/** As the web does it: a byte-order mark is dropped. */
export const decodeText = (bytes: Uint8Array): string => decoder.decode(bytes);

export function isBinary(value: unknown): value is ArrayBufferLike | ArrayBufferView {
  return ArrayBuffer.isView(value) || port.is("AnyArrayBuffer", value);
}

/** The bytes of a buffer or of any view of one, not copied. */
export function viewBytes(data: unknown): Bytes {
  if (!isBinary(data)) throw new TypeError("expected an ArrayBuffer, or a view of one");
  return ArrayBuffer.isView(data)
    ? new Uint8Array(data.buffer as ArrayBuffer, data.byteOffset, data.byteLength)
    : new Uint8Array(data as ArrayBuffer);
}

export function concatenate(pieces: readonly Uint8Array[]): Bytes {
  const whole = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let offset = 0;
  for (const piece of pieces) {
    whole.set(piece, offset);
    offset += piece.length;
  }
  return whole;
}

/** All that a stream gives. */
export async function collect(stream: AsyncIterable<unknown>): Promise<Bytes> {
  const pieces: Uint8Array[] = [];
  for await (const piece of stream) {
    if (!(piece instanceof Uint8Array)) throw new TypeError("the stream's chunks must be bytes");
    pieces.push(piece);
  }
  return concatenate(pieces);
}

/** One character for each byte. */
export function decodeLatin1(bytes: Uint8Array | Uint16Array): string {
  const MAX_ARGUMENTS = 8192;
  if (bytes.length <= MAX_ARGUMENTS) return Reflect.apply(String.fromCharCode, null, bytes);
  let text = "";
  for (let at = 0; at < bytes.length; at += MAX_ARGUMENTS) {
    text += Reflect.apply(String.fromCharCode, null, bytes.subarray(at, at + MAX_ARGUMENTS));
  }
  return text;
}

export function encodeLatin1(text: string): Bytes {
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}

/** Takes the same time wherever the two differ. */
export function equalBytes(left: Uint8Array, right: Uint8Array): boolean {
  let difference = left.length ^ right.length;
  for (let at = 0; at < left.length; at++) difference |= left[at]! ^ right[at]!;
  return difference === 0;
}
