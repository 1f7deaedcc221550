// Worst response times under fixed priorities, with shared servers. docs/deadlines.md explains it.
//
// A job is done after its own budget, all that can take the core from it (interference.ts), and its
// waits for answers. A wait is a response time in turn, at the priority and on the cores of the
// server, so the analysis follows each chain of calls. demand.ts adds the parts up.

import type { SystemDescription } from "../description.ts";
import type { Task } from "../tasks/tasks.ts";
import { formatDuration } from "../units.ts";
import { type Actor, actorsOf, CallGraph, type Setup } from "./actors.ts";
import { type Cause, type Demand, fixed, NoBound, solve, type Term, total } from "./demand.ts";
import { hasOwnWork, interference, supplyOf, WAKEUPS } from "./interference.ts";
import { noLongestRequest, refillWait, SharedServers } from "./servers.ts";

/** Times are in nanoseconds. */
export interface Response {
  /** No job takes longer, from its release to its end. */
  bound: number | undefined;
  /** The parts of the first job's response, the largest first. There are none if it has no end. */
  terms: Term[];
  /** Why the deadline is not guaranteed. There are none if it is. */
  causes: Cause[];
}

export interface Verdict extends Response {
  task: Task;
}

function sum(requests: [Actor, number][]): number {
  return requests.reduce((sum, [, count]) => sum + count, 0);
}

/** The others that pay for requests which go ahead of `caller`'s in the server's queue. */
function aheadOf(shared: SharedServers, server: Actor, caller: Actor): Set<Actor> {
  const callers = shared.graph.callersOf(server).filter((other) =>
    other !== caller && other !== shared.subject && other.priority >= caller.priority
  );
  return new Set(callers.flatMap((other) => [
    ...shared.isPayer(other) ? [other] : [],
    ...other.server ? shared.payersOf(other) : [],
  ]));
}

/** The time that `caller` waits for the answers to these requests. */
function waitTime(shared: SharedServers, caller: Actor, requests: [Actor, number][]): Demand[] {
  return requests.flatMap(([server, count]) => {
    const terms = shared.follow(
      server,
      `answer to ${caller.name}`,
      () => answerTime(shared, server, caller),
    );
    return terms.map(({ kind, of, nanoseconds }) => fixed(kind, of, count * nanoseconds));
  });
}

/** The time from one request of `caller` to its answer. */
function answerTime(shared: SharedServers, server: Actor, caller: Actor): Term[] {
  const { graph } = shared;
  const { name, limit } = server;
  const priority = server.server!.throttledPriority ?? server.priority;
  if (hasOwnWork(server)) {
    throw new NoBound("unlimited", [name], `${name} takes its interrupts before any request`);
  }

  // How long one request holds the server. Another's may also wait there for its budget.
  const waits = shared.waitsOf(server, priority);
  const work = shared.work(server);
  const hold = [fixed("answer", name, work), ...waitTime(shared, server, waits)];
  const othersHold = [...hold, fixed("refill", name, shared.stallTime(server))];
  const othersTime = total(solve(othersHold));

  const queue = [...aheadOf(shared, server, caller)].map((other): Demand => {
    if (shared.isTrusted(other)) {
      const each = shared.requestCount(other, server) * othersTime;
      const jobs = (time: number): number => Math.ceil(time / other.limit!.period) + 1;
      return { kind: "queue", of: other.name, within: (time) => jobs(time) * each };
    }
    // Its budget limits its requests only by their work, and not by their waits.
    if (othersTime === work && (!other.server || server.kind === "passive")) {
      return supplyOf(shared, other, { kind: "queue", overrun: work, defers: true });
    }
    const text = `any number of requests of ${other.name} can go ahead of it at ${name}`;
    throw new NoBound("unstatedRequests", [other.name, name], text);
  });
  if (name === "timer") queue.push(fixed("wakeups", name, WAKEUPS));

  // One request of any priority may have been received just before.
  const isShared = shared.payersOf(server).length > 0;
  const demands = [...hold, ...isShared ? othersHold : [], ...queue];
  const served = (time: number): number =>
    demands.reduce((sum, demand) => sum + demand.within(time), 0);
  const refills: Demand[] = server.kind === "active" && limit
    ? [{ kind: "refill", of: name, within: (time) => refillWait(served(time), limit) }]
    : [];
  // After each wait for budget, lower priorities have had the core.
  const stalls = refills.length > 0 || shared.canStall(server) ? 1 : 0;
  const arrivals = 1 + 2 * sum(waits) + stalls;
  const rivals = graph.coresOf(server)
    .flatMap((core) => interference(shared, { core, priority, arrivals, server }));
  return solve([...demands, ...refills, ...rivals]);
}

