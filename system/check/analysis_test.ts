// The analysis against schedules worked out by other means. experiments/deadlines.ts holds it against
// real runs.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { call, protocol } from "../../libsos/abi/protocol.ts";
import { extendSystem, type SystemChanges } from "../custom.ts";
import { defaultSystem } from "../default.ts";
import type { StartupDescription } from "../description.ts";
import { tasksOf } from "../tasks/tasks.ts";
import { parseBudget } from "../units.ts";
import { analyse } from "./analysis.ts";
import { applyChanges, findCure } from "./cure.ts";
import { check } from "./mod.ts";

const MS = 1e6;
/** More than SOS's own overheads in any of these systems. */
const SLACK = 0.3 * MS;

function task(priority: number, budget: string, fields: Partial<StartupDescription> = {}) {
  const period = parseBudget(budget).period;
  return { program: "spin", priority, budget, period, requests: {}, ...fields };
}

function server(name: string, fields: object) {
  const protocols = [protocol(name, { work: call({}, {}) })];
  const entry = new URL(import.meta.url);
  const common = { priority: 250, budget: "1ms/10ms", longestRequest: "1ms" };
  return { name, entry, protocols, programProtocols: protocols, ...common, ...fields };
}

const SAFE = { passive: true, onTimeout: "emergency" };

function design(changes: SystemChanges, cores = 1, budget?: string) {
  const system = check(extendSystem(defaultSystem, changes), "the test");
  return { system, setup: { cores, budget: budget ? parseBudget(budget) : undefined } };
}

function verdicts(...given: Parameters<typeof design>) {
  const { system, setup } = design(...given);
  return analyse(system, setup);
}

function assertBound(verdict: { bound: number | undefined } | undefined, milliseconds: number) {
  const excess = (verdict!.bound ?? Infinity) - milliseconds * MS;
  assert.ok(excess > 0 && excess < SLACK, `${milliseconds} ms: ${JSON.stringify(verdict)}`);
}

/** When each task's first job ends, by running the schedule from a common release. */
function simulate(tasks: [budget: number, period: number][], horizon: number) {
  const done = tasks.map(() => 0);
  const ends: (number | undefined)[] = tasks.map(() => undefined);
  for (let time = 0; time < horizon; time++) {
    const index = tasks.findIndex(([budget, period], index) =>
      done[index]! < (Math.floor(time / period) + 1) * budget
    );
    if (index >= 0 && ++done[index]! === tasks[index]![0]) ends[index] = time + 1;
  }
  return ends;
}

Deno.test("independent tasks get the times of a schedule run from the critical instant", async () => {
  const pairs = fc.tuple(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 7, max: 40 }));
  for (const set of await fc.sample(fc.array(pairs, { maxLength: 5 }), { seed: 8, numRuns: 100 })) {
    // Overheads would decide a tie between an end and a release, so each period is a little longer.
    const startup = set.map(([budget, period], index) =>
      task(250 - index, `${budget * 100}ms/${period * 100 + 1}ms`)
    );
    const found = analyse({ ...defaultSystem, startup }, { cores: 1 });
    simulate(set, 40).forEach((end, index) => {
      if (end !== undefined && end <= set[index]![1]) assertBound(found[index], end * 100);
      else assert.ok(found[index]!.causes.length > 0);
    });
  }
});

Deno.test("a task has a bound under the default system, unless it is below the servers", () => {
  const plain = { program: "spin", budget: "1ms", period: "10ms" };
  assertBound(verdicts({ startup: [plain] })[0], 1);
  const [low] = verdicts({ startup: [{ ...plain, priority: 150 }] });
  assert.deepEqual([low!.bound, low!.causes[0]!.kind], [undefined, "overload"]);
});

Deno.test("another core does not interfere", () => {
  const startup = [task(250, "7ms/10ms"), task(249, "7ms/10ms", { core: 1 })];
  assertBound(verdicts({ startup }, 2)[1], 7);
  assert.equal(verdicts({ startup }, 1)[1]!.bound, undefined);
});

Deno.test("a less critical task may use two budgets back to back", () => {
  const second = (criticality: number) =>
    verdicts({ startup: [task(250, "2ms/10ms"), task(249, "3ms/20ms", { criticality })] })[1];
  assertBound(second(0), 5);
  assertBound(second(1), 7);
});

