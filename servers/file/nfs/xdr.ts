// XDR (RFC 4506): big-endian words, and byte strings padded to whole words.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { decodeName, encodeName } from "../tree/names.ts";

const WORD = 4;
const HALF = 2 ** 32;

const padded = (bytes: number): number => Math.ceil(bytes / WORD) * WORD;

export function malformed(what: string): Failure {
  return new Failure(Errno.EIO, `the NFS server's reply is malformed: ${what}`);
}

export class XdrWriter {
  #bytes = new Uint8Array(256);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  word(...values: number[]): this {
    for (const value of values) {
      const at = this.#reserve(WORD);
      this.#view.setUint32(at, value);
    }
    return this;
  }

  hyper(value: number): this {
    return this.word(Math.floor(value / HALF), value % HALF);
  }

  opaque(data: Uint8Array): this {
    const at = this.word(data.length).#reserve(padded(data.length));
    this.#bytes.set(data, at);
    return this;
  }

  string(text: string): this {
    return this.opaque(encodeName(text));
  }

  /** Bytes of a fixed length, or with a count, that are kept as hexadecimal. */
  fixedHex(hex: string): this {
    for (let at = 0; at < hex.length; at += 2 * WORD) {
      this.word(parseInt(hex.slice(at, at + 2 * WORD), 16));
    }
    return this;
  }

  hex(hex: string): this {
    return this.opaque(Uint8Array.fromHex(hex));
  }

  finish(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  #reserve(size: number): number {
    const at = this.#length;
    this.#length += size;
    if (this.#length > this.#bytes.length) {
      const larger = new Uint8Array(Math.max(this.#length, 2 * this.#bytes.length));
      larger.set(this.#bytes);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    return at;
  }
}

/** Whatever the bytes are, it gives values or throws EIO. */
export class XdrReader {
  readonly #view: DataView;
  #at = 0;

  constructor(private readonly bytes: Uint8Array) {
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  word(): number {
    return this.#view.getUint32(this.skip(WORD));
  }

  /** Exact within 2^53, and nearest beyond. */
  hyper(): number {
    return this.word() * HALF + this.word();
  }

  exactHyper(): bigint {
    return this.#view.getBigUint64(this.skip(2 * WORD));
  }

  bool(): boolean {
    const value = this.word();
    if (value > 1) throw malformed(`${value} is not a boolean`);
    return value === 1;
  }

  /** A view of the reply, not a copy. */
  opaque(max: number): Uint8Array {
    const length = this.word();
    if (length > max) throw malformed(`${length} bytes where ${max} is the most`);
    const at = this.skip(padded(length));
    return this.bytes.subarray(at, at + length);
  }

  string(max: number): string {
    return decodeName(this.opaque(max));
  }

  fixedHex(length: number): string {
    const at = this.skip(length);
    return this.bytes.subarray(at, at + length).toHex();
  }

  /** Steps over `size` bytes and returns where they start. */
  skip(size: number): number {
    if (this.#at + size > this.bytes.length) throw malformed("it ends too soon");
    return (this.#at += size) - size;
  }
}
