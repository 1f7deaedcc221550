// The periodic tasks of a description, with their defaults filled in, and what they change about
// SOS's own servers.

import type { ServerDescription, StartupDescription, SystemDescription } from "../description.ts";
import { timerServer } from "../servers/timer.ts";
import { MIN_BUDGET, parseBudget, parseDuration, UsageError } from "../units.ts";

/** The root server is above it. */
export const MAX_TASK_PRIORITY = 254;
/** Tasks that state no priority are given these, which are above SOS's servers. */
const AUTOMATIC_PRIORITIES = { lowest: 241, highest: 252 } as const;
/** A job that times itself sleeps once, and reads the clock once. */
const TIMER_REQUESTS = 2;
/** A day, which keeps a reserve within what the kernel takes. */
const MAX_REQUEST_TIME = 24 * 3600e9;

/** Times are in nanoseconds. */
export interface Timing {
  budget: number;
  period: number;
  deadline: number;
  offset: number;
}

export interface Task extends Timing {
  name: string;
  /** Its place in `startup`. */
  index: number;
  priority: number;
  core: number;
  criticality: number;
  /** How many requests one job makes to each server. */
  requests: Record<string, number>;
}

export function isTask({ period, deadline }: StartupDescription): boolean {
  return period !== undefined || deadline !== undefined;
}

/** Throws a `UsageError` whose `cause` is the field that is wrong. */
export function timingOf(entry: StartupDescription): Timing {
  const mistake = (field: string, message: string): UsageError =>
    new UsageError(message, { cause: field });
  if (entry.budget === undefined) {
    throw mistake("budget", 'must be the most work of one job, such as "200us"');
  }
  const written = entry.budget.includes("/") ? parseBudget(entry.budget) : undefined;
  const budget = written?.budget ?? parseDuration(entry.budget);
  const period = entry.period === undefined ? written?.period : parseDuration(entry.period);
  if (period === undefined) throw mistake("period", 'must be a duration, such as "10ms"');
  if (written && written.period !== period) {
    throw mistake("budget", `its period is not the task's; write "${entry.budget.split("/")[0]}"`);
  }
  if (budget < MIN_BUDGET) throw mistake("budget", "must be at least 10us");
  if (budget > period) throw mistake("budget", "must be at most the period");
  const deadline = parseDuration(entry.deadline ?? period);
  if (deadline > period) throw mistake("deadline", "must be at most the period");
  return { budget, period, deadline, offset: parseDuration(entry.offset ?? 0) };
}

/** The name of the startup program at `index`. A second of one name is "NAME/2". */
export function startupName(startup: StartupDescription[], index: number): string {
  const { program } = startup[index]!;
  const earlier = startup.slice(0, index).filter((other) => other.program === program).length;
  return earlier === 0 ? program : `${program}/${earlier + 1}`;
}

/** Whether a server has the name and the role of one of SOS's own. It may be a replacement. */
export function isStock({ name }: { name: string }): boolean {
  return ["pager", "process", "file", "timer", "console", "network"].includes(name);
}

/** Whether a timeout policy starts its server again. */
export function startsAgain(policy: ServerDescription["onTimeout"]): boolean {
  return policy === "rollback" || policy === "kill";
}

/** Unless it states them: a sleep, and one request to each server that is not SOS's own. */
export function requestsOfProgram(
  entry: StartupDescription,
  servers: ServerDescription[],
): Record<string, number> {
  if (entry.requests) return entry.requests;
  const callees = servers.filter(({ name, programProtocols }) =>
    programProtocols?.length && (entry.calls?.includes(name) ?? true)
  );
  return Object.fromEntries(callees.flatMap((server) => {
    if (server.name === timerServer.name) return [[server.name, TIMER_REQUESTS]];
    return isStock(server) ? [] : [[server.name, 1]];
  }));
}

/** Unless it states them: one to each that it may call. SOS's own servers are taken to make none. */
export function requestsOfServer(server: ServerDescription): Record<string, number> {
  const callees = isStock(server) ? [] : server.calls ?? [];
  return server.requests ?? Object.fromEntries(callees.map((name) => [name, 1]));
}

/** The stated time of one request to `server`, with that of the requests which it makes in turn. */
export function requestTime(
  server: ServerDescription,
  servers: ServerDescription[],
  known: Map<string, number> = new Map(),
): number {
  if (known.has(server.name)) return known.get(server.name)!;
  // A chain of requests that leads back here adds nothing.
  known.set(server.name, 0);
  const requests = requestsOfServer(server);
  const time = servers.filter(({ name }) => Object.hasOwn(requests, name)).reduce(
    (sum, callee) => sum + requests[callee.name]! * requestTime(callee, servers, known),
    parseDuration(server.longestRequest ?? 0),
  );
  known.set(server.name, Math.min(time, MAX_REQUEST_TIME));
  return known.get(server.name)!;
}

export function tasksOf({ servers, startup = [] }: SystemDescription, cores: number): Task[] {
  const deadlines = new Set(
    startup.filter((entry) => isTask(entry) && entry.priority === undefined)
      .map((entry) => timingOf(entry).deadline),
  );
  const automaticPriority = (deadline: number): number => {
    const longer = [...deadlines].filter((other) => other > deadline).length;
    return Math.min(AUTOMATIC_PRIORITIES.lowest + longer, AUTOMATIC_PRIORITIES.highest);
  };
  return startup.flatMap((entry, index) => {
    if (!isTask(entry)) return [];
    const timing = timingOf(entry);
    return {
      ...timing,
      name: startupName(startup, index),
      index,
      priority: entry.priority ?? automaticPriority(timing.deadline),
      core: (entry.core ?? 0) % cores,
      criticality: entry.criticality ?? 0,
      requests: requestsOfProgram(entry, servers),
    };
  });
}

/**
 * `server` as it runs beside `tasks`. The process manager must be able to give them their
 * priorities. And a task that sleeps must not find the timer server out of budget, or kept from
 * the core by a lesser task. With several cores the timer is not raised, because programs on the
 * other cores could then keep it busy above the tasks.
 */
export function besideTasks(
  server: ServerDescription,
  tasks: Task[],
  cores: number,
): ServerDescription {
  if (server.name === "process" && server.managesPriorities) {
    const priorities = tasks.map(({ priority }) => priority);
    return { ...server, managesPriorities: Math.max(server.managesPriorities, ...priorities) };
  }
  const sleepers = tasks.filter(({ requests }) => requests.timer);
  if (server.name !== timerServer.name || sleepers.length === 0) return server;
  const above = Math.max(server.priority, ...sleepers.map(({ priority }) => priority + 1));
  const isRaised = cores === 1 && server.priority === timerServer.priority;
  return {
    ...server,
    priority: isRaised ? Math.min(above, MAX_TASK_PRIORITY) : server.priority,
    budget: server.budget === timerServer.budget ? "10ms/10ms" : server.budget,
  };
}
