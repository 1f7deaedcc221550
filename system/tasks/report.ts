// What a run says about its periodic tasks. Times are in nanoseconds.

import { formatDuration } from "../units.ts";
import { isStock } from "./tasks.ts";

export interface TaskReport {
  name: string;
  budget: number;
  period: number;
  deadline: number;
  /** What `sos check` gives as its longest response. It is undefined if there is no guarantee. */
  bound: number | undefined;
  jobs: number;
  /** The jobs that ended after their deadline, or had not ended by then when the task stopped. */
  misses: number;
  /** The longest time from a job's release to its end. */
  worstResponse: number;
  /** The most time that a job used, that of its servers included. */
  worstWork: number;
  /** The servers to which some job made more requests than the description states. */
  unstatedRequests: string[];
}

export interface ServerReport {
  name: string;
  longestRequest: number;
  /** The description's `longestRequest`. */
  stated: number | undefined;
  /** The most time that it used to start, and what the bounds allow for that, if they need to. */
  longestStart: number;
  startLimit: number | undefined;
  /** When it first waited for a request. */
  startedAt: number | undefined;
}

function describeTask(task: TaskReport): string[] {
  const { name, jobs, misses, bound, worstWork, budget, unstatedRequests } = task;
  if (jobs === 0) return [`task ${name}: no job has ended; each ends with a call of nextJob`];
  const figures = [
    `${jobs} job${jobs === 1 ? "" : "s"}`,
    `${misses} missed`,
    `worst response ${formatDuration(task.worstResponse)}`,
    bound === undefined ? "no bound" : `bound ${formatDuration(bound)}`,
    `deadline ${formatDuration(task.deadline)}`,
    `worst work ${formatDuration(worstWork)}`,
  ];
  const lines = [figures.join(", ")];
  if (worstWork > budget) {
    lines.push(`a job needed more than its budget of ${formatDuration(budget)}; raise that`);
  }
  if (unstatedRequests.length > 0) {
    lines.push(
      `a job made requests to ${unstatedRequests.join(" and ")} that no bound counts; ` +
        "state them in its requests",
    );
  }
  return lines.map((line) => `task ${name}: ${line}`);
}

function describeServer(server: ServerReport, firstRelease: number): string[] {
  const { name, longestRequest, stated, longestStart, startLimit, startedAt } = server;
  const lines: string[] = [];
  const took = `its longest request took ${formatDuration(longestRequest)}`;
  if (stated !== undefined && longestRequest > stated) {
    lines.push(`${took}, more than its longestRequest of ${formatDuration(stated)}`);
  } else if (longestRequest > 0 && !isStock(server)) lines.push(took);
  if (startLimit !== undefined && longestStart > startLimit) {
    lines.push(
      `it took ${formatDuration(longestStart)} to start, and the bounds allow only its budget ` +
        `of ${formatDuration(startLimit)} for that; raise it`,
    );
  }
  if (startedAt !== undefined && startedAt > firstRelease) {
    lines.push(
      `it had not started before ${formatDuration(startedAt)}, and no bound holds until then; ` +
        "raise its budget, or give the tasks an offset",
    );
  }
  return lines.map((line) => `server ${name}: ${line}`);
}

export interface Run {
  tasks: TaskReport[];
  servers: ServerReport[];
  /** That of the earliest job. */
  firstRelease: number;
  virtual: boolean;
}

export function describeRun({ tasks, servers, firstRelease, virtual }: Run): string[] {
  return [
    ...tasks.flatMap(describeTask),
    ...servers.flatMap((server) => describeServer(server, firstRelease)),
    ...virtual ? [] : ["these are the host's times; a bound holds only under --clock virtual"],
  ];
}
