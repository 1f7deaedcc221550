// Three periodic tasks whose jobs grow in three stages, while the system's criticality rises.

import { Criticality, MILLISECOND, now } from "../libsos/time/mod.ts";
import type { Kind } from "./support/script.ts";
import { direct, type Stage } from "./support/stage.ts";

/** As the variables of criticality.c. */
export type Scene =
  & Record<"priorities" | "periods" | "costs", number[]>
  & Record<"stage_length" | "band", number>;
export type Outcome = Record<"jobs" | "misses", number[]>;

export async function trial(
  stage: Stage,
  scene: Scene & { kind: Kind; switches: boolean },
): Promise<Outcome> {
  const { kind, switches, priorities, periods, costs } = scene;
  const criticality = new Criticality(scene.band);
  const start = now() + 2 * MILLISECOND;
  const tasks = priorities.map((priority, at) => {
    const task = stage.actor(kind, "periodic", { priority });
    criticality.add(task.thread, at);
    return task.start({ start, period: periods[at], target: stage.timer });
  });
  const outcome: Outcome = { jobs: [], misses: [] };
  for (let level = 0; level * tasks.length < costs.length; level++) {
    tasks.forEach((task, at) => task.set("cost", costs[level * tasks.length + at]!));
    if (switches) criticality.switchTo(level);
    await stage.sleepUntil(start + (level + 1) * scene.stage_length);
    outcome.jobs.push(...tasks.map((task) => task.get("count")));
    outcome.misses.push(...tasks.map((task) => task.get("misses")));
  }
  return outcome;
}

direct(trial);
