// AES in counter mode, for data that comes in pieces of any size.

import { ecb } from "@noble/ciphers/aes.js";
import { type Bytes, concatenate } from "../bytes.ts";

export const BLOCK_BYTES = 16;

export class CounterMode {
  readonly #key: Uint8Array;
  readonly #counter: Uint8Array;
  readonly #bits: number;
  /** Key stream that the last piece did not use. */
  #spare: Uint8Array = new Uint8Array();

  /** Only the low `bits` of the block count, and they wrap around. */
  constructor(key: Uint8Array, firstBlock: Uint8Array, bits: number) {
    this.#key = key;
    this.#counter = firstBlock.slice();
    this.#bits = bits;
  }

  /** Encrypts, or decrypts: the two are the same. */
  apply(input: Uint8Array): Bytes {
    const count = Math.max(Math.ceil((input.length - this.#spare.length) / BLOCK_BYTES), 0);
    const blocks = new Uint8Array(count * BLOCK_BYTES);
    for (let at = 0; at < blocks.length; at += BLOCK_BYTES) {
      blocks.set(this.#counter, at);
      this.#increment();
    }
    const stream = concatenate([
      this.#spare,
      ecb(this.#key, { disablePadding: true }).encrypt(blocks),
    ]);
    this.#spare = stream.slice(input.length);
    return stream.slice(0, input.length).map((byte, at) => byte ^ input[at]!);
  }

  #increment(): void {
    for (let at = BLOCK_BYTES - 1, bits = this.#bits; bits > 0; at--, bits -= 8) {
      const mask = bits >= 8 ? 0xff : (1 << bits) - 1;
      const next = this.#counter[at]! + 1 & mask;
      this.#counter[at] = this.#counter[at]! & ~mask | next;
      if (next !== 0) return;
    }
  }
}
