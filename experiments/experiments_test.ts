import assert from "node:assert/strict";
import { COMPILER } from "../tests/c/support.ts";
import { needs } from "../tests/support/tools.ts";
import { EXPERIMENTS } from "./list.ts";
import { conduct } from "./support/experiment.ts";
import { plot } from "./support/plot.ts";
import { pageOf } from "./support/publish.ts";

for (const experiment of EXPERIMENTS.filter(({ isSlow }) => !isSlow)) {
  Deno.test(
    `experiment: ${experiment.title}`,
    needs(COMPILER, ...experiment.needs ?? []),
    async () => {
      const { report, checks } = await conduct(experiment, true);
      assert(checks.length > 0);
      assert.deepEqual(checks.filter(({ holds }) => !holds), []);
      assert.doesNotMatch(plot(report.panels), /NaN|Infinity|undefined/);
      assert(Deno.readTextFileSync(pageOf(experiment)).includes(`plots/${experiment.name}.svg`));
    },
  );
}

Deno.test("an experiment repeats to the nanosecond", needs(COMPILER), async () => {
  const experiment = EXPERIMENTS.find(({ name }) => name === "recursive")!;
  assert.deepEqual(await conduct(experiment, true), await conduct(experiment, true));
});
