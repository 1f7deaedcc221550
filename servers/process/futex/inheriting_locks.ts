// The threads that wait for priority-inheritance locks. While a thread waits, it lends its priority
// and its weight to the lock's owner. None of this is saved: after a crash the calls come again.

import type { Thread } from "../records/records.ts";
import type { Scheduler } from "../scheduling/scheduler.ts";

export interface LockWaiter {
  readonly thread: Thread;
  readonly key: string;
  owner: Thread;
  wake(): void;
  /** Set while the owner writes this thread's id into the lock. It says whether that worked. */
  handover?: Promise<boolean>;
}

export class InheritingLocks {
  readonly #queues = new Map<string, Set<LockWaiter>>();

  constructor(private readonly scheduler: Pick<Scheduler, "update">) {}

  add(waiter: LockWaiter): void {
    this.#queues.set(
      waiter.key,
      (this.#queues.get(waiter.key) ?? new Set<LockWaiter>()).add(waiter),
    );
    this.#lend(waiter.thread, waiter.owner);
  }

  remove(waiter: LockWaiter): void {
    const queue = this.#queues.get(waiter.key);
    if (!queue?.delete(waiter)) return;
    if (queue.size === 0) this.#queues.delete(waiter.key);
    this.#lend(waiter.thread, undefined);
  }

  /** The highest priority first, and within one priority in order of arrival. */
  waitersOf(key: string): LockWaiter[] {
    return [...this.#queues.get(key) ?? []].sort((a, b) => b.thread.priority - a.thread.priority);
  }

  /** Makes a lock's waiters lend to its new owner. */
  setOwner(key: string, owner: Thread): void {
    for (const waiter of this.waitersOf(key)) {
      waiter.owner = owner;
      if (owner.ended || owner === waiter.thread) waiter.wake();
      else this.#lend(waiter.thread, owner);
    }
  }

  /** Wakes those who wait for an ended thread, so that one of them takes each lock over. */
  ownerEnded(owner: Thread): void {
    if (owner.lenders.size === 0) return;
    for (const key of [...this.#queues.keys()]) {
      for (const waiter of this.waitersOf(key)) if (waiter.owner === owner) waiter.wake();
    }
  }

  #lend(lender: Thread, owner: Thread | undefined): void {
    const former = lender.lendsTo;
    lender.lendsTo = owner;
    former?.lenders.delete(lender);
    owner?.lenders.add(lender);
    if (former) this.scheduler.update(former);
    if (owner) this.scheduler.update(owner);
  }
}
