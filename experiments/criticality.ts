// A criticality switch at user level keeps the critical tasks' deadlines as the load grows past
// what can be scheduled. The tasks have the periods and costs of the paper's, a hundred times shorter.

import type { Outcome, trial } from "./criticality_trial.ts";
import { CountedLab } from "./support/counted_lab.ts";
import { each, type Experiment, near } from "./support/experiment.ts";
import { growthOf, STEPS } from "./support/growth.ts";
import { Lab } from "./support/lab.ts";
import type { Panel } from "./support/plot.ts";

/** What a millisecond of the paper's is here. */
const SCALE = 10_000;
const LEVELS = [0, 1, 2];
/** By criticality. The priorities are rate-monotonic. */
const TASKS = [
  { name: "mad", priority: 11, period: 112, costs: [28, 28, 28] },
  { name: "jpeg", priority: 12, period: 100, costs: [15, 41, 41] },
  { name: "susan", priority: 10, period: 180, costs: [25, 51, 127] },
];
const THREAD_COUNTS = [1, 2, 4, 8, 16, 32];

/** By level and by task. */
function perStage({ jobs, misses }: Outcome): { jobs: number; misses: number }[][] {
  const grown = (counts: number[], at: number): number =>
    counts[at]! - (counts[at - TASKS.length] ?? 0);
  return LEVELS.map((level) =>
    TASKS.map((_, task) => level * TASKS.length + task)
      .map((at) => ({ jobs: grown(jobs, at), misses: grown(misses, at) }))
  );
}

export const criticality: Experiment = {
  name: "criticality",
  title: "A criticality switch keeps the critical deadlines",
  regression: "scanned queues",

  async run({ quick, check, planted }) {
    const source = new URL("criticality.c", import.meta.url);
    await using lab = await Lab.open<typeof trial>({
      source,
      director: new URL("criticality_trial.ts", import.meta.url),
    });
    const scene = {
      priorities: TASKS.map(({ priority }) => priority),
      periods: TASKS.map(({ period }) => period * SCALE),
      costs: LEVELS.flatMap((level) => TASKS.map(({ costs }) => costs[level]! * SCALE)),
      stage_length: (quick ? 2_000 : 20_000) * SCALE,
      band: TASKS.length,
    };
    const runs = {
      "C, A64": perStage(await lab.call("run", scene, ["jobs", "misses"])),
      "TypeScript, workers": perStage(
        await lab.trial({ ...scene, kind: "worker", switches: true }),
      ),
      "No switch, A64": perStage(await lab.trial({ ...scene, kind: "A64", switches: false })),
    };
    const released = TASKS.map(({ period }) => scene.stage_length / SCALE / period);
    const keeps = (run: typeof runs["C, A64"], level: number, task: number): boolean =>
      run[level]![task]!.misses === 0 && near(run[level]![task]!.jobs, released[task]!, 1.5);
    for (const name of ["C, A64", "TypeScript, workers"] as const) {
      check(
        `${name}: at each level, the tasks that are at least that critical meet every deadline`,
        LEVELS.every((level) =>
          LEVELS.slice(level).every((task) => keeps(runs[name], level, task))
        ),
      );
      check(`${name}: the others do not`, !keeps(runs[name], 1, 0) && !keeps(runs[name], 2, 1));
    }
    check(
      "without the switch the most critical task misses",
      runs["No switch, A64"][2]![2]!.misses > 0,
    );

    await using counted = await CountedLab.open({ source }, planted);
    const works = await each(
      THREAD_COUNTS,
      async (threads) => (await counted.call("raise_all", { threads })).work.total,
    );
    const added = works.slice(1).map((work, at) =>
      (work - works[at]!) / (THREAD_COUNTS[at + 1]! - THREAD_COUNTS[at]!)
    );
    check("each further thread adds the same work to a switch, to 5%", growthOf(added) < 1.05);

    const panel = (title: string, run: typeof runs["C, A64"]): Panel => ({
      title,
      y: { label: "periods with a job on time (%)" },
      categories: LEVELS.map((level) => `stage ${level}`),
      bars: TASKS.map(({ name }, task) => ({
        name: `${name} (criticality ${task})`,
        values: run.map((stage) => {
          const { jobs, misses } = stage[task]!;
          return misses === 0 && near(jobs, released[task]!, 1.5)
            ? 100
            : Math.round(100 * (jobs - misses) / released[task]!);
        }),
      })).toReversed(),
    });
    return {
      table: [
        ["Jobs (misses)", "Stage", ...TASKS.map(({ name }) => name).toReversed()],
        ...Object.entries(runs).flatMap(([name, run]) =>
          run.map((stage, level) => [
            name,
            level,
            ...stage.map(({ jobs, misses }) => `${jobs} (${misses})`).toReversed(),
          ])
        ),
      ],
      panels: [
        panel("With the switch", runs["C, A64"]),
        panel("Without it", runs["No switch, A64"]),
        {
          title: "Cost of a switch",
          x: { label: "threads raised" },
          y: { label: STEPS },
          lines: [{ name: "in C", points: THREAD_COUNTS.map((count, at) => [count, works[at]!]) }],
        },
      ],
    };
  },
};
