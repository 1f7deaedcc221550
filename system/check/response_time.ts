// Worst response times under fixed priorities, from the budgets alone.
//
// A thread that wakes with its whole budget C has used it after at most R, the least solution of
//
//   R = C + Σ ⌈R / Tj⌉ Cj
//
// over each other thread j of its core that can run at its priority or above. The kernel gives j at
// most Cj in any window of Tj, so this holds whatever j does.

import type { Budget } from "../units.ts";

export interface Task extends Budget {
  name: string;
  priority: number;
  /** The highest priority at which its time is used: a passive server that it calls may be higher. */
  ceiling: number;
  /** Undefined if it may be on any. */
  core: number | undefined;
}

export type Response =
  /** In nanoseconds, and within its period. */
  | { kind: "bounded"; time: number }
  | { kind: "late" }
  /** These threads together can take all of a core. */
  | { kind: "starved"; by: string[] };

function onCore(task: Task, tasks: Task[], core: number): Response {
  const rivals = tasks.filter((other) =>
    other !== task && (other.core ?? core) === core && other.ceiling >= task.priority
  ).sort((a, b) => b.ceiling - a.ceiling);
  let load = 0;
  const filled = rivals.findIndex(({ budget, period }) => (load += budget / period) >= 1 - 1e-12);
  if (filled >= 0) {
    return {
      kind: "starved",
      by: rivals.slice(0, filled + 1).map(({ name }) => name),
    };
  }
  for (let time = task.budget; time <= task.period;) {
    const next = rivals.reduce(
      (sum, { budget, period }) => sum + Math.ceil(time / period) * budget,
      task.budget,
    );
    if (next === time) return { kind: "bounded", time };
    time = next;
  }
  return { kind: "late" };
}

function badness(response: Response): number {
  if (response.kind === "bounded") return response.time;
  return response.kind === "late" ? Number.MAX_SAFE_INTEGER : Number.MAX_VALUE;
}

export function worstResponse(task: Task, tasks: Task[], cores: number): Response {
  const places = task.core === undefined ? [...Array(cores).keys()] : [task.core];
  return places.map((core) => onCore(task, tasks, core))
    .reduce((worst, response) => badness(response) > badness(worst) ? response : worst);
}
