// Chained IPC: one receive can set off a message from every thread of a chain. SOS takes interrupts
// between them.

import type { Experiment } from "./support/experiment.ts";
import { followGrowth, growthOf } from "./support/growth.ts";

export const chains: Experiment = {
  name: "chains",
  title: "A chain of messages does not delay an interrupt",
  regression: "chained IPC",

  async run(session) {
    const { ours, others, report } = await followGrowth(session, {
      lab: { source: new URL("chains.c", import.meta.url), ownsTimer: true },
      variants: session.quick ? [] : ["chained IPC"],
      sizes: session.quick ? [10, 100] : [10, 50, 100, 150, 200],
      async measure(lab, threads) {
        const inputs = { threads, rounds: Math.ceil((session.quick ? 1000 : 10_000) / threads) };
        return (await lab.call("run", inputs, ["worst_latency"])).worst_latency[0]! / 1e3;
      },
      title: "Worst interrupt latency",
      x: { label: "threads in the chain" },
      y: { label: "µs", log: true },
    });
    session.check("SOS's worst latency grows by under 25%", growthOf(ours) < 1.25);
    for (const chained of others) {
      session.check(
        "with chained IPC it is over 10 times SOS's",
        chained.at(-1)! > 10 * ours.at(-1)!,
      );
    }
    return report;
  },
};
