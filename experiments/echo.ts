// The worst latency of a low-priority echo server follows the budget of a high-priority hog.

import type { trial } from "./echo_trial.ts";
import { each, type Experiment, near, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";
import { KINDS } from "./support/script.ts";

const PERIOD_MS = 10;

export const echo: Experiment = {
  name: "echo",
  title: "An echo's worst latency follows a hog's budget",

  async run({ quick, check }) {
    await using lab = await Lab.open<typeof trial>({
      source: new URL("echo.c", import.meta.url),
      director: new URL("echo_trial.ts", import.meta.url),
      ownsTimer: true,
    });
    const budgets = quick ? [1, 9, 10] : steps(1, PERIOD_MS);
    const [period, duration] = [PERIOD_MS * 1e6, (quick ? 2 : 5) * PERIOD_MS * 1e6];
    const runs = await each(
      KINDS,
      (kind) => each(budgets, (ms) => lab.trial({ kind, budget: ms * 1e6, period, duration })),
    );
    const limited = budgets.slice(0, -1);
    KINDS.forEach((kind, row) => {
      check(
        `under a hog of kind ${kind}, the worst latency is its budget to within one packet's gap`,
        limited.every((ms, at) => near(runs[row]![at]!.worst / 1e6, ms, 0.1)),
      );
      check("with a full budget it starves the echo", runs[row]!.at(-1)!.worst > 0.99 * duration);
    });

    const line = (name: string, row: number, field: "worst" | "mean"): Line => ({
      name,
      points: limited.map((ms, at) => [ms, runs[row]![at]![field] / 1e6]),
    });
    return {
      table: [
        [
          "Hog's budget (ms)",
          "Worst, A64 hog (ms)",
          "Worst, worker hog (ms)",
          "Mean, A64 hog (ms)",
        ],
        ...budgets.map((ms, at) => {
          const [a64, worker] = [runs[0]![at]!, runs[1]![at]!];
          const figures = [a64.worst, worker.worst, a64.mean].map((time) =>
            (time / 1e6).toFixed(2)
          );
          return [ms, ...figures.map((figure) => ms < PERIOD_MS ? figure : "starved")];
        }),
      ],
      panels: [{
        title: "Latency of a low-priority echo",
        x: { label: `the hog's budget in every ${PERIOD_MS} ms (ms)` },
        y: { label: "latency (ms)" },
        lines: [
          line("worst, A64 hog", 0, "worst"),
          line("worst, worker hog", 1, "worst"),
          line("mean", 0, "mean"),
          { name: "the budget", style: "expected", points: [[0, 0], [PERIOD_MS, PERIOD_MS]] },
        ],
      }],
    };
  },
};