function jobTime(shared: SharedServers, core: number): Term[] {
  const { subject, subject: { name, priority, limit } } = shared;
  const waits = shared.waitsOf(subject, priority);
  return solve([
    fixed("work", name, limit!.budget),
    ...interference(shared, { core, priority, arrivals: 1 + sum(waits) }),
    ...waitTime(shared, subject, waits),
  ]);
}

export function describeTerm({ kind, of }: Term): string {
  return {
    work: "its own budget",
    kernel: "the kernel's longest step and its interrupts",
    preemption: `preemption by ${of}`,
    blocking: `a lower priority's request in ${of}`,
    queue: `the requests of ${of} in a shared server`,
    wakeups: `${of} waking other sleepers`,
    faults: `the root server, when ${of} runs out of budget`,
    answer: `waiting for the answers of ${of}`,
    refill: `waiting for a budget that has ended inside ${of}`,
  }[kind];
}

function lateness(terms: Term[], deadline: number): Cause {
  const [own, others] = [terms[0]!, terms.filter(({ kind }) => kind !== "work")];
  const largest = own.kind === "work" && own.nanoseconds > deadline ? own : others[0]!;
  const text = `a job can take ${formatDuration(total(terms))}, ` +
    `of which ${formatDuration(largest.nanoseconds)} is ${describeTerm(largest)}`;
  return { kind: "late", of: [largest.of], text };
}

/** The analysis stops at its first cause. These would come up in the servers that the job uses. */
function causesInServers(shared: SharedServers): Cause[] {
  return [...shared.graph.usedBy(shared.subject)].flatMap((server) => {
    const causes: Cause[] = [];
    const { name, kind } = server;
    const clients = shared.payersOf(server).filter(({ limit }) => limit).map(({ name }) => name);
    if (server.server!.longestRequest === undefined) causes.push(noLongestRequest(server).cause);
    if (kind === "passive" && shared.canStall(server) && clients.length > 0) {
      const text = `the budget of ${clients.join(" or ")} can end inside ${name}, which has no ` +
        "onTimeout policy, so that all its clients wait for the refill";
      causes.push({ kind: "noTimeoutPolicy", of: [name, ...clients], text });
    }
    return causes;
  });
}

/** For an actor that has a limit. One that is no task is taken to want its budget in each period. */
export function responseOf(subject: Actor, graph: CallGraph): Response {
  const shared = new SharedServers(graph, subject);
  const { period } = subject.limit!;
  try {
    const terms = graph.coresOf(subject).map((core) => jobTime(shared, core))
      .reduce((a, b) => total(b) > total(a) ? b : a)
      .sort((a, b) => b.nanoseconds - a.nanoseconds);
    const [time, deadline] = [total(terms), subject.task?.deadline ?? period];
    // A job that runs into the next period delays the next job, so later ones may take longer still.
    const bound = time <= period ? time : undefined;
    return { bound, terms, causes: time <= deadline ? [] : [lateness(terms, deadline)] };
  } catch (error) {
    if (!(error instanceof NoBound)) throw error;
    const { kind, of: [name] } = error.cause;
    const others = causesInServers(shared).filter((one) => one.kind !== kind || one.of[0] !== name);
    return { bound: undefined, terms: [], causes: [error.cause, ...others] };
  }
}

/** A verdict for each task, in the order of `startup`. */
export function analyse(system: SystemDescription, setup: Setup): Verdict[] {
  const graph = new CallGraph(actorsOf(system, setup), setup.cores);
  return graph.actors.filter(({ task }) => task).sort((a, b) => a.task!.index - b.task!.index)
    .map((actor) => ({ task: actor.task!, ...responseOf(actor, graph) }));
}
