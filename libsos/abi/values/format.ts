// How a value with no fixed layout is written in a message. Each part says what it is, so the
// sender does not have to choose a branch of a union, and the receiver gets what was sent.
//
// A part begins with one word. Its low half holds a tag in 4 bits, and a count above that.
//
//   tag                            count     high half          then
//   undefined, null, false, true
//   int32                                    the number
//   float, date                                                 a double
//   string                         bytes                        UTF-8, padded to whole words
//   bigint                         bytes                        a sign and hexadecimal digits
//   binary                         bytes     its class          the bytes
//   array, set                     items     its size in words  the items
//   map, object                    entries   its size in words  a key and a value for each

export const Tag = {
  undefined: 0,
  null: 1,
  false: 2,
  true: 3,
  int32: 4,
  float: 5,
  date: 6,
  string: 7,
  bigint: 8,
  binary: 9,
  array: 10,
  set: 11,
  map: 12,
  object: 13,
} as const;

export const TAG_BITS = 4;
export const TAG_MASK = 15;

/** How deeply containers may lie in each other. It also stops a value that holds itself. */
export const MAX_NESTING = 500;
export const MAX_BIGINT_DIGITS = 4096;

/** The classes of `Tag.binary`, by their index. */
export const BINARY_CLASSES = [
  Uint8Array,
  Int8Array,
  Uint8ClampedArray,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
  ArrayBuffer,
] as const;

const double = new Float64Array(1);
const doubleHalves = new Int32Array(double.buffer);

/** The double in word `at`. */
export function doubleAt(halves: Int32Array, at: number): number {
  doubleHalves[0] = halves[2 * at]!;
  doubleHalves[1] = halves[2 * at + 1]!;
  return double[0]!;
}

/** The two halves of a double, which last until the next call. */
export function halvesOf(value: number): Int32Array {
  double[0] = value;
  return doubleHalves;
}

export function bigintOf(digits: string): bigint {
  return digits[0] === "-" ? -BigInt(`0x${digits.slice(1)}`) : BigInt(`0x${digits}`);
}
