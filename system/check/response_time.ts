// Worst response times under fixed priorities, from the budgets alone.
//
// A thread that wakes with its whole budget C has used it after at most R, the least solution of
//
//   R = C + Σ ⌈R / Tj⌉ Cj
//
// over each other thread j of its core that can run at its priority or above. The kernel gives j at
// most Cj in any window of Tj, so this holds whatever j does.

import type { Budget } from "../units.ts";

/** The load that leaves nothing of a core, rounding aside. */
const FULL = 1 - 1e-6;

export interface Task extends Budget {
  name: string;
  priority: number;
  /** The highest priority at which its time is used: a passive server that it calls may be higher. */
  ceiling: number;
  /** Undefined if it may be on any. */
  core: number | undefined;
}

export type Response =
  /** In nanoseconds. It may be longer than the period. */
  | { kind: "bounded"; time: number }
  /** These threads together can take all of a core. */
  | { kind: "starved"; by: string[] };

export function isOnTime(task: Task, response: Response): boolean {
  return response.kind === "bounded" && response.time <= task.period;
}

/** Those that can keep `task` from `core`, or from any core that it may be on; the highest first. */
export function rivalsOf<T extends Task>(task: T, tasks: T[], core = task.core): T[] {
  return tasks.filter((other) =>
    other !== task && other.ceiling >= task.priority &&
    (core === undefined || (other.core ?? core) === core)
  ).sort((a, b) => b.ceiling - a.ceiling);
}

function onCore(task: Task, tasks: Task[], core: number): Response {
  const rivals = rivalsOf(task, tasks, core);
  const load = rivals.reduce((sum, { budget, period }) => sum + budget / period, 0);
  if (load >= FULL) return { kind: "starved", by: rivals.map(({ name }) => name) };
  // No solution is less than this, and to start here saves many rounds on a nearly full core.
  for (let time = Math.max(task.budget, Math.floor(task.budget / (1 - load)) - 1);;) {
    const next = rivals.reduce(
      (sum, { budget, period }) => sum + Math.ceil(time / period) * budget,
      task.budget,
    );
    if (next <= time) return { kind: "bounded", time };
    time = next;
  }
}

function badness(response: Response): number {
  return response.kind === "bounded" ? response.time : Infinity;
}

export function worstResponse(task: Task, tasks: Task[], cores: number): Response {
  const places = task.core === undefined ? [...Array(cores).keys()] : [task.core];
  return places.map((core) => onCore(task, tasks, core))
    .reduce((worst, response) => badness(response) > badness(worst) ? response : worst);
}
