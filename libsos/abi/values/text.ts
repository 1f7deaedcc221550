// Strings as bytes. They are UTF-8, except that a lone surrogate, which UTF-8 cannot hold, takes the
// three bytes that its number would have. This is known as WTF-8. So every string arrives as sent.

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Up to this length, a loop over ASCII text is faster than a call of the host's encoder. */
export const MAX_SHORT_TEXT = 48;

export function encodeText(text: string): Uint8Array {
  if (text.isWellFormed()) return encoder.encode(text);
  // The encoder gives each lone surrogate three bytes too, those of U+FFFD, which are replaced.
  const bytes = encoder.encode(text);
  let at = 0;
  for (const character of text) {
    const code = character.codePointAt(0)!;
    if (code >= 0xd800 && code < 0xe000) {
      bytes.set([0xed, 0x80 | code >> 6 & 0x3f, 0x80 | code & 0x3f], at);
    }
    at += code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  }
  return bytes;
}

/** Encodes `text` in place and gives its size, or -1 if that takes `encodeText`. */
export function encodeTextInto(text: string, into: Uint8Array): number {
  if (!text.isWellFormed()) return -1;
  const { read, written } = encoder.encodeInto(text, into);
  return read === text.length ? written : -1;
}

/** An array of each short length, for `fromCharCode`. */
const codesByLength: number[][] = [];

const MAX_SCRATCH_BYTES = 1 << 20;
let scratch = new Uint8Array(0);

/** The decoder would copy shared memory to a new buffer, which takes longer than decoding it. */
function unshared(data: Uint8Array): Uint8Array {
  const { length, buffer } = data;
  if (buffer instanceof ArrayBuffer || length > MAX_SCRATCH_BYTES) return data;
  if (length > scratch.length) scratch = new Uint8Array(2 ** Math.ceil(Math.log2(length)));
  scratch.set(data);
  return scratch.subarray(0, length);
}

export function decodeText(bytes: Uint8Array, start: number, count: number): string {
  if (count <= MAX_SHORT_TEXT) {
    const codes = codesByLength[count] ??= new Array(count).fill(0);
    let bits = 0;
    for (let index = 0; index < count; index++) bits |= codes[index] = bytes[start + index]!;
    if (bits < 0x80) return String.fromCharCode.apply(null, codes);
  }
  const data = unshared(bytes.subarray(start, start + count));
  const text = decoder.decode(data);
  return text.includes("\ufffd") ? decodeWithSurrogates(data) : text;
}

function decodeWithSurrogates(data: Uint8Array): string {
  let [text, done] = ["", 0];
  for (let at = data.indexOf(0xed); at >= 0; at = data.indexOf(0xed, at + 1)) {
    const [second, third] = [data[at + 1] ?? 0, data[at + 2] ?? 0];
    if ((second & 0xe0) !== 0xa0 || (third & 0xc0) !== 0x80) continue;
    if (at > done) text += decoder.decode(data.subarray(done, at));
    text += String.fromCharCode(0xd000 | (second & 0x3f) << 6 | third & 0x3f);
    done = at + 3;
  }
  return text + decoder.decode(data.subarray(done));
}

const KEY_SLOTS = 256;
const MAX_KEY_HALVES = 8;
const keyTexts: (string | undefined)[] = new Array(KEY_SLOTS).fill(undefined);
const keyHalves = new Int32Array(KEY_SLOTS * MAX_KEY_HALVES);

/**
 * The key whose first word, with its count, is word `at`. The same few keys come again and again
 * in a list of objects, so recent ones are kept, and found by comparing words.
 */
export function decodeKey(
  { halves, bytes }: { halves: Int32Array; bytes: Uint8Array },
  at: number,
  count: number,
): string {
  const [first, length] = [2 * at, 2 + (count + 3 >> 2)];
  if (length > MAX_KEY_HALVES) return decodeText(bytes, 8 * at + 8, count);
  const hash = Math.imul(halves[first + length - 1]! + count, 0x9e3779b1);
  const slot = Math.imul(hash ^ halves[first + 2]!, 0x85ebca6b) >>> 24;
  const kept = slot * MAX_KEY_HALVES;
  let same = 0;
  while (same < length && keyHalves[kept + same] === halves[first + same]) same++;
  if (same === length) return keyTexts[slot]!;
  for (let half = 0; half < length; half++) keyHalves[kept + half] = halves[first + half]!;
  return keyTexts[slot] = decodeText(bytes, 8 * at + 8, count);
}
