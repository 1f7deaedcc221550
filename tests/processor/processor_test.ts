// The processor under the whole system, with paging, signals and two cores.

import assert from "node:assert/strict";
import { run } from "../../mod.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";

const [HOT, PAGES] = [20_000, 600];

Deno.test("code is rewritten, swapped, restarted and shared", needs(COMPILER), async () => {
  await using folder = await scratch();
  const program = await compile(`${import.meta.dirname}/hard_cases.c`, `${folder.path}/hard_cases`);
  const { status, stdout, stats } = await run(program, [], {
    clock: "virtual",
    cores: 2,
    frames: 256,
    timeout: "600s",
  });
  const hotPages = 100 + 200 + 300 + 400 + 500;
  assert.deepEqual(stdout.trimEnd().split("\n"), [
    `rewriting ${55 * HOT}`,
    `swapping ${PAGES * (PAGES - 1) + 2 * hotPages * (HOT - 1)}`,
    `restarting ${HOT * (HOT + 1) + HOT / 1000 + 1}`,
    `contending ${3 * 100 * HOT}`,
    `leaping ${24 * 50 * HOT}`,
    "cycles 2001",
  ]);
  assert.equal(status, 0);
  assert.ok(stats.pageIns! > PAGES && stats.translatedRegions! > 10);
});
