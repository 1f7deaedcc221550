// The reply objects that a server holds, oldest first.
//
// The list runs through the reply objects themselves, so a call allocates nothing here. With a Set,
// rebuilding its table was measured at a tenth of a call's cost.

import type { Reply } from "./objects.ts";

export class HeldReplies {
  size = 0;
  #first: Reply | undefined;
  #last: Reply | undefined;

  get first(): Reply | undefined {
    return this.#first;
  }

  add(reply: Reply): void {
    reply.earlier = this.#last;
    if (this.#last) this.#last.later = reply;
    else this.#first = reply;
    this.#last = reply;
    this.size++;
  }

  /** `reply` must be in this list. */
  delete(reply: Reply): void {
    const { earlier, later } = reply;
    if (earlier) earlier.later = later;
    else this.#first = later;
    if (later) later.earlier = earlier;
    else this.#last = earlier;
    reply.earlier = reply.later = undefined;
    this.size--;
  }

  has(reply: Reply): boolean {
    return (reply.earlier ? reply.earlier.later : this.#first) === reply;
  }

  *[Symbol.iterator](): Generator<Reply> {
    for (let reply = this.#first; reply; reply = reply.later) yield reply;
  }
}
