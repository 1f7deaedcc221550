// Looks for changes to a description with which every deadline is guaranteed.
//
// Each remedy below makes some changes, and none lowers a task's budget. The search tries them in
// combination, the fewest first, and analyses each changed description in full. It then drops every
// change that is not needed. Only if all that fails does it give tasks longer periods.

import type { ServerDescription, StartupDescription, SystemDescription } from "../description.ts";
import { isStock, MAX_TASK_PRIORITY, type Task, tasksOf } from "../tasks/tasks.ts";
import { formatDuration, parseBudget } from "../units.ts";
import { type Actor, actorsOf, CallGraph, type Setup } from "./actors.ts";
import { analyse, type Verdict } from "./analysis.ts";

/** One field to set: of a server by its name, of an entry of `startup`, or an option of the boot. */
export type Change =
  | { server: string; field: keyof ServerDescription; value: unknown }
  | { startup: number; field: keyof StartupDescription; value: unknown }
  | { option: "budget"; value: string };

export interface Cure {
  changes: Change[];
  /** With the changes. All are guaranteed. */
  verdicts: Verdict[];
}

export interface Design {
  system: SystemDescription;
  setup: Setup;
}

type Remedy = (graph: CallGraph) => Change[];

/** The first priority above SOS's servers. */
const ABOVE_SERVERS = 241;
/** For a program that has no limit. */
const SMALL_BUDGET = "500us/10ms";
/** A cure leaves a server that states no longest request at least this for one, in microseconds. */
const SHORTEST_REQUEST = 20;
/** How many times longer a period is made, in the order of trying. */
const STRETCHES = [1.25, 1.5, 2, 3, 5, 10, 100];

export function applyChanges({ system, setup }: Design, changes: Change[]): Design {
  const servers = system.servers.map((server) => ({ ...server }));
  const startup = (system.startup ?? []).map((entry) => ({ ...entry }));
  for (const change of changes) {
    if ("option" in change) setup = { ...setup, budget: parseBudget(change.value) };
    else {
      const entry = "server" in change
        ? servers.find(({ name }) => name === change.server)
        : startup[change.startup];
      Object.assign(entry!, { [change.field]: change.value });
    }
  }
  return { system: { ...system, servers, startup }, setup };
}

function tasksIn({ actors }: CallGraph): (Actor & { task: Task })[] {
  return actors.filter((actor) => actor.task) as (Actor & { task: Task })[];
}

function ownServers({ servers }: CallGraph): Actor[] {
  return servers.filter((server) => !isStock(server));
}

function set(server: Actor, field: keyof ServerDescription, value: unknown): Change {
  return { server: server.name, field, value };
}

const stateLongestRequests: Remedy = (graph) => {
  const used = new Set(tasksIn(graph).flatMap((task) => [...graph.usedBy(task)]));
  return graph.servers
    .filter((one) => one.server!.longestRequest === undefined && (used.has(one) || !isStock(one)))
    .map((server) => set(server, "longestRequest", `${SHORTEST_REQUEST}us`));
};

/** Above SOS's servers, and the higher the shorter the deadline. No other order is better. */
const raiseTasks: Remedy = (graph) => {
  const deadlines = [...new Set(tasksIn(graph).map(({ task }) => task.deadline))];
  return tasksIn(graph).flatMap(({ task: { index, deadline, priority } }): Change[] => {
    const rank = deadlines.filter((other) => other > deadline).length;
    const value = Math.min(ABOVE_SERVERS + rank, MAX_TASK_PRIORITY - 1);
    return value === priority ? [] : [{ startup: index, field: "priority", value }];
  });
};

/** A server gets the priority of the highest task that it works for, and any other goes below all. */
const useCeilings: Remedy = (graph) => {
  const tasks = tasksIn(graph);
  const belowAll = Math.min(...tasks.map(({ priority }) => priority)) - 1;
  return graph.servers.flatMap((server) => {
    const clients = tasks.filter((task) => graph.usedBy(task).has(server));
    if (server.name === "timer" || (isStock(server) && clients.length === 0)) return [];
    const value = clients.length > 0
      ? Math.max(...clients.map(({ priority }) => priority))
      : Math.min(server.priority, belowAll);
    return value === server.priority ? [] : [set(server, "priority", value)];
  });
};

const addTimeoutPolicies: Remedy = (graph) =>
  ownServers(graph).filter(({ kind }) => kind === "passive")
    .filter(({ server }) => server!.onTimeout !== "emergency")
    .map((server) => set(server, "onTimeout", "emergency"));

/** An active server's time counts against its clients, so it needs no limit of its own. */
const liftServerLimits: Remedy = (graph) => {
  const used = new Set(tasksIn(graph).flatMap((task) => [...graph.usedBy(task)]));
  return [...used].filter(({ kind, limit }) => kind === "active" && limit).map((server) => {
    const period = formatDuration(server.limit!.period);
    return set(server, "budget", `${period}/${period}`);
  });
};

