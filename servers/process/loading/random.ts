// Random bytes from a seed, by ChaCha20 (RFC 8439), so that a run under the virtual clock repeats.

const CONSTANTS = [0x61707865, 0x3320646e, 0x79622d32, 0x6b206574];
const BLOCK_BYTES = 64;
const COUNTER = 12;
const NONCE = 14;

function mix(x: Uint32Array, a: number, b: number, c: number, bits: number): void {
  x[a]! += x[b]!;
  const value = x[c]! ^ x[a]!;
  x[c] = (value << bits) | (value >>> (32 - bits));
}

function quarterRound(x: Uint32Array, a: number, b: number, c: number, d: number): void {
  mix(x, a, b, d, 16);
  mix(x, c, d, b, 12);
  mix(x, a, b, d, 8);
  mix(x, c, d, b, 7);
}

export class Random {
  readonly #state = new Uint32Array(16);

  /** `seed` is the key: eight 32-bit words. Each `stream` gives other bytes. */
  constructor(seed: readonly number[], stream: number = 0) {
    this.#state.set([...CONSTANTS, ...seed.slice(0, 8)]);
    this.#state[NONCE] = stream;
  }

  bytes(count: number): Uint8Array {
    const state = this.#state;
    const output = new Uint32Array(Math.ceil(count / BLOCK_BYTES) * 16);
    for (let at = 0; at < output.length; at += 16) {
      const x = output.subarray(at, at + 16);
      x.set(state);
      for (let round = 0; round < 10; round++) {
        for (let i = 0; i < 4; i++) quarterRound(x, i, 4 + i, 8 + i, 12 + i);
        for (let i = 0; i < 4; i++) {
          quarterRound(x, i, 4 + (i + 1) % 4, 8 + (i + 2) % 4, 12 + (i + 3) % 4);
        }
      }
      for (let i = 0; i < 16; i++) x[i]! += state[i]!;
      if (++state[COUNTER]! === 2 ** 32) state[COUNTER + 1]!++;
    }
    return new Uint8Array(output.buffer, 0, count);
  }
}
