// The threads of one core that would run if they had budget, by the time at which they get some.
//
// Threads that are due together leave in the order in which they came, so a group that waits for
// its parent context keeps its turns. This file changes only `thread.release`.

import { WIDE_ZERO } from "../../hw/devices/wide_zero.ts";
import { DeadlineQueue, type Entry } from "../../libsos/abi/support/deadline_queue.ts";
import type { Thread } from "../objects/thread.ts";

/** A thread's place in a release queue. */
export interface Release {
  queue: ReleaseQueue;
  entry: Entry<Thread>;
}

export class ReleaseQueue {
  readonly #waiting = new DeadlineQueue<Thread>();

  get entries(): readonly Entry<Thread>[] {
    return this.#waiting.entries;
  }

  /** When the first thread is due. */
  get deadline(): number {
    return this.#waiting.deadline;
  }

  add(thread: Thread, time: number): void {
    thread.release = { queue: this, entry: this.#waiting.add(thread, time + WIDE_ZERO) };
  }

  remove(thread: Thread): void {
    this.#waiting.remove(thread.release!.entry);
    thread.release = undefined;
  }

  /** Removes and returns the first thread, if it is due at `now`. */
  takeDue(now: number): Thread | undefined {
    const thread = this.#waiting.takeDue(now);
    if (thread) thread.release = undefined;
    return thread;
  }
}
