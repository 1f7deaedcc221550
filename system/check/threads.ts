// A description's servers and processes as one list of threads, and who among them reaches whom.

import { defaultSystem } from "../default.ts";
import type { SystemDescription } from "../description.ts";
import { onDemandServers, portsOf } from "../plan.ts";
import { parseBudget } from "../units.ts";
import type { Task } from "./response_time.ts";
import { Priority } from "./shape.ts";

export interface DescribedThread extends Task {
  kind: "active" | "passive" | "process";
  /** The servers that it holds a capability to. */
  calls: string[];
  /** As it was written; undefined if it has no limit. */
  written: string | undefined;
  /** One of the default system's, and not the user's. */
  stock: boolean;
}

/** It can fill a core, and its response time is how long it waits for its first nanosecond. */
const UNLIMITED = { budget: 1, period: 1, written: undefined };

function timeOf(
  budget: string | undefined,
): Pick<DescribedThread, "budget" | "period" | "written"> {
  return budget === undefined ? UNLIMITED : { ...parseBudget(budget), written: budget };
}

/** The servers that `from` reaches by a chain of calls that passes only `through` such servers. */
export function reached(
  from: DescribedThread,
  threads: DescribedThread[],
  through: (server: DescribedThread) => boolean = () => true,
): Set<string> {
  const names = new Set(from.calls);
  for (const name of names) {
    const server = threads.find((thread) => thread.kind !== "process" && thread.name === name);
    if (server && through(server)) server.calls.forEach((next) => names.add(next));
  }
  return names;
}

/** The highest priority first. */
export function threadsOf(
  { servers: listed, startup = [] }: SystemDescription,
  cores: number,
  shellBudget?: string,
): DescribedThread[] {
  // The network server is sure to run only where a program is meant to use the network.
  const usesNetwork = startup.some(({ publish, allowNet }) => publish?.length || allowNet?.length);
  const servers = usesNetwork ? [...listed, ...onDemandServers(listed)] : listed;
  const stockServers = [...defaultSystem.servers, ...onDemandServers(defaultSystem.servers)];
  const ports = servers.filter((server) => server.programProtocols?.length).map(({ name }) => name);
  const threads = servers.map((server): DescribedThread => ({
    name: server.name,
    kind: server.passive ? "passive" : "active",
    priority: server.priority,
    ceiling: server.priority,
    core: (server.core ?? 0) % cores,
    ...timeOf(server.budget),
    calls: [...server.calls ?? [], ...server.managesPriorities ? ports : []],
    stock: stockServers.some(({ entry }) => entry.href === server.entry.href),
  }));
  const addProcess = (
    name: string,
    priority: number,
    calls: string[],
    budget?: string,
    stock = false,
  ) =>
    threads.push({
      name,
      kind: "process",
      priority,
      ceiling: priority,
      core: undefined,
      ...timeOf(budget),
      calls,
      stock,
    });
  for (const entry of startup) {
    const { program, args = [], priority = Priority.normalProcess, budget } = entry;
    addProcess([`/boot/${program}`, ...args].join(" "), priority, portsOf(entry, ports), budget);
  }
  if (servers.some(({ name }) => name === "process")) {
    addProcess("the shell and its programs", Priority.highestProcess + 1, ports, shellBudget, true);
  }
  const isPassive = ({ kind }: DescribedThread): boolean => kind === "passive";
  for (const thread of threads) {
    const lentTo = reached(thread, threads, isPassive);
    const borrowers = threads.filter((other) => isPassive(other) && lentTo.has(other.name));
    thread.ceiling = Math.max(thread.priority, ...borrowers.map(({ priority }) => priority));
  }
  return threads.sort((a, b) => b.priority - a.priority);
}