Deno.test("a lower priority blocks for one request, with its whole chain of calls", () => {
  const servers = [
    server("front", { ...SAFE, calls: ["back"], requests: { back: 2 } }),
    server("back", { ...SAFE, longestRequest: "500us" }),
  ];
  // It is blocked although it calls neither.
  assertBound(verdicts({ servers, startup: [task(250, "3ms/20ms")] })[0], 3 + 1 + 2 * 0.5);
  assertBound(verdicts({ servers, startup: [task(251, "3ms/20ms")] })[0], 3);
});

Deno.test("a budget that can end inside a server costs its refills", () => {
  const changes = {
    servers: [server("store", { passive: true, budget: "2ms/10ms" })],
    startup: [
      task(250, "2ms/500ms", { requests: { store: 1 } }),
      { program: "spin", priority: 10, budget: "400us/30ms" },
    ],
  };
  // The request of 1 ms needs three of the poor client's budgets.
  const [limited] = verdicts(changes, 1, "2ms/10ms");
  const refill = limited!.terms.find(({ kind }) => kind === "refill");
  assert.deepEqual(refill, { kind: "refill", of: "store", nanoseconds: 90 * MS });
  assert.equal(verdicts(changes)[0]!.causes[0]!.kind, "noTimeoutPolicy");
});

Deno.test("a wait for a lower server includes what preempts that server", () => {
  const servers = [server("slow", { priority: 245, budget: "10ms/10ms" })];
  const startup = [task(250, "2ms/50ms", { requests: { slow: 1 } }), task(247, "5ms/50ms")];
  // Its budget, its request, one that was in hand, and the task in between.
  assertBound(verdicts({ servers, startup })[0], 2 + 1 + 1 + 5);
});

Deno.test("what cannot be bounded is named", () => {
  const startup = [task(249, "2ms/50ms", { requests: { one: 1 } })];
  const cases: [string, object[]][] = [
    ["noLongestRequest", [server("one", { budget: "1ms/1ms", longestRequest: undefined })]],
    ["unlimited", [server("one", { budget: "1ms/1ms", irqs: { line: 40 } })]],
    ["unlimited", [server("one", { ...SAFE, managesPriorities: 249 })]],
    ["cycle", [
      server("one", { ...SAFE, priority: 248, calls: ["two"] }),
      server("two", { ...SAFE, priority: 248, calls: ["one"] }),
    ]],
  ];
  for (const [kind, servers] of cases) {
    const [{ bound, causes }] = verdicts({ servers, startup } as SystemChanges) as [never];
    assert.deepEqual([bound, causes[0]["kind"]], [undefined, kind]);
  }
});

Deno.test("a cure is a valid description that keeps each budget, and meets each deadline", () => {
  const cases: [SystemChanges, cores: number, fields: string[]][] = [
    [{ startup: [task(250, "5ms/20ms"), task(249, "1ms/2ms")] }, 1, ["priority"]],
    [{ startup: [task(250, "7ms/10ms"), task(249, "7ms/10ms")] }, 2, ["core"]],
    [
      {
        servers: [server("disk", {})],
        startup: [task(250, "2ms/8ms", { requests: { disk: 1 } })],
      },
      1,
      ["budget"],
    ],
  ];
  for (const [changes, cores, fields] of cases) {
    const before = design(changes, cores);
    const cure = findCure(before)!;
    assert.deepEqual(cure.changes.map((change) => "field" in change && change.field), fields);
    const { system, setup } = applyChanges(before, cure.changes);
    assert.ok(analyse(check(system, "the cure"), setup).every(({ causes }) => causes.length === 0));
    const budgets = [system, before.system].map((one) => tasksOf(one, cores).map((t) => t.budget));
    assert.deepEqual(budgets[0], budgets[1]);
  }
});

Deno.test("an overloaded core is cured at the cost of the least critical task", () => {
  const startup = [task(250, "6ms/10ms"), task(249, "6ms/10ms", { criticality: 1 })];
  const [lesser, critical] = findCure(design({ startup }))!.verdicts.map(({ task }) => task);
  assert.deepEqual([critical!.period, critical!.budget, lesser!.budget], [10 * MS, 6 * MS, 6 * MS]);
  assert.ok(lesser!.period > 15 * MS);
});

Deno.test("servers with very many chains of calls between them are analysed at once", () => {
  const names = Array.from({ length: 40 }, (_, index) => `s${index}`);
  const servers = names.map((name, index) =>
    server(name, { ...SAFE, longestRequest: "1us", calls: names.slice(index + 1) })
  );
  const [verdict] = verdicts({
    servers,
    startup: [task(250, "1ms/10ms", { requests: { s0: 1 } })],
  });
  assert.deepEqual([verdict!.bound, verdict!.causes.length > 0], [undefined, true]);
});
