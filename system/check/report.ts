// What `sos check` finds about a valid description, as data and as text. Times are in nanoseconds.

import type { SystemDescription } from "../description.ts";
import { isStock, startsAgain, startupName, type Task } from "../tasks/tasks.ts";
import { formatDuration } from "../units.ts";
import { type Actor, actorsOf, CallGraph, type Setup } from "./actors.ts";
import { analyse, describeTerm, responseOf, type Verdict } from "./analysis.ts";
import { type Change, findCure } from "./cure.ts";
import { ASSUMED_SLEEPERS, type Cause, type Term } from "./demand.ts";

export interface TaskFinding extends Omit<Task, "index"> {
  guaranteed: boolean;
  bound: number | null;
  terms: Term[];
  causes: Cause[];
}

/** What `--json` prints. */
export interface Findings {
  /** Whether every stated deadline is. */
  guaranteed: boolean;
  cores: number;
  tasks: TaskFinding[];
  /** What the bounds take for granted. */
  assumptions: string[];
  /** Changes with which every deadline is guaranteed, and the tasks as they would then be. */
  cure: { changes: Change[]; tasks: TaskFinding[] } | null;
  threads: {
    name: string;
    kind: Actor["kind"];
    priority: number;
    core: number | null;
    budget: number | null;
    period: number | null;
    /** The longest that it takes to get its whole budget. */
    bound: number | null;
    calls: string[];
    /** The servers that it can reach, through others or not. */
    reaches: string[];
  }[];
}

function findingOf({ task: { index: _, ...task }, bound, terms, causes }: Verdict): TaskFinding {
  return { ...task, guaranteed: causes.length === 0, bound: bound ?? null, terms, causes };
}

function requestsInWords(requests: Record<string, number>): string {
  const stated = Object.entries(requests).filter(([, count]) => count > 0);
  if (stated.length === 0) return "no request";
  return `no requests but ${stated.map(([name, count]) => `${count} to ${name}`).join(", ")}`;
}

function assumptionsOf({ actors, servers }: CallGraph): string[] {
  const tasks = actors.filter(({ task }) => task);
  if (tasks.length === 0) return [];
  const ofServers = servers.filter((one) => !isStock(one)).flatMap(({ name, server, requests }) => {
    const { longestRequest, onTimeout, startTime } = server!;
    if (longestRequest === undefined) return [];
    return `${name} works only on requests, each for at most ${formatDuration(longestRequest)}, ` +
      `and makes ${requestsInWords(requests)} for one.` +
      (startsAgain(onTimeout) ? ` It starts within ${formatDuration(startTime)}.` : "");
  });
  return [
    ...tasks.map(({ name, limit, requests }) =>
      `A job of ${name} uses at most ${formatDuration(limit!.budget)}, ` +
      `and makes ${requestsInWords(requests)}.`
    ),
    ...ofServers,
    ...tasks.some(({ requests }) => requests.timer)
      ? [`The timer server wakes at most ${ASSUMED_SLEEPERS} others during a job.`]
      : [],
    "The clock is virtual, every server and task has started, and no server crashes.",
  ];
}

export function examine(system: SystemDescription, setup: Setup): Findings {
  const graph = new CallGraph(actorsOf(system, setup), setup.cores);
  const tasks = analyse(system, setup).map(findingOf);
  const guaranteed = tasks.every((task) => task.guaranteed);
  const cure = guaranteed ? undefined : findCure({ system, setup });
  const threads = graph.actors.filter(({ server }) => !server?.isDormant).map((actor) => {
    const { name, kind, priority, core, limit, calls } = actor;
    const reached = [actor, ...graph.reachedBy(actor)];
    const hasBound = limit && kind !== "passive" && actor.server?.throttledPriority === undefined;
    const bound = hasBound ? responseOf(actor, graph).bound : undefined;
    return {
      name,
      kind,
      priority,
      core: core ?? null,
      budget: limit?.budget ?? null,
      period: limit?.period ?? null,
      bound: bound ?? null,
      calls,
      reaches: [...new Set(reached.flatMap((one) => one.calls))],
    };
  });
  return {
    guaranteed,
    cores: setup.cores,
    tasks,
    assumptions: assumptionsOf(graph),
    cure: cure ? { changes: cure.changes, tasks: cure.verdicts.map(findingOf) } : null,
    threads,
  };
}

