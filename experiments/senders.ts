// IPC queueing: what a call costs, as more callers wait at one endpoint in order of priority.

import type { Experiment } from "./support/experiment.ts";
import { followGrowth, growthOf, STEPS } from "./support/growth.ts";

export const senders: Experiment = {
  name: "senders",
  title: "A call costs the same however many callers wait",
  regression: "sorted lists",

  async run(session) {
    let inversions = 0;
    const { ours, others, report } = await followGrowth(session, {
      lab: { source: new URL("senders.c", import.meta.url) },
      variants: session.quick ? [] : ["sorted lists", "scanned queues"],
      sizes: session.quick ? [2, 200] : [2, 10, 50, 100, 150, 200],
      async measure(lab, threads) {
        const rounds = Math.ceil(400 / threads);
        const result = await lab.call("run", { threads, rounds }, ["inversions"]);
        inversions += result.inversions[0]!;
        return result.work.total / rounds / threads;
      },
      title: "Waking a client, queueing its call, and answering it",
      x: { label: "callers" },
      y: { label: STEPS },
    });
    session.check("calls are received in order of priority", inversions === 0);
    session.check("in SOS the cost grows by under 5%", growthOf(ours) < 1.05);
    if (others.length > 0) {
      const [sorted, scanned] = others.map((row) => row.at(-1)! - row[0]!);
      session.check("a scan grows faster than a sorted list", sorted! > 0 && scanned! > sorted!);
    }
    return report;
  },
};
