// What memory costs, as a C program in the default system measures it on the host's clock.
//
// The peer is the host's own zero-fill fault: this process writes a byte of each page of a new
// array buffer. SOS and the host take turns, and the median counts. A first sweep gets a newly
// booted machine each time, so it pays for the host's faults and for cold code as well as its own.

import { boot, type Machine } from "../../mod.ts";
import { compile, scratch } from "../c/support.ts";
import { median, printTable } from "./figures.ts";

const PAGE = 4096;
const SWEEP_PAGES = 65536;
const ROUNDS = 5;
const PATIENCE_MILLIS = 120_000;

/** Nanoseconds for each of `count`. */
async function cost(machine: Machine, what: string, count: number): Promise<number> {
  machine.type(`costs ${what} ${count}\n`);
  const output = await machine.expect(/took \d+ ns/, PATIENCE_MILLIS);
  return Number(/(\d+) ns$/.exec(output)![1]) / count;
}

async function medianCost(machine: Machine, what: string, count: number): Promise<number> {
  const costs: number[] = [];
  while (costs.length < ROUNDS) costs.push(await cost(machine, what, count));
  return median(costs);
}

function hostFault(): number {
  const memory = new Uint8Array(SWEEP_PAGES * PAGE);
  const start = performance.now();
  for (let at = 0; at < memory.length; at += PAGE) memory[at] = 1;
  return (performance.now() - start) * 1e6 / SWEEP_PAGES;
}

function micros(nanoseconds: number): string {
  return `${(nanoseconds / 1000).toFixed(2)} µs`;
}

/** It comes first, while this process has freed nothing that it could use again. */
async function swapping(bootFiles: Record<string, Uint8Array>): Promise<string[][]> {
  await using machine = await boot({ bootFiles, frames: 256 });
  const rows: string[][] = [];
  for (const mebibytes of [64, 64, 256, 1024]) {
    const each = await cost(machine, "swapping", mebibytes * 256);
    const resident = `${(Deno.memoryUsage().rss / 1e6).toFixed(0)} MB`;
    rows.push([`${mebibytes} MiB`, micros(each), resident]);
  }
  return rows.slice(1);
}

export async function run(): Promise<void> {
  await using folder = await scratch();
  const program = await compile(`${import.meta.dirname}/memory/costs.c`, `${folder.path}/costs`);
  const bootFiles = { costs: Deno.readFileSync(program) };
  const swapped = await swapping(bootFiles);

  const [host, first, again]: [number[], number[], number[]] = [[], [], []];
  for (let round = 0; round < ROUNDS; round++) {
    await using machine = await boot({ bootFiles });
    host.push(hostFault());
    first.push(await cost(machine, "sweep", SWEEP_PAGES));
    again.push(await cost(machine, "sweep", SWEEP_PAGES));
  }
  await using machine = await boot({ bootFiles });
  const faults: [string, number, string?][] = [
    ["The host: zero-fill, in a sweep of 256 MiB", median(host)],
    ["Zero-fill, in a new machine's first sweep", median(first), "at most 5"],
    ["Zero-fill, in its second", median(again), "at most 5"],
    ["Zero-fill, every 16th page", await medianCost(machine, "scatter", 8192)],
    ["Copy-on-write, in a sweep", await medianCost(machine, "copies", 16384)],
  ];
  printTable(
    ["Fault", "A page", "Times the host's", "Target"],
    faults.map(([name, time, target = ""]) => [
      name,
      micros(time),
      (time / median(host)).toFixed(1),
      target,
    ]),
  );

  await cost(machine, "regions", 20_000);
  const few = await medianCost(machine, "regions", 2000);
  const many = await medianCost(machine, "regions", 20_000);
  console.log();
  printTable(["Regions made, used and removed", "Each", "In all, times the first", "Target"], [
    ["2,000", micros(few), "1.0", ""],
    ["20,000", micros(many), (10 * many / few).toFixed(1), "about 10"],
  ]);
  console.log();
  printTable(
    ["Swept in 256 frames", "A page in and one out", "The host's resident memory"],
    swapped,
  );
}
