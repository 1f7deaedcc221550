// Lazy queueing leaves blocked threads in the ready queue, and pays for them all at once when the
// scheduler next looks. The kernel keeps only runnable threads there.

import type { Experiment } from "./support/experiment.ts";
import { followGrowth, growthOf, STEPS } from "./support/growth.ts";

export const queueing: Experiment = {
  name: "queueing",
  title: "Lazy queueing has a latency spike, and SOS has none",
  regression: "a lazy ready queue",

  async run(session) {
    const { ours, others, report } = await followGrowth(session, {
      lab: { source: new URL("queueing.c", import.meta.url) },
      variants: ["a lazy ready queue"],
      sizes: session.quick ? [10, 200] : [10, 50, 100, 150, 200],
      measure: async (lab, threads) => (await lab.call("run", { threads, rounds: 3 })).work.longest,
      title: "The longest stretch with interrupts off",
      x: { label: "threads that blocked" },
      y: { label: STEPS },
    });
    session.check("SOS's longest stretch grows by under 10%", growthOf(ours) < 1.1);
    for (const lazy of others) {
      session.check("a lazy queue's grows with the threads", lazy.at(-1)! - lazy[0]! > 100);
    }
    return report;
  },
};
