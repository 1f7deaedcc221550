// A spin-locked queue collapses once threads outnumber cores, and does not with temporary
// non-preemption. A thread that never leaves its critical section gains no time by it.

import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";

/** As in spinlock.c. */
const CORES = 4;
const GRACE = 20_000;
/** What the timer server and the kernel take to wake a thread. */
const WAKING = 10_000;
const LOCKS = ["plain", "with non-preemption"];

export const spinlock: Experiment = {
  name: "spinlock",
  title: "Temporary non-preemption saves a spin lock",
  page: "multicore.md",

  async run({ quick, check }) {
    await using lab = await Lab.open({
      source: new URL("spinlock.c", import.meta.url),
      cores: CORES,
    });
    const counts = quick ? [4, 32] : [1, 2, 4, 6, 8, 12, 16, 32];
    const duration = quick ? 10e6 : 40e6;
    const runs = await each(
      [0, 1],
      (graceful) =>
        each(
          counts,
          (threads) =>
            lab.call("contend", { threads, graceful, duration }, ["operations", "in_order"]),
        ),
    );
    const rates = runs.map((row) => row.map(({ operations }) => operations[0]! / duration * 1e6));
    const full = rates[0]![counts.indexOf(CORES)]!;
    check(
      "the lock keeps the queue in order",
      runs.flat().every(({ in_order }) => in_order[0] === 1),
    );
    check(
      "with eight threads to a core, a plain lock loses over half its rate",
      rates[0]!.at(-1)! < full / 2,
    );
    check(
      "with non-preemption it keeps 95%",
      rates[1]!.slice(counts.indexOf(CORES)).every((rate) => rate > 0.95 * full),
    );

    const { sliced, budgeted, worst_delay: [delay] } = await lab.call("abuse", { duration: 10e6 }, [
      "sliced",
      "budgeted",
      "worst_delay",
    ]);
    const milliseconds = (times: number[]): string =>
      times.map((time) => (time / 1e6).toFixed(2)).join(" ms against ");
    check(
      `never leaving gains nothing in time slices (${milliseconds(sliced)} ms) or budgets (${
        milliseconds(budgeted)
      } ms)`,
      [sliced, budgeted].every(([abuser, plain]) => abuser! <= 1.01 * plain!),
    );
    check(
      `and holds up a higher priority for one grace at most (${delay! / 1e3} µs with its waking)`,
      delay! >= GRACE && delay! <= GRACE + WAKING,
    );

    return {
      table: [
        [`Threads on ${CORES} cores`, ...LOCKS.map((name) => `Operations/ms, ${name}`)],
        ...counts.map((count, at) => [count, ...rates.map((row) => Math.round(row[at]!))]),
      ],
      panels: [{
        title: `A spin-locked queue on ${CORES} cores`,
        x: { label: "threads" },
        y: { label: "operations a millisecond" },
        lines: LOCKS.map((name, row): Line => ({
          name,
          points: counts.map((count, at) => [count, rates[row]![at]!]),
        })),
      }, {
        title: "Time got in 10 ms",
        y: { label: "ms" },
        categories: ["sharing a core\nin time slices", "with a budget\nof 25%"],
        bars: ["never leaves its critical section", "plain thread"].map((name, at) => ({
          name,
          values: [sliced[at]! / 1e6, budgeted[at]! / 1e6],
        })),
      }],
    };
  },
};
