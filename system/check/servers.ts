// What a server does to those that share it: how long a request holds it, whether a budget can end
// in it, and whether requests can queue at it.

import { MIN_BUDGET } from "../../libsos/abi/objects.ts";
import { isStock, startsAgain } from "../tasks/tasks.ts";
import type { Budget } from "../units.ts";
import type { Actor, CallGraph } from "./actors.ts";
import { NoBound, Overhead } from "./demand.ts";

/** The longest that `work` waits for refills of `limit`. All of a budget is back within a period. */
export function refillWait(work: number, { budget, period }: Budget): number {
  return Math.ceil(work / (budget - MIN_BUDGET)) * period;
}

export function noLongestRequest({ name }: Actor): NoBound {
  const text = `${name} states no longestRequest, so one request may take any time`;
  return new NoBound("noLongestRequest", [name], text);
}

/** The servers, as `subject` finds them. */
export class SharedServers {
  readonly #hasQueue = new Map<Actor, boolean>();
  readonly #answers = new Map<Actor, Map<string, unknown>>();
  readonly #chain: { actor: Actor; question: string }[] = [];

  constructor(readonly graph: CallGraph, readonly subject: Actor) {}

  /**
   * The others whose budgets pay for the server's work. A server's time counts against the program
   * that it works for, so these are programs, and the user's servers that may act by themselves.
   */
  payersOf(server: Actor): Actor[] {
    return this.graph.actors.filter((actor) =>
      actor !== this.subject && actor !== server && this.isPayer(actor) &&
      this.graph.reachedBy(actor).has(server)
    );
  }

  isPayer(actor: Actor): boolean {
    if (!actor.server) return true;
    const isLimited = actor.kind === "active" && actor.limit !== undefined;
    return !isStock(actor) && (isLimited || actor.server.hasInterrupts);
  }

  /** Its own time for one request. */
  requestTime(server: Actor): number {
    const { longestRequest } = server.server!;
    if (longestRequest === undefined) throw noLongestRequest(server);
    return longestRequest;
  }

  /** What its timeout policy adds to a request in which the budget ends. */
  recoveryTime({ server }: Actor): number {
    const { onTimeout, startTime } = server!;
    if (!onTimeout) return 0;
    // To start it again takes a second turn of the root server.
    return startsAgain(onTimeout) ? 2 * Overhead.root + startTime : Overhead.root;
  }

  /** All the running that one request causes at `level` or above, along its chain of calls. */
  work(server: Actor, level: number = 0): number {
    return this.follow(
      server,
      `work ${level}`,
      () =>
        this.graph.requestsOf(server).filter(([callee]) => callee.priority >= level).reduce(
          (sum, [callee, count]) => sum + count * this.work(callee, level),
          this.requestTime(server) + this.recoveryTime(server),
        ),
    );
  }

  /**
   * Answers a `question` about `actor` that leads on to the servers which it calls. Each is answered
   * once, however many chains of calls lead to it, and a chain that leads back ends the analysis.
   */
  follow<Answer>(actor: Actor, question: string, answer: () => Answer): Answer {
    const known = this.#answers.get(actor) ?? new Map<string, unknown>();
    this.#answers.set(actor, known);
    if (known.has(question)) return known.get(question) as Answer;
    const earlier = this.#chain.findIndex((link) =>
      link.actor === actor && link.question === question
    );
    if (earlier >= 0) {
      const names = [...new Set(this.#chain.slice(earlier).map(({ actor }) => actor.name))];
      throw new NoBound("cycle", names, `${names.join(" and ")} make requests to each other`);
    }
    this.#chain.push({ actor, question });
    known.set(question, answer());
    this.#chain.pop();
    return known.get(question) as Answer;
  }

  /** Whether another's budget can end in the middle of a request, and nothing is done about it. */
  canStall(server: Actor): boolean {
    if (server.kind === "active") return server.limit !== undefined;
    return !server.server!.onTimeout && this.payersOf(server).length > 0;
  }

  /** How long another's request can hold a passive server while it waits for budget. */
  stallTime(server: Actor): number {
    if (server.kind === "active" || !this.canStall(server)) return 0;
    // A courier's call brings no context, and runs on the server's own budget.
    const limits = [server, ...this.payersOf(server)].flatMap(({ limit }) => limit ?? []);
    return Math.max(0, ...limits.map((limit) => refillWait(this.work(server), limit)));
  }

  /**
   * Whether lower priorities can run while it is busy. If not, it has only one of their requests at
   * a time, and they can make no other until everything above them is idle.
   */
  hasQueue(server: Actor): boolean {
    const { graph } = this;
    if (this.#hasQueue.has(server)) return this.#hasQueue.get(server)!;
    // That is the answer for a chain of requests that leads back here.
    this.#hasQueue.set(server, true);
    const cores = [server, ...graph.callersOf(server)].flatMap((actor) => graph.coresOf(actor));
    // Its timeout handler is the root server, which runs on core 0.
    if (server.server!.onTimeout) cores.push(0);
    const hasQueue = new Set(cores).size > 1 || this.canStall(server) ||
      this.waitsOf(server, server.priority).length > 0;
    this.#hasQueue.set(server, hasQueue);
    return hasQueue;
  }

  /** The stated requests of `actor` during which the core may go to a priority below `level`. */
  waitsOf(actor: Actor, level: number): [server: Actor, count: number][] {
    return this.graph.requestsOf(actor)
      .filter(([server]) => server.priority < level || this.hasQueue(server));
  }

  /** How many requests reach `server` for each job of `actor`, along all stated chains. */
  requestCount(actor: Actor, server: Actor): number {
    if (actor === server) return 1;
    return this.follow(actor, `requests to ${server.name}`, () =>
      this.graph.requestsOf(actor)
        .reduce((sum, [callee, count]) => sum + count * this.requestCount(callee, server), 0));
  }

  /** Whether `actor` is taken to wait only as its description states. */
  isTrusted({ task }: Actor): boolean {
    return task !== undefined && task.criticality >= (this.subject.task?.criticality ?? 0);
  }
}