function table(rows: string[][], indent: string = "  "): string[] {
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  return rows.map((row) =>
    `${indent}${row.map((cell, column) => cell.padEnd(widths[column]!)).join("  ")}`.trimEnd()
  );
}

function reachSection({ threads }: Findings): string[] {
  const servers = threads.filter(({ kind }) => kind === "active" || kind === "passive");
  const targets = ["root", ...servers.map(({ name }) => name)];
  const rows = threads.map((thread) => {
    const mark = (name: string): string => {
      if (name === thread.name && servers.includes(thread)) return "";
      return thread.calls.includes(name) ? "●" : thread.reaches.includes(name) ? "○" : "·";
    };
    return [thread.name, ...targets.map((name) => mark(name).padStart((name.length + 1) / 2))];
  });
  return [
    "Who can reach whom",
    "",
    ...table([["", ...targets], ...rows]),
    "",
    "  ● the row may call the column   ○ only through other servers   · not at all",
  ];
}

function threadSection({ threads, cores }: Findings): string[] {
  const rows = threads.map(({ name, kind, priority, core, budget, period, bound }) => [
    name,
    kind,
    String(priority),
    String(core ?? "any"),
    budget === null ? "no limit" : `${formatDuration(budget)}/${formatDuration(period!)}`,
    kind === "passive" ? "its caller's" : bound !== null ? formatDuration(bound) : "no bound",
  ]);
  return [
    `Worst response times on ${cores} core${cores > 1 ? "s" : ""}`,
    "",
    ...table([["THREAD", "KIND", "PRIORITY", "CORE", "BUDGET", "WORST"], ...rows]),
    "",
    "  WORST: the longest that it takes to get its whole budget, if that is within its period.",
  ];
}

function taskTable(tasks: TaskFinding[]): string[] {
  const rows = tasks.map(({ name, period, deadline, bound, guaranteed }) => [
    name,
    formatDuration(period),
    formatDuration(deadline),
    bound === null ? "none" : formatDuration(bound),
    guaranteed ? "guaranteed" : "NOT guaranteed",
  ]);
  return table([["TASK", "PERIOD", "DEADLINE", "BOUND", "VERDICT"], ...rows]);
}

function explain({ name, terms, causes }: TaskFinding): string[] {
  const rows = terms.map((term) => [formatDuration(term.nanoseconds), describeTerm(term)]);
  return [
    "",
    ...causes.map(({ text }) => `  ${name} is not guaranteed: ${text}.`),
    ...causes.length === 0 ? [`  The bound of ${name} is the sum of`] : [],
    ...rows.length > 0 ? table(rows, "    ") : [],
  ];
}

function describeChange({ startup = [] }: SystemDescription, change: Change): string[] {
  if ("option" in change) return ["when you boot", `--${change.option} ${change.value}`, ""];
  const setting = `${change.field}: ${JSON.stringify(change.value)}`;
  if ("startup" in change) return [`program ${startupName(startup, change.startup)}`, setting, ""];
  const remark = change.field === "longestRequest" ? "or less: state what is true of it" : "";
  return [`server ${change.server}`, setting, remark];
}

function cureSection(system: SystemDescription, { cure }: Findings): string[] {
  if (!cure) {
    return ["No cure was found among priorities, cores, timeout policies and longer periods."];
  }
  return [
    "A cure, which keeps each task's budget",
    "",
    ...table(cure.changes.map((change) => describeChange(system, change))),
    "",
    "  Checked with these changes:",
    "",
    ...taskTable(cure.tasks),
  ];
}

function deadlineSection(system: SystemDescription, findings: Findings): string[] {
  const { tasks, assumptions, guaranteed } = findings;
  if (tasks.length === 0) {
    return ["No deadline is stated. To state one, give a program in startup a period."];
  }
  return [
    "Deadlines",
    "",
    ...taskTable(tasks),
    ...tasks.flatMap(explain),
    "",
    "What the bounds assume",
    "",
    ...assumptions.map((assumption) => `  ${assumption}`),
    "",
    ...guaranteed ? ["Every deadline is guaranteed."] : cureSection(system, findings),
  ];
}

export function report(system: SystemDescription, findings: Findings): string {
  const sections = [reachSection(findings), threadSection(findings)];
  return [...sections, deadlineSection(system, findings)].map((lines) => lines.join("\n"))
    .join("\n\n");
}
