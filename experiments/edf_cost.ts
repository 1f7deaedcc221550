// What EDF at user level costs: the time for which the scheduler and the timer server take the core
// from the tasks, each time that they do.

import type { Observer } from "../kernel/debug/observer.ts";
import type { Sender } from "../kernel/objects/sender.ts";
import type { Thread } from "../kernel/objects/thread.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { growthOf } from "./support/growth.ts";
import { Lab } from "./support/lab.ts";
import { isMark } from "./support/mark.ts";

const KINDS = ["cooperative", "preempted"];
const PAYERS = ["EDF scheduler", "timer"];

/** A longer gap than an interrupt makes is idle time. */
const MAX_GAP = 1000;

/** A decision lasts from when a task stops, or the core wakes, until a task runs or it is idle. */
class Decisions implements Observer {
  count = 0;
  /** Nanoseconds, by the thread's name. */
  times: Record<string, number> = {};
  #isMarked = false;
  #lastEnd = -Infinity;

  refused(sender: Sender): void {
    if (!isMark(sender)) return;
    this.#isMarked = !this.#isMarked;
    if (this.#isMarked) [this.count, this.times] = [0, {}];
  }

  ran(_core: unknown, { name }: Thread, _context: unknown, start: number, end: number): void {
    if (!this.#isMarked) return;
    if (name !== "task" && start > this.#lastEnd + MAX_GAP) this.count++;
    this.times[name] = (this.times[name] ?? 0) + end - start;
    if (name !== "task") this.#lastEnd = end;
  }
}

export const edfCost: Experiment = {
  name: "edfcost",
  title: "The cost of an EDF decision hardly grows with the tasks",

  async run({ quick, check }) {
    const observer = new Decisions();
    await using lab = await Lab.open({ source: new URL("edf_cost.c", import.meta.url), observer });
    const counts = quick ? [2, 10] : [2, 4, 6, 8, 10];
    const runs = await each([0, 1], (preempted) =>
      each(counts, async (count) => {
        await lab.call("run", { count, preempted, duration: quick ? 20e6 : 200e6 }, []);
        return PAYERS.map((name) => observer.times[name]! / observer.count / 1e3);
      }));
    const lines = KINDS.flatMap((kind, row) =>
      PAYERS.map((payer, column) => ({
        name: `${payer}, ${kind}`,
        figures: runs[row]!.map((times) => times[column]!),
      }))
    );
    check(
      "with ten tasks no part costs 1.5 times what it does with two",
      lines.every(({ figures }) => growthOf(figures) < 1.5),
    );
    check("the scheduler takes under 5 µs", runs.flat().every(([scheduler]) => scheduler! < 5));

    return {
      table: [
        ["µs, with tasks", ...counts],
        ...lines.map(({ name, figures }) => [name, ...figures.map((time) => time.toFixed(1))]),
      ],
      panels: [{
        title: "The time of one decision",
        x: { label: "tasks" },
        y: { label: "µs" },
        lines: lines.map(({ name, figures }) => ({
          name,
          points: counts.map((count, at) => [count, figures[at]!]),
        })),
      }],
    };
  },
};
