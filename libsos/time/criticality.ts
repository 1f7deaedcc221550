// A criticality switch: when the system's level rises, the threads that are at least that critical
// move up a band of priorities, above all that are less so. Within a band their order stays.

import { Errno, Failure } from "../abi/errno.ts";
import type { KitThread } from "./thread.ts";

interface Member {
  thread: KitThread;
  criticality: number;
  priority: number;
  budgets: number[];
}

export class Criticality {
  readonly #members: Member[] = [];
  #level = 0;

  /** `band` must be more than the distance between any two members' own priorities. */
  constructor(readonly band: number) {}

  get level(): number {
    return this.#level;
  }

  /** `budgets` gives the thread's budget at levels 0, 1, ...; the last holds for higher ones. */
  add(thread: KitThread, criticality: number, budgets: number[] = []): void {
    const { priority } = thread;
    if (this.#members.some((other) => Math.abs(other.priority - priority) >= this.band)) {
      throw new Failure(Errno.EINVAL, `the members' priorities must lie within ${this.band}`);
    }
    const member = { thread, criticality, priority, budgets };
    this.#apply(member);
    this.#members.push(member);
  }

  /** Goes up or down. It takes a system call for each priority and each budget that changes. */
  switchTo(level: number): void {
    if (!Number.isInteger(level) || level < 0) throw new Failure(Errno.EINVAL, `no level ${level}`);
    this.#level = level;
    for (const member of this.#members) if (!member.thread.killed) this.#apply(member);
  }

  #apply({ thread, criticality, priority, budgets }: Member): void {
    thread.priority = priority + this.band * Math.min(criticality, this.#level);
    const budget = budgets[this.#level] ?? budgets.at(-1);
    if (budget !== undefined && budget !== thread.context.budget) {
      thread.context.configure({ budget });
    }
  }
}
