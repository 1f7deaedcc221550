// Random bytes from a seed, so that a run under the virtual clock repeats. They are the key stream
// of ChaCha20 (RFC 8439). Each request starts at a new block.

import { chacha20 } from "@noble/ciphers/chacha.js";

const KEY_WORDS = 8;
const BLOCK_BYTES = 64;
/** The cipher counts blocks in 32 bits. After 256 GiB, the nonce's first word counts on. */
const MAX_BLOCKS = 2 ** 32 - 2;

export class Random {
  readonly #key = new Uint32Array(KEY_WORDS);
  readonly #nonce: Uint32Array;
  #block = 0;

  /** `seed` is the key: eight 32-bit words. Each `stream` gives other bytes. */
  constructor(seed: readonly number[], stream: number = 0) {
    this.#key.set(seed.slice(0, KEY_WORDS));
    this.#nonce = Uint32Array.of(0, stream, 0);
  }

  bytes(count: number): Uint8Array {
    const blocks = Math.ceil(count / BLOCK_BYTES);
    if (this.#block + blocks > MAX_BLOCKS) {
      this.#nonce[0]!++;
      this.#block = 0;
    }
    const [key, nonce] = [new Uint8Array(this.#key.buffer), new Uint8Array(this.#nonce.buffer)];
    const bytes = chacha20(key, nonce, new Uint8Array(count), undefined, this.#block);
    this.#block += blocks;
    return bytes;
  }
}
