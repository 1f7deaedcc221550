// Waits for the host that can all be called off, since what is waited for may never come.

export class Holds {
  readonly #open = new Set<() => void>();
  #ended = false;

  /** Resolves when `work` settles, or at `end`. */
  add(work: Promise<unknown>): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const release = (): void => {
      this.#open.delete(release);
      resolve();
    };
    work.then(release, release);
    if (this.#ended) resolve();
    else this.#open.add(release);
    return promise;
  }

  /** Ends those that are open, and all later ones at once. */
  end(): void {
    this.#ended = true;
    for (const release of this.#open) release();
  }
}
