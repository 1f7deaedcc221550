// What each of the four timeout policies does to a client that overruns, and what it costs.

import type { Kernel } from "../kernel/kernel.ts";
import type { Observer } from "../kernel/debug/observer.ts";
import type { Thread } from "../kernel/objects/thread.ts";
import type { Outcome, trial } from "./policies_trial.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";

const PERIOD = 2_000_000;
const BUDGET = 100_000;
const COSTS = [250_000, 100_000];

const POLICIES: {
  name: string;
  claim: string;
  holds(outcome: Outcome, periods: number): boolean;
}[] = [
  {
    name: "rollback",
    claim: "every overrun fails its request",
    holds: ({ served, failed }, periods) => served[0] === 0 && failed[0]! >= periods - 1,
  },
  {
    name: "emergency",
    claim: "one request a period is finished, and the budget stays",
    holds: ({ served, failed, final_budget }, periods) =>
      served[0]! >= periods - 1 && served[0]! <= periods && failed[0] === 0 &&
      final_budget[0] === BUDGET,
  },
  {
    name: "extend",
    claim: "the budget grows to its limit, and then one request a period fits",
    holds: ({ served, final_budget }, periods) =>
      served[0]! >= periods - 1 && final_budget[0] === 3 * BUDGET,
  },
  {
    name: "kill",
    claim: "the client is gone",
    holds: ({ served, alive }) => served[0] === 0 && alive[0] === 0,
  },
];
const SETUPS = ["C, A64 server", "TypeScript, A64 server", "TypeScript, worker"];

/** Times each fault from its delivery to its answer or, after a restart, to the server's receive. */
function stopwatch(times: number[]): Observer {
  let kernel: Kernel;
  let open: { server: Thread; receives: number; since: number } | undefined;
  const stop = (): void => {
    times.push(kernel.counter.now() - open!.since);
    open = undefined;
  };
  return {
    attach: (attached) => void (kernel = attached),
    received(_handler, server, { method }) {
      if (method.name !== "timeout" || server.type !== "thread" || server.name !== "server") return;
      open = { server, receives: server.server.receives, since: kernel.counter.now() };
    },
    answered: (caller) => void (caller === open?.server && caller.state === "calling" && stop()),
    stepped: () => void (open && open.server.server.receives > open.receives && stop()),
  };
}

export const policies: Experiment = {
  name: "policies",
  title: "The four timeout policies",

  async run({ quick, check }) {
    const times: number[] = [];
    await using lab = await Lab.open<typeof trial>({
      source: new URL("policies.c", import.meta.url),
      director: new URL("policies_trial.ts", import.meta.url),
      observer: stopwatch(times),
    });
    const periods = quick ? 3 : 10;
    const costs = await each(POLICIES, async ({ name, claim, holds }) => {
      const policy = POLICIES.findIndex((other) => other.name === name);
      const scene = {
        policy,
        period: PERIOD,
        budget: BUDGET,
        costs: COSTS,
        duration: periods * PERIOD,
      };
      const runs = await each([
        () => lab.call("run", scene, ["served", "failed", "final_budget", "alive"]),
        () => lab.trial({ ...scene, kind: "A64" }),
        () => lab.trial({ ...scene, kind: "worker" }),
      ], async (run) => ({ outcome: await run(), times: times.splice(0) }));
      check(`${name}: ${claim}`, runs.every(({ outcome }) => holds(outcome, periods)));
      // Left to wait for refills, the server would be the greedy client's all the time.
      check(
        `${name}: the other client has the server for most of the time, and never fails`,
        runs.every(({ outcome: { served, failed } }) =>
          served[1]! * COSTS[1]! > 0.6 * scene.duration && failed[1] === 0
        ),
      );
      // Past its limit, an extension is a rollback.
      const own = (times: number[]): number[] => name === "extend" ? times.slice(0, 2) : times;
      return runs.map(({ times }) => Math.max(...own(times)) / 1e3);
    });

    return {
      table: [
        ["Worst cost (µs)", ...SETUPS],
        ...POLICIES.map(({ name }, at) => [name, ...costs[at]!.map((cost) => cost.toFixed(1))]),
      ],
      panels: [{
        title: "Cost of handling a timeout fault",
        y: { label: "µs", log: true },
        categories: POLICIES.map(({ name }) => name),
        bars: SETUPS.map((name, at) => ({ name, values: costs.map((row) => row[at]!) })),
      }],
    };
  },
};
