// Measures how long each server takes to start, and its longest request: the most time that it runs
// between two receives.

import type { Core } from "../../kernel/core.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Worker } from "../../kernel/host.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import type { SchedContext } from "../../kernel/scheduling/sched_context.ts";
import type { ServerDescription } from "../description.ts";
import { parseBudget, parseDuration } from "../units.ts";
import type { ServerReport } from "./report.ts";
import { isStock, startsAgain } from "./tasks.ts";

/** What a server has done since it last began to receive. */
interface Turn {
  receives: number;
  worker: Worker | undefined;
  /** Its worker has not received yet. */
  isStart: boolean;
  used: number;
}

export class RequestTimes implements Observer {
  readonly #servers = new Map<string, { report: ServerReport; turn: Turn }>();

  constructor(servers: ServerDescription[]) {
    for (const { name, longestRequest, onTimeout, budget } of servers) {
      if (isStock({ name }) && longestRequest === undefined) continue;
      const stated = longestRequest === undefined ? undefined : parseDuration(longestRequest);
      const turn = { receives: 0, worker: undefined, isStart: true, used: 0 };
      const startLimit = startsAgain(onTimeout) ? parseBudget(budget).budget : undefined;
      const measured = { longestRequest: 0, longestStart: 0, startedAt: undefined };
      this.#servers.set(name, { report: { name, stated, startLimit, ...measured }, turn });
    }
  }

  get reports(): ServerReport[] {
    return [...this.#servers.values()].map(({ report }) => report);
  }

  ran(_core: Core, thread: Thread, _context: SchedContext, start: number, end: number): void {
    // A process has a call table, and may give a thread of its own a server's name.
    const server = thread.callTable ? undefined : this.#servers.get(thread.name);
    if (!server) return;
    const { report, turn } = server;
    // A request that was rolled back has no end, and is no part of the next start.
    if (turn.worker !== thread.worker) {
      Object.assign(turn, { worker: thread.worker, isStart: true, used: 0 });
    }
    turn.used += end - start;
    const field = turn.isStart ? "longestStart" : "longestRequest";
    report[field] = Math.max(report[field], turn.used);
    const { receives } = thread.server;
    if (receives === turn.receives) return;
    report.startedAt ??= end;
    Object.assign(turn, { receives, isStart: false, used: 0 });
  }
}
