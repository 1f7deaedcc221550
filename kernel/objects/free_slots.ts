// Finds a free slot of a capability space in constant time, however its slots were filled.
//
// A space with n capabilities has a free slot among its first n + 1. So it is enough to know of the
// free slots up to there, and to look at one more slot whenever the space grows.

export class FreeSlots {
  /** Every free slot up to this one is in `#vacated` or in `#fresh`. */
  #known = 1;
  /** Slots that were emptied. The latest is used first. */
  readonly #vacated: number[] = [];
  readonly #indexes = new Map<number, number>();
  /** Slots that were free when they became known, lowest first. */
  readonly #fresh = new Set([1]);

  get next(): number {
    return this.#vacated.at(-1) ?? this.#fresh.values().next().value!;
  }

  /** `slot` has just been added to `filled`. */
  take(slot: number, filled: ReadonlyMap<number, unknown>): void {
    const index = this.#indexes.get(slot);
    if (index === undefined) this.#fresh.delete(slot);
    else {
      const last = this.#vacated.pop()!;
      if (last !== slot) this.#indexes.set(this.#vacated[index] = last, index);
      this.#indexes.delete(slot);
    }
    if (this.#known <= filled.size && !filled.has(++this.#known)) this.#fresh.add(this.#known);
  }

  giveBack(slot: number): void {
    if (slot <= this.#known) this.#indexes.set(slot, this.#vacated.push(slot) - 1);
  }
}
