// Symunix's parallel structures against plain ones behind a spin lock, where cache lines must move
// and where fetch-and-adds combine. And a spawn against a loop of forks.

import { fileURLToPath } from "node:url";
import { boot, type Init } from "../mod.ts";
import { each, type Experiment, steps } from "./support/experiment.ts";
import { compileC, Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";

/** In the order of contention.c. */
const WORKLOADS = [
  "readers/readers lock",
  "set",
  "LRU list",
  "visit list, changing",
  "visit list, visiting",
  "buddy allocator",
] as const;
type Workload = typeof WORKLOADS[number];

const VERSIONS = [
  { name: "behind a lock", parallel: 0, contention: "lines" },
  { name: "parallel", parallel: 1, contention: "lines" },
  { name: "behind a lock, combining", parallel: 0, contention: "combining" },
  { name: "parallel, combining", parallel: 1, contention: "combining" },
] as const;
type Version = typeof VERSIONS[number]["name"];

const WAYS = ["by spawn", "by fork"];

/** Operations in a microsecond, by version, workload and number of cores. */
function measureStructures(counts: number[], duration: number): Promise<number[][][]> {
  return each(VERSIONS, async ({ parallel, contention }) => {
    const source = new URL("contention.c", import.meta.url);
    await using lab = await Lab.open({ source, cores: Math.max(...counts), contention });
    return await each([...WORKLOADS.keys()], (structure) =>
      each(counts, async (cores) => {
        const inputs = { structure, parallel, cores, duration };
        const { operations, elapsed } = await lab.call("run", inputs, ["operations", "elapsed"]);
        return operations[0]! / elapsed[0]! * 1e3;
      }));
  });
}

/** Children in a millisecond, by way of making them and number of cores. */
async function measureChildren(counts: number[], batches: number): Promise<number[][]> {
  const source = fileURLToPath(new URL("contention_spawn.c", import.meta.url));
  const bootFiles = { parent: await compileC(["-O2", source]) };
  const args = ["/boot/parent", String(batches)];
  const init: Init = { path: args[0]!, args, stdio: ["console", "console", "console"] };
  const runs = await each(counts, async (cores) => {
    const machine = await boot({ init, cores, bootFiles, clock: "virtual", timeout: "10m" });
    if (await machine.exited !== 0) throw new Error(`the parent failed: ${machine.output}`);
    return machine.output.split(" ").map((nanoseconds) => 1e6 / Number(nanoseconds));
  });
  return WAYS.map((_, way) => runs.map((rates) => rates[way]!));
}

export const contention: Experiment = {
  name: "contention",
  title: "With combining, parallel structures gain from more cores",
  page: "parallel.md",

  async run({ quick, check }) {
    const counts = quick ? [1, 8] : steps(1, 8);
    const rates = await measureStructures(counts, quick ? 30e3 : 100e3);
    const children = await measureChildren(quick ? [8] : counts, quick ? 1 : 5);
    const ratesOf = (workload: Workload, version: Version): number[] =>
      rates[VERSIONS.findIndex(({ name }) => name === version)]![WORKLOADS.indexOf(workload)]!;
    const onEight = (workload: Workload, version: Version): number =>
      ratesOf(workload, version).at(-1)!;
    const scales = (workload: Workload, version: Version): boolean =>
      onEight(workload, version) > 2 * ratesOf(workload, version)[0]!;
    const [spawned, forked] = children.map((row) => row.at(-1)!);

    for (const workload of WORKLOADS) {
      check(
        `${workload}: with combining, eight cores do over twice the work of one, and beat a lock`,
        scales(workload, "parallel, combining") &&
          onEight(workload, "parallel, combining") > onEight(workload, "behind a lock, combining"),
      );
    }
    check(
      "a lock in the place of any of them does not scale",
      WORKLOADS.every((workload) =>
        !scales(workload, "behind a lock") && !scales(workload, "behind a lock, combining")
      ),
    );
    check(
      "without combining the LRU list still scales, and the set does not",
      scales("LRU list", "parallel") && !scales("set", "parallel"),
    );
    check(
      `a spawn makes more children a millisecond than forks do (${spawned!.toFixed(2)} against ${
        forked!.toFixed(2)
      })`,
      spawned! > forked!,
    );

    const lineOf = (name: string, values: number[]): Line => ({
      name,
      points: values.map((value, at) => [counts.slice(-values.length)[at]!, value]),
    });
    const ends = (values: number[]): string[] =>
      [values[0]!, values.at(-1)!].map((value) => value.toFixed(1));
    return {
      table: [
        ["Operations/µs, 1 → 8 cores", ...VERSIONS.map(({ name }) => name)],
        ...WORKLOADS.map((workload) => [
          workload,
          ...VERSIONS.map(({ name }) => ends(ratesOf(workload, name)).join(" → ")),
        ]),
      ],
      panels: [
        ...(["set", "LRU list"] as const).map((workload) => ({
          title: `A shared ${workload}`,
          x: { label: "cores" },
          y: { label: "operations a microsecond" },
          lines: VERSIONS.map(({ name }) => lineOf(name, ratesOf(workload, name))),
        })),
        {
          title: "Eight children at a time",
          x: { label: "cores" },
          y: { label: "children a millisecond" },
          lines: WAYS.map((name, way) => lineOf(name, children[way]!)),
        },
      ],
    };
  },
};
