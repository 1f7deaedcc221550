// Long operations, cut into pieces.
//
// The kernel has no stack for each thread, so an operation cannot stop half-way and wait. One that
// may be long is `Work`: short pieces, one in each step, between which other threads may run. The
// end of a piece is what seL4 calls a preemption point.

/** One short piece of a long operation. It is called again and again, until it returns true. */
export type Work = () => boolean;

/** A place in a ring. It can leave without knowing whose ring that is by now. */
export class WorkLink {
  above: WorkLink = this;
  below: WorkLink = this;

  constructor(readonly work?: Work) {}

  remove(): void {
    this.above.below = this.below;
    this.below.above = this.above;
  }
}

/** What is pushed last is done first. It is a ring, so that two stacks join in constant time. */
export class WorkStack {
  /** Lies above the top and below the bottom. */
  readonly #end = new WorkLink();

  get isEmpty(): boolean {
    return this.#end.below === this.#end;
  }

  get top(): WorkLink {
    return this.#end.below;
  }

  push(work: Work): void {
    const link = new WorkLink(work);
    this.#put(link, link);
  }

  /** Moves all of `other` to the top of this stack. */
  take(other: WorkStack): void {
    if (other.isEmpty) return;
    const end = other.#end;
    this.#put(end.above, end.below);
    end.above = end.below = end;
  }

  #put(lowest: WorkLink, highest: WorkLink): void {
    const end = this.#end;
    lowest.below = end.below;
    end.below.above = lowest;
    highest.above = end;
    end.below = highest;
  }
}
