import assert from "node:assert/strict";
import { run, type RunOptions } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";

const RUNS: [string, string, RunOptions][] = [
  [
    "threads and policies",
    "refusals locals rollback emergency extend kill group edf criticality",
    { clock: "virtual" },
  ],
  ["a program's budget covers its kit", "budgeted", { clock: "virtual", budget: "2ms/10ms" }],
  ["on the host's clock", "refusals locals criticality", {}],
];

Deno.test("the scheduling library of C", needs(COMPILER), async (test) => {
  await using folder = await scratch();
  const program = await compile(`${import.meta.dirname}/library.c`, `${folder.path}/library`);
  for (const [name, list, options] of RUNS) {
    await test.step(name, async () => {
      const cases = list.split(" ");
      const { stdout, stderr, messages } = await run(program, cases, { ...options, timeout: "2m" });
      assert.equal(stdout + stderr + messages.join("\n"), `${cases.join("\n")}\n`);
    });
  }
});