function limitPrograms({ system: { startup = [] }, setup }: Design): Remedy {
  return () => [
    ...setup.budget ? [] : [{ option: "budget", value: SMALL_BUDGET } as const],
    ...startup.flatMap(({ budget }, index): Change[] =>
      budget ? [] : [{ startup: index, field: "budget", value: SMALL_BUDGET }]
    ),
  ];
}

/** Each task goes to the core with the least load so far, the heaviest task first. */
const spreadTasks: Remedy = (graph) => {
  const load = Array<number>(graph.cores).fill(0);
  const share = ({ budget, deadline }: Task): number => budget / deadline;
  const tasks = tasksIn(graph).map(({ task }) => task).sort((a, b) => share(b) - share(a));
  return tasks.flatMap((task): Change[] => {
    const value = load.indexOf(Math.min(...load));
    load[value]! += share(task);
    return value === task.core ? [] : [{ startup: task.index, field: "core", value }];
  });
};

/** Gives the tasks up to a criticality `factor` times as long. */
function stretch({ system, setup }: Design, criticality: number, factor: number): Change[] {
  return tasksOf(system, setup.cores).filter((task) => task.criticality <= criticality)
    .flatMap(({ index: startup, budget, period, deadline }): Change[] => [
      // The budget may have been written with the old period.
      { startup, field: "budget", value: `${budget / 1e3}us` },
      { startup, field: "period", value: formatDuration(period * factor) },
      { startup, field: "deadline", value: formatDuration(deadline * factor) },
    ]);
}

function graphOf({ system, setup }: Design): CallGraph {
  return new CallGraph(actorsOf(system, setup), setup.cores);
}

/** Undefined unless the changed description is valid, and guarantees every deadline. */
function check(design: Design, changes: Change[]): Verdict[] | undefined {
  const { system, setup } = applyChanges(design, changes);
  if (system.servers.some((server) => server.onTimeout && !server.longestRequest)) return undefined;
  try {
    const verdicts = analyse(system, setup);
    return verdicts.every(({ causes }) => causes.length === 0) ? verdicts : undefined;
  } catch (error) {
    // A change was dropped that another needs, so that a task's times no longer fit together.
    if ((error as Error).name === "UsageError") return undefined;
    throw error;
  }
}

/** The changes of each combination of `remedies`, the fewest remedies first. */
function combinations(design: Design, first: Change[], remedies: Remedy[]): Change[][] {
  let found = [{ count: 0, changes: first }];
  for (const remedy of remedies) {
    found = found.flatMap((earlier) => {
      const more = remedy(graphOf(applyChanges(design, earlier.changes)));
      const next = { count: earlier.count + 1, changes: [...earlier.changes, ...more] };
      return more.length > 0 ? [earlier, next] : [earlier];
    });
  }
  return found.sort((a, b) => a.count - b.count).map(({ changes }) => changes);
}

function withoutNeedless(design: Design, changes: Change[]): Change[] {
  const without = (dropped: Change[]): Change[] => changes.filter((one) => !dropped.includes(one));
  const byEntry = Map.groupBy(changes, (change) => "startup" in change ? change.startup : change);
  // A task's period and deadline can only be dropped together.
  for (const dropped of [...byEntry.values(), ...changes.map((change) => [change]).reverse()]) {
    if (check(design, without(dropped))) changes = without(dropped);
  }
  return changes;
}

/** Makes the longest requests that it had to state as long as they may be, all alike. */
function withLongestRequests(design: Design, changes: Change[]): Change[] {
  const withTime = (microseconds: number): Change[] =>
    changes.map((change) =>
      "server" in change && change.field === "longestRequest"
        ? { ...change, value: `${microseconds}us` }
        : change
    );
  const deadlines = tasksOf(design.system, design.setup.cores).map(({ deadline }) => deadline);
  let [low, high] = [SHORTEST_REQUEST, Math.ceil(Math.max(...deadlines) / 1e3)];
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (check(design, withTime(middle))) low = middle;
    else high = middle;
  }
  return withTime(low);
}

export function findCure(design: Design): Cure | undefined {
  const remedies = [
    spreadTasks,
    raiseTasks,
    useCeilings,
    addTimeoutPolicies,
    liftServerLimits,
    limitPrograms(design),
  ];
  const stated = stateLongestRequests(graphOf(design));
  const levels = new Set(tasksOf(design.system, design.setup.cores).map((one) => one.criticality));
  const stretches = [...levels].sort((a, b) => a - b)
    .flatMap((criticality) => STRETCHES.map((factor) => stretch(design, criticality, factor)));
  for (const longer of [[], ...stretches]) {
    const candidates = combinations(design, [...longer, ...stated], remedies);
    const found = candidates.find((changes) => check(design, changes));
    if (!found) continue;
    const changes = withLongestRequests(design, withoutNeedless(design, found));
    return { changes, verdicts: check(design, changes)! };
  }
  return undefined;
}
