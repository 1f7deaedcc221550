// Finds budgets under which every thread has its own within its period.

import { MIN_BUDGET } from "../units.ts";
import { isOnTime, rivalsOf, worstResponse } from "./response_time.ts";
import type { DescribedThread } from "./threads.ts";

export function milliseconds(nanoseconds: number): string {
  return `${nanoseconds / 1e6}ms`;
}

/** The period that is proposed for a thread with no budget. */
const PERIOD = 10e6;

function capped(thread: DescribedThread, percent: number): DescribedThread {
  const period = thread.written ? thread.period : PERIOD;
  const budget = Math.max(MIN_BUDGET, Math.floor(period * percent / 100));
  if (thread.written && thread.budget <= budget) return thread;
  return { ...thread, budget, period, written: `${milliseconds(budget)}/${milliseconds(period)}` };
}

/** Whether no thread can be starved, and each with a budget has it within its period. */
export function allOnTime(threads: DescribedThread[], cores: number): boolean {
  return threads.every((thread) => {
    if (thread.kind === "passive") return true;
    const response = worstResponse(thread, threads, cores);
    return thread.written ? isOnTime(thread, response) : response.kind === "bounded";
  });
}

/**
 * `threads` with the highest cap on each one's share of a core that puts all on time. The user's
 * own are left as they are if that can be. One that is not changed is the same object.
 */
export function remedy(threads: DescribedThread[], cores: number): DescribedThread[] | undefined {
  const delaysAnother = (thread: DescribedThread): boolean =>
    threads.some((other) => rivalsOf(other, threads).includes(thread));
  for (const stockOnly of [true, false]) {
    for (let percent = 99; percent >= 1; percent--) {
      const changed = threads.map((thread) =>
        stockOnly && !thread.stock ? thread : capped(thread, percent)
      );
      if (!allOnTime(changed, cores)) continue;
      // The lowest thread needed a budget only so that a share would be left for it.
      return threads.map((thread, index) =>
        thread.written || delaysAnother(thread) ? changed[index]! : thread
      );
    }
  }
  return undefined;
}
