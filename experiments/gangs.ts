// A pair with barriers slows by 1 / (the share of the time that both run), so aligned gangs beat
// offset ones. Independent work does not care.

import { each, type Experiment, near, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";

const SLICE = 500_000;
const WORKS = ["independent", "with barriers"];
const SCHEDULERS = ["time slices,\nout of step", "gang\nscheduler"];

export const gangs: Experiment = {
  name: "gangs",
  title: "Barriers need both threads running, and gangs give them that",
  page: "multicore.md",

  async run({ quick, check }) {
    await using lab = await Lab.open({ source: new URL("gangs.c", import.meta.url), cores: 3 });
    // Each thread has half of the time, and both have it in these percentages of it.
    const overlaps = quick ? [50, 20] : [50, 40, 30, 20, 10];
    const common = { slice: SLICE, turns: quick ? 3 : 12 };
    const runs = await each([0, 1], async (barriers) => {
      const done = async (entry: string, more = {}): Promise<number> =>
        (await lab.call(entry, { ...common, barriers, ...more }, ["done"])).done[0]!;
      const alone = await done("alone");
      const offsetOf = (overlap: number): number => 2 * SLICE * (50 - overlap) / 100;
      return {
        hogs: await each(
          overlaps,
          async (overlap) => alone / await done("between_hogs", { offset: offsetOf(overlap) }),
        ),
        pairs: await each([0, 1], async (ganged) => alone / await done("two_pairs", { ganged })),
      };
    });
    const [free, coupled] = [runs[0]!, runs[1]!];
    check(
      "with barriers the slowdown is 1 / (the share that both run), to 12%",
      coupled.hogs.every((slowdown, at) => near(slowdown * overlaps[at]! / 100, 1, 0.12)),
    );
    check(
      "independent work is twice as slow however it is scheduled, to 5%",
      [...free.hogs, ...free.pairs].every((slowdown) => near(slowdown, 2, 0.1)),
    );
    check("under the gang scheduler so is a pair with barriers", near(coupled.pairs[1]!, 2, 0.1));
    check("and out of step it is over ten times as slow", coupled.pairs[0]! > 10);

    return {
      table: [
        ["Slowdown", ...WORKS],
        ...overlaps.map((overlap, at) => [
          `both run ${overlap}% of the time`,
          ...runs.map(({ hogs }) => hogs[at]!.toFixed(2)),
        ]),
        ...SCHEDULERS.map((name, at) => [
          `two pairs, ${name.replace("\n", " ")}`,
          ...runs.map(({ pairs }) => pairs[at]!.toFixed(2)),
        ]),
      ],
      panels: [{
        title: "A pair that has half of each core",
        x: { label: "share of the time that both run (%)" },
        y: { label: "slowdown" },
        lines: [
          ...WORKS.map((name, row): Line => ({
            name,
            points: overlaps.map((overlap, at) => [overlap, runs[row]!.hogs[at]!]),
          })),
          {
            name: "1 / share",
            style: "expected",
            points: steps(10, 50).map((at) => [at, 100 / at]),
          },
        ],
      }, {
        title: "Two pairs on two cores",
        y: { label: "slowdown", log: true },
        categories: SCHEDULERS,
        bars: WORKS.map((name, row) => ({ name, values: runs[row]!.pairs })),
      }],
    };
  },
};
