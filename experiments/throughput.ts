// A server's throughput is proportional to the bandwidth that a high-priority hog leaves it.

import { each, type Experiment, near, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";
import { KINDS } from "./support/script.ts";
import type { trial } from "./throughput_trial.ts";

export const throughput: Experiment = {
  name: "throughput",
  title: "Throughput is proportional to bandwidth",

  async run({ quick, check }) {
    await using lab = await Lab.open<typeof trial>({
      director: new URL("throughput_trial.ts", import.meta.url),
    });
    const percents = quick ? [20, 60, 100] : steps(10, 100, 10);
    const runs = await each(
      KINDS,
      (kind) => each(percents, (percent) => lab.trial({ kind, percent, periods: quick ? 2 : 6 })),
    );
    KINDS.forEach((kind, row) => {
      const full = runs[row]!.at(-1)!.rate;
      check(
        `${kind} threads get their bandwidth's share of the full rate, to within 1% of that rate`,
        runs[row]!.every(({ rate }, at) => near(100 * rate / full, percents[at]!, 1)),
      );
    });
    check("the processor is never idle", runs.flat().every(({ idle }) => idle < 0.001));

    return {
      table: [
        ["Bandwidth (%)", ...KINDS.map((kind) => `Requests/s, ${kind}`)],
        ...percents.map((
          percent,
          at,
        ) => [percent, ...runs.map((row) => Math.round(row[at]!.rate))]),
      ],
      panels: [{
        title: "Throughput of a server under a hog",
        x: { label: "bandwidth that the hog leaves (%)" },
        y: { label: "thousand requests a second" },
        lines: [
          ...KINDS.map((name, row): Line => ({
            name,
            points: percents.map((percent, at) => [percent, runs[row]![at]!.rate / 1e3]),
          })),
          {
            name: "proportional",
            style: "expected",
            points: [[0, 0], [100, runs[0]!.at(-1)!.rate / 1e3]],
          },
        ],
      }],
    };
  },
};
