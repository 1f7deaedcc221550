// A description's servers and programs as one list, and who among them can call whom.

import type { ServerDescription, SystemDescription } from "../description.ts";
import { onDemandServers, portsOf } from "../plan.ts";
import {
  besideTasks,
  requestsOfProgram,
  requestsOfServer,
  startupName,
  type Task,
  tasksOf,
} from "../tasks/tasks.ts";
import { type Budget, parseBudget, parseDuration } from "../units.ts";
import { Priority } from "./shape.ts";

export const SHELL = "the shell and its programs";

/** The options of a boot that change the answers. */
export interface Setup {
  cores: number;
  /** That of the first program, as `--budget` gives it. */
  budget?: Budget | undefined;
}

/** A server, or a program with all that it starts. */
export interface Actor {
  name: string;
  kind: "task" | "process" | "active" | "passive";
  priority: number;
  /** Undefined if it may be on any. A passive server's is that of its own budget. */
  core: number | undefined;
  /** Undefined if it may fill a core. */
  limit: Budget | undefined;
  /** The servers that it may call. */
  calls: string[];
  /** The requests that it is stated to make, for each job or for each request of its own. */
  requests: Record<string, number>;
  task?: Task;
  server?: Pick<ServerDescription, "onTimeout" | "throttledPriority"> & {
    longestRequest: number | undefined;
    /** Its `budget`, which is all that it takes to start. */
    startTime: number;
    hasInterrupts: boolean;
    /** It starts only if a program asks for it, and nothing says that one will. */
    isDormant: boolean;
  };
}

function limitOf(budget: Budget | string | undefined): Budget | undefined {
  const limit = typeof budget === "string" ? parseBudget(budget) : budget;
  return limit && limit.budget < limit.period ? limit : undefined;
}

function serverActor(
  server: ServerDescription,
  ports: string[],
  cores: number,
  isDormant: boolean,
): Actor {
  const { name, priority, longestRequest, onTimeout, throttledPriority, irqs = {} } = server;
  return {
    name,
    kind: server.passive ? "passive" : "active",
    priority,
    core: (server.core ?? 0) % cores,
    limit: limitOf(server.budget),
    calls: [...new Set([...server.calls ?? [], ...server.managesPriorities ? ports : []])],
    requests: requestsOfServer(server),
    server: {
      longestRequest: longestRequest === undefined ? undefined : parseDuration(longestRequest),
      onTimeout,
      throttledPriority,
      startTime: parseBudget(server.budget).budget,
      hasInterrupts: Object.keys(irqs).length > 0,
      isDormant,
    },
  };
}

/** The threads that a server makes. Those of the process manager are the programs. */
function threadsOf({ managesPriorities, guest }: ServerDescription, server: Actor): Actor[] {
  const common = { kind: "process" as const, core: undefined, requests: {} };
  if (guest) {
    const { priority, budget, cores } = guest;
    return [{
      ...common,
      name: `the guest of ${server.name}`,
      priority,
      core: cores.length === 1 ? server.core : undefined,
      limit: limitOf(budget),
      calls: [server.name],
    }];
  }
  if (!managesPriorities || server.name === "process") return [];
  const name = `the threads of ${server.name}`;
  return [{ ...common, name, priority: managesPriorities, limit: undefined, calls: server.calls }];
}

/** The highest priority first. The root server is not among them. */
export function actorsOf(system: SystemDescription, { cores, budget }: Setup): Actor[] {
  const { servers: listed, startup = [] } = system;
  const tasks = tasksOf(system, cores);
  const usesNetwork = startup.some(({ publish, allowNet }) => publish?.length || allowNet?.length);
  const ports = listed.filter((server) => server.programProtocols?.length).map(({ name }) => name);
  const actors = [...listed, ...onDemandServers(listed)].flatMap((server) => {
    const isDormant = !listed.includes(server) && !usesNetwork;
    const actor = serverActor(besideTasks(server, tasks, cores), ports, cores, isDormant);
    return [actor, ...threadsOf(server, actor)];
  });
  startup.forEach((entry, index) => {
    const task = tasks.find((task) => task.index === index);
    actors.push({
      name: startupName(startup, index),
      kind: task ? "task" : "process",
      priority: task?.priority ?? entry.priority ?? Priority.normalProcess,
      core: task?.core ?? (entry.core === undefined ? undefined : entry.core % cores),
      limit: task ? { budget: task.budget, period: task.period } : limitOf(entry.budget),
      calls: portsOf(entry, ports),
      requests: requestsOfProgram(entry, listed),
      task,
    });
  });
  if (listed.some(({ name }) => name === "process")) {
    actors.push({
      name: SHELL,
      kind: "process",
      priority: Priority.highestProcess + 1,
      core: undefined,
      limit: limitOf(budget),
      calls: ports,
      requests: {},
    });
  }
  return actors.sort((a, b) => b.priority - a.priority);
}

/** Who can call whom. Each answer is worked out once. */
export class CallGraph {
  readonly servers: Actor[];
  readonly #reached = new Map<Actor, Set<Actor>>();
  readonly #cores = new Map<Actor, number[]>();

  constructor(readonly actors: Actor[], readonly cores: number) {
    this.servers = actors.filter(({ server }) => server);
  }

  named(names: string[]): Actor[] {
    return this.servers.filter(({ name }) => names.includes(name));
  }

  /** The servers to which `actor` is stated to make requests, and how many. */
  requestsOf({ requests }: Actor): [server: Actor, count: number][] {
    return this.servers.filter(({ name }) => Object.hasOwn(requests, name) && requests[name])
      .map((server) => [server, requests[server.name]!]);
  }

  /** The servers on the stated chains of requests from `actor`. */
  usedBy(actor: Actor): Set<Actor> {
    const used = new Set([actor]);
    for (const user of used) for (const [server] of this.requestsOf(user)) used.add(server);
    used.delete(actor);
    return used;
  }

  callersOf(server: Actor): Actor[] {
    return this.actors.filter(({ calls }) => calls.includes(server.name));
  }

  /** The servers at the end of some chain of calls from `actor`. */
  reachedBy(actor: Actor): Set<Actor> {
    let reached = this.#reached.get(actor);
    if (reached) return reached;
    this.#reached.set(actor, reached = new Set(this.named(actor.calls)));
    for (const { calls } of reached) for (const next of this.named(calls)) reached.add(next);
    return reached;
  }

  /** The cores on which `actor` can run. A passive server goes to those of its callers. */
  coresOf(actor: Actor): number[] {
    let cores = this.#cores.get(actor);
    if (cores) return cores;
    const lenders = new Set([actor]);
    for (const lender of lenders) {
      if (lender.kind === "passive") this.callersOf(lender).forEach((one) => lenders.add(one));
    }
    cores = [...Array(this.cores).keys()]
      .filter((core) => lenders.values().some((lender) => (lender.core ?? core) === core));
    this.#cores.set(actor, cores);
    return cores;
  }
}
