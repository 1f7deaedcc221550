// The 1 GHz count that every timer compares against: the host's clock, or counted work.

export class SystemCounter {
  #count = 0;
  readonly #origin = performance.now();

  constructor(readonly virtual: boolean) {}

  /** Nanoseconds since power-on. */
  now(): number {
    return this.virtual ? this.#count : Math.floor((performance.now() - this.#origin) * 1e6);
  }

  /** Accounts for modelled work. The host's clock needs no telling. */
  spend(nanoseconds: number): void {
    this.#count += nanoseconds;
  }

  /** Cores take turns, so the virtual count is set to the time of the one whose turn it is. */
  set(nanoseconds: number): void {
    this.#count = nanoseconds;
  }
}
