// No core uses a mapping after its unmap has returned.

import { each, type Experiment, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";

export const shootdown: Experiment = {
  name: "shootdown",
  title: "No core uses a mapping after its unmap returns",
  page: "multicore.md",

  async run({ quick, check }) {
    await using lab = await Lab.open({ source: new URL("shootdown.c", import.meta.url), cores: 8 });
    const counts = quick ? [1, 7] : steps(0, 7);
    const rounds = quick ? 30 : 200;
    const runs = await each(
      counts,
      (readers) =>
        lab.call("run", { readers, rounds }, ["reads", "stale_reads", "faults", "unmap_time"]),
    );
    check(
      "no read succeeds after the unmap",
      runs.every(({ stale_reads }) => stale_reads[0] === 0),
    );
    check(
      "every reader reads in every round, and then faults",
      runs.every(({ reads, faults }, at) =>
        faults[0] === rounds * counts[at]! && reads[0]! >= 10 * faults[0]
      ),
    );

    const times = runs.map(({ unmap_time }) => unmap_time[0]! / rounds / 1e3);
    return {
      table: [
        ["Other cores reading", "Reads", "After the unmap", "Faults", "Mean unmap (µs)"],
        ...runs.map(({ reads, stale_reads, faults }, at) => [
          counts[at]!,
          reads[0]!.toLocaleString("en"),
          stale_reads[0]!,
          faults[0]!,
          times[at]!.toFixed(2),
        ]),
      ],
      panels: [{
        title: "An unmap waits for the other cores",
        x: { label: "other cores that use the address space" },
        y: { label: "µs" },
        lines: [{
          name: "mean time of an unmap",
          points: counts.map((count, at) => [count, times[at]!]),
        }],
      }],
    };
  },
};
