// All that can keep one priority level from one core.

import { isStock } from "../tasks/tasks.ts";
import type { Actor } from "./actors.ts";
import {
  ASSUMED_SLEEPERS,
  type Demand,
  fixed,
  MAX_REFILLS,
  NoBound,
  Overhead,
  type TermKind,
} from "./demand.ts";
import type { SharedServers } from "./servers.ts";

export interface Level {
  core: number;
  priority: number;
  /** How often the one that is analysed comes to want the core. Lower priorities run in between. */
  arrivals: number;
  /** The server whose answer is analysed, which is counted elsewhere. */
  server?: Actor;
}

export const WAKEUPS: number = ASSUMED_SLEEPERS * Overhead.wake;

/** The timer server's interrupts come only from sleepers. Any other's may come without end. */
export function hasOwnWork({ name, server }: Actor): boolean {
  return server!.hasInterrupts && name !== "timer";
}

/**
 * The time that `actor` can use. Each budget may be overrun by `overrun`. If it `defers`, it may use
 * one period's budget just before a release and the next just after, which only a task's allows.
 */
export function supplyOf(
  shared: SharedServers,
  actor: Actor,
  { kind, overrun, defers }: { kind: TermKind; overrun: number; defers: boolean },
): Demand {
  const { name, limit, task } = actor;
  if (!limit) throw new NoBound("unlimited", [name], `there is no limit to the time of ${name}`);
  const { period } = limit;
  const isExtended = shared.graph.reachedBy(actor).values()
    .some(({ server }) => server!.onTimeout === "extend");
  const budget = isExtended ? Math.min(2 * limit.budget, period) : limit.budget;
  const jitter = task && defers ? period - limit.budget : 0;
  const each = budget + overrun + Overhead.step + Overhead.release * (task ? 1 : MAX_REFILLS);
  return { kind, of: name, within: (time) => Math.ceil((time + jitter) / period) * each };
}

function whyUnlimited(shared: SharedServers, server: Actor, client: Actor): NoBound {
  const { name, priority } = server;
  if (server.kind === "passive" && shared.canStall(server)) {
    const text = `a client's budget can end inside ${name}, which has no onTimeout policy, and ` +
      `the requests of ${client.name} can then queue there without limit`;
    return new NoBound("noTimeoutPolicy", [name, client.name], text);
  }
  const text = `there is no limit to the time of ${client.name}, ` +
    `whose requests can keep ${name} busy at priority ${priority}`;
  return new NoBound("unlimited", [client.name, name], text);
}

/** A server's budget does not limit what its calls make an active server do. */
function checkCalls(shared: SharedServers, caller: Actor, onRequest: Actor[]): void {
  const callee = caller.server && !isStock(caller) &&
    onRequest.find((server) =>
      server.kind === "active" && server.name !== "timer" &&
      shared.graph.reachedBy(caller).has(server)
    );
  if (!callee) return;
  const text =
    `${caller.name} may call ${callee.name} at any rate, and ${callee.name} has no limit`;
  throw new NoBound("unstatedRequests", [caller.name, callee.name], text);
}

/** Each time that an active server runs out of budget, the root server looks whether it hangs. */
function rootFaults({ graph }: SharedServers, { priority }: Level): Demand[] {
  return graph.servers.flatMap(({ kind, name, limit, core, priority: own }) => {
    if (kind !== "active" || !limit || (core === 0 && own < priority)) return [];
    const faults = (time: number): number => Math.ceil(time / limit.period) * MAX_REFILLS;
    return { kind: "faults", of: name, within: (time) => faults(time) * Overhead.root };
  });
}

export function interference(shared: SharedServers, level: Level): Demand[] {
  const { graph, subject } = shared;
  const { core, priority, arrivals } = level;
  const above = graph.actors.filter((actor) =>
    actor !== subject && actor !== level.server && actor.priority >= priority &&
    graph.coresOf(actor).includes(core)
  );
  // These run only for callers, whose budgets pay. All the others are limited by their own.
  const onRequest = above.filter(({ kind, limit }) =>
    kind === "passive" || (kind === "active" && !limit)
  );
  const rivals = new Map<Actor, TermKind>();
  for (const actor of above) {
    if (onRequest.includes(actor) && !hasOwnWork(actor)) continue;
    if (!actor.limit) {
      const text = `there is no limit to the time of ${actor.name}, at priority ${actor.priority}`;
      throw new NoBound("unlimited", [actor.name], text);
    }
    rivals.set(actor, "preemption");
  }
  const addPayers = (server: Actor, payers: Actor[]): void => {
    for (const payer of payers.filter((payer) => !rivals.has(payer))) {
      if (!payer.limit) throw whyUnlimited(shared, server, payer);
      rivals.set(payer, "queue");
    }
  };
  for (const server of onRequest) {
    if (shared.hasQueue(server)) addPayers(server, shared.payersOf(server));
  }
  // The root server applies timeout policies on core 0, at the cost of whoever ran out.
  for (const server of core === 0 ? graph.servers : []) {
    if (!server.server!.onTimeout || graph.coresOf(server).every((own) => own === 0)) continue;
    addPayers(server, shared.payersOf(server).filter(({ limit }) => limit));
  }

  // The root server can be caught at work for a lower priority too, and so can a policy of it.
  const longest = (servers: Actor[]): [name: string, time: number] =>
    servers.map((server): [string, number] => [server.name, shared.work(server, priority)])
      .reduce((a, b) => b[1] > a[1] ? b : a, ["root", core === 0 ? Overhead.root : 0]);
  const demands = [...rivals].map(([actor, kind]) => {
    checkCalls(shared, actor, onRequest);
    // A request to one of these goes on past the end of its client's budget.
    const finishers = onRequest.filter((server) =>
      (server.kind === "active" || server.server!.onTimeout) && graph.reachedBy(actor).has(server)
    );
    const overrun = finishers.length > 0 ? longest(finishers)[1] : 0;
    const defers = kind === "queue" || !shared.isTrusted(actor) ||
      shared.waitsOf(actor, priority).length > 0 ||
      (level.server !== undefined && graph.coresOf(level.server).length > 1);
    return supplyOf(shared, actor, { kind, overrun, defers });
  });
  const [blocker, blocking] = longest(
    onRequest.filter((server) => shared.payersOf(server).some((payer) => !rivals.has(payer))),
  );
  const releases = graph.actors.filter(({ limit }) => limit).length * Overhead.release;
  return [
    ...demands,
    fixed("blocking", blocker, arrivals * blocking),
    fixed("kernel", "kernel", arrivals * (Overhead.step + releases)),
    ...onRequest.filter(({ name }) => name === "timer")
      .map(({ name }) => fixed("wakeups", name, arrivals * WAKEUPS)),
    ...core === 0 ? rootFaults(shared, level) : [],
  ];
}
