// A message: a label and up to 120 words. Words are kept as 32-bit halves so that the common
// values never become a BigInt.

import { Label, MAX_MESSAGE_BYTES, MAX_WORDS } from "./buffer.ts";
import { Errno, Failure } from "./errno.ts";

const HALF = 2 ** 32;
const MAX_DETAIL_BYTES = MAX_MESSAGE_BYTES - 16;
const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export class Message {
  label = 0;
  /** In words. */
  length = 0;
  /** The next word to be read. */
  cursor = 0;
  readonly halves: Int32Array;
  readonly bytes: Uint8Array;

  constructor(buffer: ArrayBufferLike = new ArrayBuffer(MAX_MESSAGE_BYTES), offset: number = 0) {
    this.halves = new Int32Array(buffer, offset, MAX_WORDS * 2);
    this.bytes = new Uint8Array(buffer, offset, MAX_MESSAGE_BYTES);
  }

  begin(label: number): this {
    this.label = label;
    this.length = 0;
    return this;
  }

  copyFrom(other: Message): void {
    this.label = other.label;
    this.length = other.length;
    copyHalves(other.halves, 0, this.halves, 0, other.length * 2);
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
    const data = encoder.encode(text);
    this.putInteger(data.length);
    this.putBytes(data);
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
    return count === 0 ? "" : decoder.decode(this.takeBytes(count));
  }

  putFailure(failure: Failure): void {
    this.begin(Label.failure).putInteger(-failure.code);
    if (failure.detail === "") return this.putInteger(0);
    const detail = encoder.encode(failure.detail).subarray(0, MAX_DETAIL_BYTES);
    this.putInteger(detail.length);
    this.putBytes(detail);
  }

  /** The failure that this message is, if it is one. */
  failure(): Failure | undefined {
    if (this.label !== Label.failure) return undefined;
    this.cursor = 0;
    return new Failure(-this.takeSigned(), this.length > 1 ? this.takeString() : "");
  }

  #reserve(words: number): number {
    const at = this.length;
    if (at + words > MAX_WORDS) {
      throw new Failure(Errno.EMSGSIZE, `a message holds ${MAX_WORDS} words; lend larger data`);
    }
    this.length = at + words;
    return at;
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
  for (let index = 0; index < count; index++) to[toAt + index] = from[fromAt + index]!;
}
