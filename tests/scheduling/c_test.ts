import assert from "node:assert/strict";
import { run, type RunOptions } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { CHECKOUT } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

const FIBERS = "preemption sleeping faults messages directed_yield";
const STRUCTURES = "sides groups set lru lru_order visit_list buddy merging hybrid hybrid_bound";
const FAMILIES = "children refusals adoption quiet_stops signals orphans";

/** For each source, its runs: a name, the cases, and the machine. */
const RUNS: Record<string, [string, string, RunOptions][]> = {
  library: [
    [
      "threads and policies",
      "refusals locals rollback emergency extend kill group edf criticality",
      { clock: "virtual" },
    ],
    ["a program's budget covers its kit", "budgeted", { clock: "virtual", budget: "2ms/10ms" }],
    ["on the host's clock", "refusals locals criticality", {}],
  ],
  multicore: [
    [
      "synchronisation and fibers",
      `barrier rwlock queue semaphore spawn channel gang ${FIBERS}`,
      { clock: "virtual", cores: 4 },
    ],
    ["while swapped", "preemption faults", { clock: "virtual", cores: 4, frames: 64 }],
    ["on the host's clock", "semaphore channel faults spawn_too_many", { cores: 4 }],
  ],
  parallel: [
    ["on eight cores", STRUCTURES, { clock: "virtual", cores: 8 }],
    ["with combining", "groups set visit_list", {
      clock: "virtual",
      cores: 8,
      contention: "combining",
    }],
  ],
  families: [["on eight cores", `${FAMILIES} grace`, { clock: "virtual", cores: 8 }]],
};

for (const [source, runs] of Object.entries(RUNS)) {
  Deno.test(`the C library: ${source}`, needs(COMPILER), async (test) => {
    await using folder = await scratch();
    const program = await compile(`${import.meta.dirname}/${source}.c`, `${folder.path}/${source}`);
    for (const [name, list, options] of runs) {
      await test.step(name, async () => {
        const cases = list.split(" ");
        const { stdout, stderr, messages } = await run(program, cases, {
          ...options,
          timeout: "5m",
        });
        assert.equal(stdout + stderr + messages.join("\n"), `${cases.join("\n")}\n`);
      });
    }
  });
}

Deno.test("the monitors' copies agree", async () => {
  const options = { clock: "virtual", cores: 8, timeout: "5m" } as const;
  const { status, stdout } = await run(`${CHECKOUT}apps/c/bin/monitors`, [], options);
  const digests = [...stdout.matchAll(/^core \d: 800 changes, digest (\d+)$/gm)].map((line) =>
    line[1]
  );
  assert.deepEqual([status, digests.length, new Set(digests).size], [0, 8, 1]);
});
