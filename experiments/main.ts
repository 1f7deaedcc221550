// `deno task experiments [--quick] [NAME...]`: runs experiments, checks their results, and puts
// their plots and tables into docs/. With --quick they are smaller, and nothing is written.

import { EXPERIMENTS } from "./list.ts";
import { conduct } from "./support/experiment.ts";
import { markdownTable, publish } from "./support/publish.ts";

const quick = Deno.args.includes("--quick");
const names = Deno.args.filter((arg) => arg !== "--quick");
const stranger = names.find((name) => !EXPERIMENTS.some((known) => known.name === name));
if (stranger !== undefined) {
  if (stranger !== "--help") console.error(`there is no experiment "${stranger}"`);
  console.error("usage: deno task experiments [--quick] [NAME...]");
  for (const { name, title } of EXPERIMENTS) console.error(`  ${name.padEnd(14)}${title}`);
  Deno.exit(stranger === "--help" ? 0 : 2);
}

console.log("Times are virtual: they come from a model of costs, and are not hardware timings.");
const failed: string[] = [];
for (const experiment of EXPERIMENTS) {
  if (names.length > 0 && !names.includes(experiment.name)) continue;
  console.log(`\n${experiment.name}: ${experiment.title}\n`);
  const start = performance.now();
  try {
    const { report, checks } = await conduct(experiment, quick);
    console.log(markdownTable(report.table));
    for (const { claim, holds } of checks) console.log(`${holds ? "ok    " : "FAILED"} ${claim}`);
    if (checks.some(({ holds }) => !holds)) failed.push(experiment.name);
    else if (!quick) console.log(`drawn in ${await publish(experiment, report)}`);
  } catch (error) {
    console.error(`FAILED ${Deno.env.get("SOS_DEBUG") ? (error as Error).stack : error}`);
    failed.push(experiment.name);
  }
  console.log(`(${((performance.now() - start) / 1000).toFixed(1)} s on the host)`);
}
if (failed.length > 0) console.error(`\nfailed: ${failed.join(", ")}`);
Deno.exit(failed.length > 0 ? 1 : 0);
