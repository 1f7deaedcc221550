// FUTEX_LOCK_PI and FUTEX_UNLOCK_PI. See "Priority-inheritance futexes" in futex(2).
//
// The lock's word holds its owner's id. Programs take a free lock and release an unwanted one by
// themselves, on any core and at any moment, so the manager changes the word atomically. Once the
// waiters bit is set, the owner must come here to unlock, and a plain write is safe.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Manager } from "../manager.ts";
import { canSee } from "../namespaces/namespace.ts";
import type { Thread } from "../records/records.ts";
import { Restart } from "../signals/signal.ts";
import { block } from "../support/blocking.ts";
import { hex, ints, readView } from "../support/bytes.ts";
import { forbidden, noSuchProcess } from "../support/failures.ts";
import { LockWord } from "./futexes.ts";
import type { LockWaiter } from "./inheriting_locks.ts";

export interface LockCall {
  readonly manager: Manager;
  readonly caller: Caller;
  readonly address: number;
  readonly key: string;
  /** The call was in progress when the manager crashed, so its change may be in the word already. */
  readonly repeated: boolean;
}

async function readWord({ caller, address }: LockCall): Promise<number> {
  return (await readView(caller, address, 4)).getUint32(0, true);
}

async function replaceWord(
  { caller, address }: LockCall,
  old: number,
  word: number,
): Promise<boolean> {
  return await caller.compareExchange!(address, old, word >>> 0) === old;
}

/** A killed thread still counts as an owner until its robust locks have been marked. */
function ownerOf({ table, state }: Manager, tid: number): Thread | undefined {
  for (const { holders } of state.abandonedLocks) {
    const holder = holders.find((holder) => holder.tid === tid && holder.robustList !== 0);
    if (holder) return holder;
  }
  return table.threads.get(tid);
}

function checkDeadlock(thread: Thread, owner: Thread): void {
  for (let next: Thread | undefined = owner; next; next = next.lendsTo) {
    if (next === thread) throw new Failure(Errno.EDEADLK);
  }
}

/** Says whether the lock was handed to the waiter. If not, the word is worth another look. */
async function waitForOwner(
  call: LockCall,
  waiter: LockWaiter,
  deadline?: number,
): Promise<boolean> {
  const { manager, caller, address } = call;
  const outcome = await block(manager, caller, {
    reason: `futex ${hex(address)} of thread ${waiter.owner.tid}`,
    deadline,
    until(wake) {
      waiter.wake = wake;
      manager.locks.add(waiter);
      return () => {
        waiter.wake = () => {};
        manager.locks.remove(waiter);
      };
    },
  });
  if (await waiter.handover) return true;
  if (outcome === "woken") return false;
  throw new Failure(outcome === "timedOut" ? Errno.ETIMEDOUT : Restart.always);
}

/** Waits for the lock until `deadline`, or for "noWait" fails at once if another has it. */
export async function lock(call: LockCall, deadline: number | undefined | "noWait"): Promise<void> {
  const { manager, caller, key, repeated } = call;
  const thread = manager.threadOf(caller);
  let awaited: Thread | undefined;
  while (true) {
    const word = await readWord(call);
    const tid = word & LockWord.owner;
    if (tid === thread.tid) {
      if (!repeated) throw new Failure(Errno.EDEADLK);
      return manager.locks.setOwner(key, thread);
    }
    const owner = ownerOf(manager, tid);
    // As on Linux, the lock of an owner that ends passes to a thread that was waiting for it.
    const died = tid !== 0 && !owner && (repeated || awaited?.tid === tid);
    if (tid === 0 || died) {
      const waiters = manager.locks.waitersOf(key).length > 0 ? LockWord.waiters : 0;
      const ownerDied = died ? LockWord.ownerDied : word & LockWord.ownerDied;
      if (!await replaceWord(call, word, thread.tid | waiters | ownerDied)) continue;
      return manager.locks.setOwner(key, thread);
    }
    if (!owner || !canSee(thread.process, owner.process)) noSuchProcess();
    if (deadline === "noWait") throw new Failure(Errno.EAGAIN);
    awaited = owner;
    if (!await replaceWord(call, word, word | LockWord.waiters)) continue;
    if (ownerOf(manager, tid) !== owner) continue;
    checkDeadlock(thread, owner);
    const waiter: LockWaiter = { thread, key, owner, wake() {} };
    if (await waitForOwner(call, waiter, deadline)) return;
    awaited = waiter.owner;
  }
}

/** Hands the lock straight to its first waiter, so that no other thread can slip in. */
export async function unlock(call: LockCall): Promise<void> {
  const { manager, caller, address, key, repeated } = call;
  const { tid } = manager.threadOf(caller);
  if ((await readWord(call) & LockWord.owner) !== tid) return repeated ? undefined : forbidden();
  const [next] = manager.locks.waitersOf(key);
  const writing = caller.write(address, ints(next ? next.thread.tid | LockWord.waiters : 0));
  if (next) next.handover = writing.then(() => true, () => false);
  await writing;
  if (next) return manager.locks.setOwner(key, next.thread);
  // These came while the write waited for its page.
  for (const waiter of manager.locks.waitersOf(key)) waiter.wake();
}
