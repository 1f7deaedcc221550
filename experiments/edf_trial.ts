// Periodic tasks that are first released together, under EDF or under rate-monotonic priorities.

import { EdfScheduler, MILLISECOND, now } from "../libsos/time/mod.ts";
import type { Kind } from "./support/script.ts";
import { direct, type Stage } from "./support/stage.ts";

/** As the variables of edf.c. The periods go from the shortest to the longest. */
export type Scene = Record<"periods" | "costs", number[]> & { duration: number };
export type Outcome = Record<"jobs" | "misses", number[]>;

export async function trial(
  stage: Stage,
  { kind, edf, periods, costs, duration }: Scene & { kind: Kind; edf: boolean },
): Promise<Outcome> {
  using scheduler = edf ? new EdfScheduler(stage.kit, 10) : undefined;
  scheduler?.serve();
  const start = now() + 2 * MILLISECOND;
  const tasks = periods.map((period, at) => {
    const task = stage.actor(kind, edf ? "edf" : "periodic", { priority: 20 - at });
    const target = scheduler?.add(task.thread, { period, start }).endpoint ?? stage.timer;
    return task.start({ start, period, cost: costs[at], target });
  });
  await stage.sleepUntil(start + duration);
  return {
    jobs: tasks.map((task) => task.get("count")),
    misses: tasks.map((task) => task.get("misses")),
  };
}

direct(trial);
