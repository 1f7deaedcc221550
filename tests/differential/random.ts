// A seeded source of random choices (the sfc32 generator).

export class Random {
  #a = 0x9e3779b9;
  #b = 0x243f6a88;
  #c: number;
  #counter = 1;

  constructor(seed: number) {
    this.#c = seed;
    for (let round = 0; round < 16; round++) this.word();
  }

  word(): number {
    const result = (this.#a + this.#b + this.#counter++) | 0;
    this.#a = this.#b ^ (this.#b >>> 9);
    this.#b = (this.#c + (this.#c << 3)) | 0;
    this.#c = (((this.#c << 21) | (this.#c >>> 11)) + result) | 0;
    return result >>> 0;
  }

  bits(width: number): bigint {
    if (width <= 32) return BigInt(this.below(2 ** width));
    return (this.bits(width - 32) << 32n) | BigInt(this.word());
  }

  below(limit: number): number {
    return Math.floor(this.word() / 2 ** 32 * limit);
  }

  /** From `least` to `greatest`, both included. */
  between(least: number, greatest: number): number {
    return least + this.below(greatest - least + 1);
  }

  chance(probability: number): boolean {
    return this.word() < probability * 2 ** 32;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]!;
  }
}
