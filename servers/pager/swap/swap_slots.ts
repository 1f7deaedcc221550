// Which slots of swap are in use. They are numbered from 1, so that 0 can mean none, and the lowest
// free one goes first, which keeps the file short and a batch together.

import { doubled } from "../page.ts";

const WORD_BITS = 32;
const FULL = -1;

export class SwapSlots {
  used = 0;
  /** Below `total` while the store is failing. */
  limit: number;
  #bitmap = new Int32Array(64);
  /** No word before this one has a free slot. */
  #firstFree = 0;

  constructor(readonly total: number) {
    this.limit = total;
  }

  get free(): number {
    return Math.max(this.limit - this.used, 0);
  }

  /** One must be free. */
  take(): number {
    while (this.#bitmap[this.#firstFree] === FULL) this.#firstFree++;
    if (this.#firstFree === this.#bitmap.length) this.#bitmap = doubled(this.#bitmap);
    const word = this.#bitmap[this.#firstFree]!;
    const lowestClear = ~word & (word + 1);
    this.#bitmap[this.#firstFree] = word | lowestClear;
    this.used++;
    return this.#firstFree * WORD_BITS + WORD_BITS - Math.clz32(lowestClear);
  }

  /** After a crash: marks a slot as in use. */
  claim(slot: number): void {
    const word = Math.floor((slot - 1) / WORD_BITS);
    while (word >= this.#bitmap.length) this.#bitmap = doubled(this.#bitmap);
    this.#bitmap[word]! |= 1 << (slot - 1) % WORD_BITS;
    this.used++;
  }

  give(slot: number): void {
    const word = Math.floor((slot - 1) / WORD_BITS);
    this.#bitmap[word]! &= ~(1 << (slot - 1) % WORD_BITS);
    this.#firstFree = Math.min(this.#firstFree, word);
    this.used--;
  }
}
