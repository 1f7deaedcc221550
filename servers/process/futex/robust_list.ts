// Futex keys, and the robust mutexes that a thread holds when it ends: each is marked as having
// lost its owner, and a waiter is woken to find that out.

import { releaseMemory } from "../loading/loader.ts";
import type { Manager } from "../manager.ts";
import type { Memory, Thread } from "../records/records.ts";
import { getLong, getWord, ints, viewOf } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";
import { LockWord } from "./futexes.ts";

export const ROBUST_HEAD_BYTES = 24;
const Head = { first: 0, lockOffset: 8, pending: 16 } as const;
const MAX_ROBUST_LOCKS = 2048;

/** Some memory of a process, reached through a lease or through the pager. */
export interface Access {
  read(address: number, length: number): Promise<Uint8Array>;
  write(address: number, data: Uint8Array): Promise<void>;
}

export function accessTo(manager: Manager, { space }: Memory): Access {
  return {
    async read(address, length) {
      const into = new Uint8Array(length);
      await manager.pager.later.read({ space, address, into });
      return into;
    },
    write: async (address, from) => void await manager.pager.later.write({ space, address, from }),
  };
}

export function futexKey(
  manager: Manager,
  memory: Memory,
  address: number,
  shared: boolean,
): string {
  if (shared) {
    const { object, offset } = manager.pager.now.futexKey({ space: memory.space, address });
    if (object !== 0) return `object ${object} ${offset}`;
  }
  return `space ${memory.space} ${address}`;
}

/** The list is the program's own, so a damaged one merely ends the walk. */
export async function releaseLocks(
  manager: Manager,
  memory: Memory,
  thread: Thread,
  access: Access,
): Promise<void> {
  const list = thread.robustList;
  if (list === 0) return;
  // The low bit of a link marks a lock with priority inheritance.
  const linkAt = (view: DataView, at: number): number => getWord(view, at) - view.getUint8(at) % 2;
  try {
    const head = viewOf(await access.read(list, ROBUST_HEAD_BYTES));
    const release = async (entry: number): Promise<void> => {
      const address = entry + getLong(head, Head.lockOffset);
      const value = viewOf(await access.read(address, 4)).getUint32(0, true);
      if ((value & LockWord.owner) === thread.tid) {
        await access.write(address, ints((value & LockWord.waiters) | LockWord.ownerDied));
      } else if (value !== 0) return;
      // Always, since a waiter may have come between the read and the write.
      manager.futexes.wake(futexKey(manager, memory, address, true), 1);
    };
    const pending = linkAt(head, Head.pending);
    let entry = linkAt(head, Head.first);
    for (let count = 0; entry !== list && count < MAX_ROBUST_LOCKS; count++) {
      const next = linkAt(viewOf(await access.read(entry, 8)), 0);
      if (entry !== pending) await release(entry);
      entry = next;
    }
    if (pending !== 0) await release(pending);
  } catch (error) {
    ignoreFailure(error);
  }
  thread.robustList = 0;
}

/** The robust locks of killed threads. The memory is kept until the pager has marked them all. */
export interface AbandonedLocks {
  readonly memory: Memory;
  readonly holders: readonly Thread[];
}

export function releaseAbandoned(manager: Manager, abandoned: AbandonedLocks): void {
  const { memory, holders } = abandoned;
  manager.inBackground(async () => {
    for (const thread of holders) {
      await releaseLocks(manager, memory, thread, accessTo(manager, memory));
      manager.locks.ownerEnded(thread);
    }
    manager.state.abandonedLocks.delete(abandoned);
    releaseMemory(manager, memory);
  });
}

export function releaseLocksOfDead(manager: Manager, memory: Memory, threads: Thread[]): void {
  const abandoned = { memory, holders: threads.filter(({ robustList }) => robustList !== 0) };
  if (abandoned.holders.length === 0) return;
  memory.users++;
  manager.state.abandonedLocks.add(abandoned);
  releaseAbandoned(manager, abandoned);
}
