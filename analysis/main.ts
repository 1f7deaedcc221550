// `deno task bound [--nanoseconds] [--path]`: prints the bound on each way into the kernel, or the
// calls on the longest path. It fails if something has no bound.

import { Analysis } from "./bound.ts";
import type { Path } from "./paths.ts";
import { KernelSource } from "./source.ts";

const FLAGS = ["--nanoseconds", "--path"];
/** Calls that are less of the path than this are left out. */
const MIN_SHARE = 0.01;

function printCalls({ calls }: Path, whole: number, times: number = 1, indent: string = ""): void {
  for (const call of calls) {
    const cost = call.path.cost * call.times * times;
    if (cost < MIN_SHARE * whole) continue;
    const repeats = call.times > 1 ? `, ${call.times} times` : "";
    console.log(`${String(cost).padStart(8)}  ${indent}${call.name}${repeats}`);
    printCalls(call.path, whole, times * call.times, `${indent}  `);
  }
}

if (Deno.args.some((word) => !FLAGS.includes(word))) {
  console.error("usage: deno task bound [--nanoseconds] [--path]");
  Deno.exit(2);
}
const unit = Deno.args.includes("--nanoseconds") ? "nanoseconds" : "operations";
const { longest, problems } = new Analysis(new KernelSource(), unit);
if (problems.size > 0) {
  for (const problem of [...problems].sort()) console.error(problem);
  console.error('See "Declaring a bound" in docs/kernel-bound.md.');
  Deno.exit(1);
}
console.log(`No step takes more than ${longest.cost} ${unit}.`);
if (Deno.args.includes("--path")) printCalls(longest, longest.cost);
else {
  for (const [entry, cost] of [...longest.through].sort(([, a], [, b]) => b - a)) {
    console.log(`${String(cost).padStart(8)}  ${entry}`);
  }
}
