// Hot potato: what it costs to pass a message on, as more of them fill the ready queue.

import type { Experiment } from "./support/experiment.ts";
import { followGrowth, growthOf, STEPS } from "./support/growth.ts";

export const potato: Experiment = {
  name: "potato",
  title: "A message costs the same however many threads are ready",
  regression: "scanned queues",

  async run(session) {
    const hops = session.quick ? 1000 : 10_000;
    const { ours, others, report } = await followGrowth(session, {
      lab: { source: new URL("potato.c", import.meta.url) },
      variants: session.quick ? [] : ["sorted lists", "scanned queues"],
      sizes: session.quick ? [1, 100] : [1, 5, 10, 25, 50, 100, 150],
      measure: async (lab, potatoes) =>
        (await lab.call("run", { potatoes, hops })).work.total / hops,
      title: "Passing a message on",
      x: { label: "messages in the ring" },
      y: { label: STEPS },
    });
    session.check("in SOS the cost grows by under 10%", growthOf(ours) < 1.1);
    for (const scanned of others.slice(-1)) {
      session.check("with scanned queues it grows by more", growthOf(scanned) > 1.1);
    }
    return report;
  },
};
