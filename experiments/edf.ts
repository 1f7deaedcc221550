// EDF at user level meets every deadline at loads where rate-monotonic priorities miss.

import type { Outcome, Scene, trial } from "./edf_trial.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";

const PERIODS = [2_000_000, 2_500_000, 3_500_000];
const HYPERPERIOD = 70_000_000;

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** Response-time analysis: whether the last task finishes in time when all are released at once. */
function fitsFixedPriorities({ periods, costs }: Scene): boolean {
  for (let response = sum(costs); response <= periods.at(-1)!;) {
    const demand = sum(costs.map((cost, at) => cost * Math.ceil(response / periods[at]!)));
    if (demand === response) return true;
    response = demand;
  }
  return false;
}

export const edf: Experiment = {
  name: "edf",
  title: "EDF meets the deadlines that rate-monotonic misses",

  async run({ quick, check }) {
    await using lab = await Lab.open<typeof trial>({
      source: new URL("edf.c", import.meta.url),
      director: new URL("edf_trial.ts", import.meta.url),
    });
    const loads = quick ? [80, 95] : [70, 80, 86, 90, 95, 97];
    const duration = quick ? HYPERPERIOD / 4 : HYPERPERIOD;
    const scenes = loads.map((load): Scene => ({
      periods: PERIODS,
      costs: PERIODS.map((period) => Math.round(period * load / 100 / PERIODS.length)),
      duration,
    }));
    const schedulers: Record<string, (scene: Scene) => Promise<Outcome>> = {
      "Rate-monotonic": (scene) => lab.trial({ ...scene, kind: "A64", edf: false }),
      "EDF in C": (scene) => lab.call("run", scene, ["jobs", "misses"]),
      "EDF in TypeScript": (scene) => lab.trial({ ...scene, kind: "A64", edf: true }),
      "The same, workers": (scene) => lab.trial({ ...scene, kind: "worker", edf: true }),
    };
    const names = Object.keys(schedulers);
    const runs = await each(Object.values(schedulers), (run) => each(scenes, run));

    const [fixed, ...dynamic] = runs;
    check(
      "rate-monotonic misses at just the loads where response-time analysis says that it must",
      !scenes.every(fitsFixedPriorities) &&
        fixed!.every(({ misses }, at) => (sum(misses) === 0) === fitsFixedPriorities(scenes[at]!)),
    );
    check(
      `every EDF scheduler finishes every job in time, up to a load of ${loads.at(-1)}%`,
      dynamic.flat().every(({ jobs, misses }) =>
        sum(misses) === 0 && jobs.every((count, at) => count >= Math.floor(duration / PERIODS[at]!))
      ),
    );

    return {
      table: [
        ["Misses of jobs at load (%)", ...names],
        ...loads.map((load, at) => [
          load,
          ...runs.map((row) => `${sum(row[at]!.misses)} of ${sum(row[at]!.jobs)}`),
        ]),
      ],
      panels: [{
        title: "Deadline misses in one hyperperiod",
        y: { label: "jobs that were late" },
        categories: loads.map((load) => `${load}%\nload`),
        bars: names.map((name, row) => ({
          name,
          values: runs[row]!.map(({ misses }) => sum(misses)),
        })),
      }],
    };
  },
};
