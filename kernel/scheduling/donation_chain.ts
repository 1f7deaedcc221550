// The reply objects of the calls that donated a scheduling context, the latest last.
//
// A chain can be as long as there are servers, and may be cut anywhere. So a cut only lowers the
// length, and does not visit the replies that drop out. Each finds that out by asking `has`.

import type { Reply } from "../objects/objects.ts";

export class DonationChain {
  length = 0;
  /** Those from `length` on have dropped out. */
  readonly #replies: Reply[] = [];

  get first(): Reply | undefined {
    return this.length > 0 ? this.#replies[0] : undefined;
  }

  get last(): Reply | undefined {
    return this.length > 0 ? this.#replies[this.length - 1] : undefined;
  }

  push(reply: Reply): void {
    reply.depth = this.length++;
    this.#replies[reply.depth] = reply;
  }

  has(reply: Reply): boolean {
    return reply.depth < this.length && this.#replies[reply.depth] === reply;
  }

  *[Symbol.iterator](): Generator<Reply> {
    yield* this.#replies.slice(0, this.length);
  }
}
