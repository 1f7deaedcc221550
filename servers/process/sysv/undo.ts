// SEM_UNDO: what a process did to semaphores with this flag is reversed when it ends. Its threads
// share these adjustments, `execve` keeps them, and a child starts with none.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Manager } from "../manager.ts";
import { KeptMap } from "../recovery/kept.ts";
import { byId, wallSeconds } from "./objects.ts";
import { Limit, type SemaphoreSet, type SysvState } from "./records.ts";
import { serveWaiters } from "./waiting.ts";

/** One number that names a semaphore among all sets. */
function keyOf(set: SemaphoreSet, number: number): number {
  return set.id * Limit.semmsl + number;
}

/** Adds to a process's adjustments, by semaphore number. If any is out of range, none changes. */
export function adjust(
  { adjustments }: SysvState,
  pid: number,
  set: SemaphoreSet,
  changes: ReadonlyMap<number, number>,
): void {
  if (changes.size === 0) return;
  const own = adjustments.get(pid) ?? new KeptMap<number, number>();
  const sums = [...changes].map(([number, change]) => {
    const key = keyOf(set, number);
    return { key, sum: (own.get(key) ?? 0) + change };
  });
  if (sums.some(({ sum }) => sum > Limit.semvmx || sum < -Limit.semvmx - 1)) {
    throw new Failure(Errno.ERANGE);
  }
  if (own.size + sums.filter(({ key }) => !own.has(key)).length > Limit.semume) {
    throw new Failure(Errno.ENOMEM);
  }
  for (const { key, sum } of sums) {
    if (sum === 0) own.delete(key);
    else own.set(key, sum);
  }
  if (!adjustments.has(pid)) adjustments.set(pid, own);
}

/** Setting a semaphore, or removing its set, cancels every process's adjustment of it. */
export function clearAdjustments(state: SysvState, set: SemaphoreSet, number?: number): void {
  const [first, last] = [keyOf(set, number ?? 0), keyOf(set, number ?? set.values.length - 1)];
  for (const own of state.adjustments.values()) {
    for (const key of own.keys()) if (key >= first && key <= last) own.delete(key);
  }
}

/** For a process that has ended. As on Linux, a value stops at its bounds, and nothing waits. */
export function undoSemaphores(manager: Manager, sysv: SysvState, pid: number): void {
  const { adjustments, sets } = sysv;
  const changed = new Set<SemaphoreSet>();
  for (const [key, adjustment] of adjustments.get(pid) ?? []) {
    const set = byId(sets, Math.floor(key / Limit.semmsl));
    const number = key % Limit.semmsl;
    set.values[number] = Math.min(Math.max(set.values[number]! + adjustment, 0), Limit.semvmx);
    set.lastUsers[number] = pid;
    set.operatedAt = wallSeconds(manager);
    changed.add(set);
  }
  adjustments.delete(pid);
  changed.forEach(serveWaiters);
}
