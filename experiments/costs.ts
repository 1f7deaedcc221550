// The kernel's work in its commonest operations, and what scheduling contexts add to a call.

import { CountedLab } from "./support/counted_lab.ts";
import { each, type Experiment } from "./support/experiment.ts";
import { STEPS } from "./support/growth.ts";

const ROUNDS = 200;
const CROWD = 200;

export const costs: Experiment = {
  name: "costs",
  title: "The common operations take constant work, and donation adds little",
  regression: "scanned queues",

  async run({ check, planted }) {
    const source = new URL("costs.c", import.meta.url);
    await using lab = await CountedLab.open({ source, ownsTimer: true }, planted);
    const [alone, crowded] = await each([0, CROWD], async (bystanders) => {
      const run = async (entry: string, passive: number = 0) =>
        (await lab.call(entry, { bystanders, rounds: ROUNDS, passive })).work;
      const [active, passive] = [await run("calls"), await run("calls", 1)];
      const { byThread: interrupted } = await run("interrupts");
      const totals = {
        "call": active.total - active.byThread.server!,
        "call, donating": passive.total - passive.byThread.server!,
        "reply and receive": active.byThread.server!,
        "reply, giving back": passive.byThread.server!,
        "interrupt": interrupted[""]! + interrupted.spinner!,
        "signal": (await run("signals")).total,
        "yield and schedule": (await run("schedules")).total / 2,
      };
      return Object.entries(totals).map(([name, total]) => ({ name, steps: total / ROUNDS }));
    });
    const [call, donating, reply, givingBack] = alone!.map(({ steps }) => steps);
    const overhead = (donating! + givingBack!) / (call! + reply!) - 1;
    check(
      `donation adds ${Math.round(100 * overhead)}% to a round trip, under 25%`,
      overhead < 0.25,
    );
    check(
      `with ${CROWD} threads ready, none takes 10% more work`,
      crowded!.every(({ steps }, at) => steps < 1.1 * alone![at]!.steps),
    );

    const columns = { "alone": alone!, [`with ${CROWD} threads ready`]: crowded! };
    return {
      table: [
        ["Steps of kernel code", ...Object.keys(columns)],
        ...alone!.map((
          { name, steps },
          at,
        ) => [name, ...[steps, crowded![at]!.steps].map(Math.round)]),
      ],
      panels: [{
        title: "The kernel's work in one operation",
        y: { label: STEPS },
        categories: alone!.map(({ name }) => name.replaceAll(/,? /g, "\n")),
        bars: Object.entries(columns).map(([name, rows]) => ({
          name,
          values: rows.map(({ steps }) => steps),
        })),
      }],
    };
  },
};
