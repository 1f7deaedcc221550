// A pthreads program gives exact counts on any number of cores, also while it is swapped. It runs as
// a process of the default system.

import { fileURLToPath } from "node:url";
import { boot, type Init } from "../mod.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { compileC } from "./support/lab.ts";

/** For each round, by pthreads.c: the atomic, the mutex, the turns, and the pages. */
const COUNTS = [800, 800, 8, 256];
/** Fewer than the 256 pages that its threads keep writing. */
const SCARCE_FRAMES = 200;

export const pthreads: Experiment = {
  name: "pthreads",
  title: "A pthreads program counts exactly on 1 to 8 cores",
  page: "multicore.md",

  async run({ quick, check }) {
    const source = fileURLToPath(new URL("pthreads.c", import.meta.url));
    const bootFiles = { counter: await compileC(["-O2", "-pthread", source]) };
    const [counts, rounds] = quick ? [[4], 2] : [[1, 2, 4, 8], 12];
    const runs = await each([undefined, SCARCE_FRAMES], (frames) =>
      each(counts, async (cores) => {
        const args = ["/boot/counter", String(rounds)];
        const init: Init = { path: args[0]!, args, stdio: ["console", "console", "console"] };
        const options = { init, cores, frames, bootFiles, timeout: "10m" };
        const machine = await boot({ ...options, clock: "virtual" });
        await machine.exited;
        const [figures, stats] = [machine.output.split(" ").map(Number), machine.stats()];
        const exact = COUNTS.every((count, at) => figures[at] === count * rounds);
        return { exact, milliseconds: figures.at(-1)! / 1e6, pageOuts: stats.pageOuts! };
      }));
    check("every count is exact", runs.flat().every(({ exact }) => exact));
    check("with few frames it is swapped", runs[1]!.every(({ pageOuts }) => pageOuts > 0));

    return {
      table: [
        [
          "Cores",
          "Counts",
          "Time (ms)",
          "Counts, swapped",
          "Time, swapped (ms)",
          "Pages written out",
        ],
        ...counts.map((cores, at) => [
          cores,
          ...runs.flatMap((
            row,
          ) => [row[at]!.exact ? "exact" : "wrong", row[at]!.milliseconds.toFixed(1)]),
          runs[1]![at]!.pageOuts,
        ]),
      ],
      panels: [{
        title: "Eight threads that share counters",
        x: { label: "cores" },
        y: { label: "time (ms)" },
        lines: ["in memory", "swapped"].map((name, row) => ({
          name,
          points: counts.map((cores, at) => [cores, runs[row]![at]!.milliseconds]),
        })),
      }],
    };
  },
};
