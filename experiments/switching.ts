// Direct against strict switching. SOS switches straight to a call's receiver only when the
// scheduler would have chosen it. The classic direct switch does not look.

import { CountedLab } from "./support/counted_lab.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { STEPS } from "./support/growth.ts";
import type { Panel } from "./support/plot.ts";
import type { Variant } from "./support/variants.ts";

const REQUEST_COST = 200_000;
const CALLS = 1000;

const KERNELS: Record<string, Variant | undefined> = {
  "strict: always\nthe scheduler": "strict switching",
  "SOS: direct\nwhen it is safe": undefined,
  "classic:\nalways direct": "classic switching",
};

export const switching: Experiment = {
  name: "switching",
  title: "A direct switch that keeps priorities strict",
  regression: "strict switching",

  async run({ check, planted }) {
    const runs = await each(Object.values(KERNELS), async (variant) => {
      const source = new URL("switching.c", import.meta.url);
      await using lab = await CountedLab.open({ source }, variant ?? planted);
      const { work } = await lab.call("ping_pong", { calls: CALLS });
      const { middle_waited } = await lab.call("call_down", { cost: REQUEST_COST }, [
        "middle_waited",
      ]);
      return { trip: Math.round(work.total / CALLS), waited: middle_waited[0]! };
    });
    const [strict, ours, classic] = [runs[0]!, runs[1]!, runs[2]!];
    check("SOS's round trip takes less work than the strict one", ours.trip < strict.trip);
    check(
      "a middle priority waits no longer than under strict switching",
      ours.waited <= strict.waited,
    );
    check("the classic switch makes it wait out the request", classic.waited > REQUEST_COST);

    const categories = Object.keys(KERNELS);
    const panel = (title: string, label: string, values: number[]): Panel => ({
      title,
      y: { label },
      categories,
      bars: [{ name: title.toLowerCase(), values }],
    });
    return {
      table: [
        ["Switch", "Round trip (steps)", "Wait of a middle priority (µs)"],
        ...runs.map((
          { trip, waited },
          at,
        ) => [categories[at]!.replace("\n", " "), trip, (waited / 1e3).toFixed(1)]),
      ],
      panels: [
        panel("A call and its answer", STEPS, runs.map(({ trip }) => trip)),
        panel("Wait of a middle priority", "µs", runs.map(({ waited }) => waited / 1e3)),
      ],
    };
  },
};
