// Fifty services, of which one spins, one leaks and one floods: what the other 47 notice of that,
// and the memory for each. Plain Deno workers are the peer. Each side runs in a process of its own.
//
// services/load.ts has the load. In SOS every service has the same priorities, budget and heap.

import { printTable } from "./figures.ts";
import type { Figures } from "./services/load.ts";

/** Beyond this, requests have queued up even in the calm run, and a ratio would flatter. */
const MAX_CALM_MILLISECONDS = 50;

async function measure(side: string): Promise<Figures> {
  const args = ["run", "-qA", `${import.meta.dirname}/services/${side}.ts`];
  const signal = AbortSignal.timeout(600_000);
  const { stdout } = await new Deno.Command(Deno.execPath(), { args, signal, stderr: "inherit" })
    .output();
  return JSON.parse(new TextDecoder().decode(stdout));
}

export async function run(): Promise<void> {
  const rows: string[][] = [];
  for (const [title, side] of [["SOS", "machine"], ["Deno workers", "workers"]] as const) {
    const { calm, troubled, bytesEach, restarts } = await measure(side);
    rows.push([
      title,
      `${calm.toFixed(2)} ms`,
      `${troubled.toFixed(2)} ms`,
      calm > MAX_CALM_MILLISECONDS ? "none: it did not keep up" : (troubled / calm).toFixed(2),
      `${(bytesEach / 2 ** 20).toFixed(1)} MiB`,
      `${restarts}`,
    ]);
  }
  printTable([
    "",
    "99th percentile, calm",
    "with the three",
    "ratio",
    "memory for each",
    "restarts",
  ], rows);
  console.log("\nThe aim is a ratio of 2 at most.");
}
