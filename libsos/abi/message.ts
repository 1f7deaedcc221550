// A message: a label and its words. Words are kept as 32-bit halves so that the common values never
// become a BigInt.
//
// A message has room of its own for 120 words. One that outgrows it is a long message. That has the
// same format, and lies in other memory until the next `begin`.

import { Label, MAX_LONG_MESSAGE_BYTES, MAX_MESSAGE_BYTES, MAX_WORDS } from "./buffer.ts";
import { Errno, Failure } from "./errno.ts";
import { decodeText, encodeText, encodeTextInto, MAX_SHORT_TEXT } from "./values/text.ts";

const HALF = 2 ** 32;
const MAX_DETAIL_BYTES = MAX_MESSAGE_BYTES - 16;

export class Message {
  label = 0;
  /** In words. */
  length = 0;
  /** The next word to be read. */
  cursor = 0;
  halves: Int32Array;
  bytes: Uint8Array;
  /** The words that `halves` and `bytes` have room for. */
  #room = MAX_WORDS;
  readonly #ownHalves: Int32Array;
  readonly #ownBytes: Uint8Array;
  readonly #findRoom: ((bytes: number) => Uint8Array) | undefined;

  /** `findRoom` gives memory of at least that size. Without it, no long message can be written. */
  constructor(
    buffer: ArrayBufferLike = new ArrayBuffer(MAX_MESSAGE_BYTES),
    offset: number = 0,
    findRoom?: (bytes: number) => Uint8Array,
  ) {
    this.halves = this.#ownHalves = new Int32Array(buffer, offset, MAX_WORDS * 2);
    this.bytes = this.#ownBytes = new Uint8Array(buffer, offset, MAX_MESSAGE_BYTES);
    this.#findRoom = findRoom;
  }

  get isLong(): boolean {
    return this.length > MAX_WORDS;
  }

  begin(label: number): this {
    this.label = label;
    this.length = 0;
    if (this.#room !== MAX_WORDS) this.moveTo(this.#ownBytes);
    return this;
  }

  /** From now on its words are those in `bytes`. */
  moveTo(bytes: Uint8Array): void {
    this.#room = bytes.length >> 3;
    this.bytes = bytes;
    this.halves = bytes === this.#ownBytes
      ? this.#ownHalves
      : new Int32Array(bytes.buffer, bytes.byteOffset, this.#room * 2);
  }

  /** The words of a long message are shared, and not copied. */
  copyFrom(other: Message): void {
    const { label, length } = other;
    this.begin(label).length = length;
    if (length > MAX_WORDS) this.moveTo(other.bytes);
    else copyHalves(other.halves, 0, this.halves, 0, length * 2);
  }

  putHalves(low: number, high: number): void {
    const at = this.#reserve(1) * 2;
    this.halves[at] = low;
    this.halves[at + 1] = high;
  }

  putInteger(value: number): void {
    this.putHalves(value | 0, Math.floor(value / HALF) | 0);
  }

  /** Appends `data`, padded with zeros to whole words. */
  putBytes(data: Uint8Array): void {
    const at = this.#reserve(Math.ceil(data.length / 8)) * 8;
    this.bytes.set(data, at);
    this.bytes.fill(0, at + data.length, this.length * 8);
  }

  putString(text: string): void {
    if (text.length <= MAX_SHORT_TEXT ? this.#putAscii(text) : this.#putInPlace(text)) return;
    const data = encodeText(text);
    this.putInteger(data.length);
    this.putBytes(data);
  }

  /** False, with nothing written, if the text is not ASCII. */
  #putAscii(text: string): boolean {
    const count = text.length;
    const at = this.#reserve(1 + (count + 7 >> 3));
    const { halves, bytes } = this;
    halves[2 * this.length - 2] = halves[2 * this.length - 1] = halves[2 * at + 1] = 0;
    halves[2 * at] = count;
    let bits = 0;
    for (let index = 0, to = 8 * at + 8; index < count; index++) {
      bits |= bytes[to + index] = text.charCodeAt(index);
    }
    if (bits >= 0x80) this.length = at;
    return bits < 0x80;
  }

  /** Saves a copy if the text fits in the room that there is. False, with nothing written, if not. */
  #putInPlace(text: string): boolean {
    const at = this.#reserve(1 + Math.ceil(text.length / 8));
    const count = encodeTextInto(text, this.bytes.subarray(8 * at + 8));
    this.length = at;
    if (count < 0) return false;
    this.putInteger(count);
    this.length += Math.ceil(count / 8);
    this.bytes.fill(0, 8 * at + 8 + count, 8 * this.length);
    return true;
  }

  /** Steps over `words` and returns the index of the first. */
  take(words: number): number {
    const at = this.cursor;
    if (!(words >= 0 && at + words <= this.length)) {
      throw new Failure(Errno.EINVAL, "the message ends too soon");
    }
    this.cursor = at + words;
    return at;
  }

  /** Exact within 2^53, and nearest beyond. */
  takeSigned(): number {
    const at = this.take(1) * 2;
    return this.halves[at + 1]! * HALF + (this.halves[at]! >>> 0);
  }

  takeUnsigned(): number {
    const at = this.take(1) * 2;
    return (this.halves[at + 1]! >>> 0) * HALF + (this.halves[at]! >>> 0);
  }

  takeBytes(count: number): Uint8Array {
    const at = this.take(Math.ceil(count / 8)) * 8;
    return this.bytes.slice(at, at + count);
  }

  takeString(): string {
    const count = this.takeUnsigned();
    return count === 0 ? "" : decodeText(this.bytes, this.take(Math.ceil(count / 8)) * 8, count);
  }

  // @cost 6 * MAX_MESSAGE_BYTES: for the bound on a step of the kernel
  putFailure(failure: Failure): void {
    this.begin(Label.failure).putInteger(-failure.code);
    if (failure.detail === "") return this.putInteger(0);
    const detail = encodeText(failure.detail.slice(0, MAX_MESSAGE_BYTES)).subarray(
      0,
      MAX_DETAIL_BYTES,
    );
    this.putInteger(detail.length);
    this.putBytes(detail);
  }

  /** The failure that this message is, if it is one. */
  // @cost 4 * MAX_MESSAGE_BYTES: for the bound on a step of the kernel
  failure(): Failure | undefined {
    if (this.label !== Label.failure) return undefined;
    this.cursor = 0;
    return new Failure(-this.takeSigned(), this.length > 1 ? this.takeString() : "");
  }

  #reserve(words: number): number {
    const at = this.length;
    if (at + words > this.#room) this.#grow((at + words) * 8);
    this.length = at + words;
    return at;
  }

  // @cost 8: the kernel gives no `findRoom`
  #grow(size: number): void {
    if (!this.#findRoom) {
      throw new Failure(Errno.EMSGSIZE, `a message holds ${MAX_WORDS} words; lend larger data`);
    }
    if (size > MAX_LONG_MESSAGE_BYTES) {
      const limit = `${MAX_LONG_MESSAGE_BYTES >> 20} MiB`;
      throw new Failure(Errno.EMSGSIZE, `a message holds ${limit}; send the data in parts`);
    }
    const bytes = this.#findRoom(size);
    bytes.set(this.bytes.subarray(0, this.length * 8));
    this.moveTo(bytes);
  }
}

/** For the few words of a usual message a loop beats `set`, which needs a subarray. */
export function copyHalves(
  from: Int32Array,
  fromAt: number,
  to: Int32Array,
  toAt: number,
  count: number,
): void {
  // @bound 2 * MAX_WORDS
  for (let index = 0; index < count; index++) to[toAt + index] = from[fromAt + index]!;
}
