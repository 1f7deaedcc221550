// Updating shared memory against sending messages to a replica on each core, as cores are added.

import { each, type Experiment, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";

const WAYS = [
  { name: "shared, 1 line", replicated: 0, lines: 1 },
  { name: "shared, 8 lines", replicated: 0, lines: 8 },
  { name: "replicas, 1 line", replicated: 1, lines: 1 },
  { name: "replicas, 8 lines", replicated: 1, lines: 8 },
];

export const replicas: Experiment = {
  name: "replicas",
  title: "Messages to replicas against shared memory",
  page: "multicore.md",

  async run({ quick, check }) {
    const source = new URL("replicas.c", import.meta.url);
    await using lab = await Lab.open({ source, cores: 8, contention: "lines" });
    const [counts, rounds] = quick ? [[2, 8], 10] : [steps(1, 8), 100];
    let isExact = true;
    const runs = await each(WAYS, ({ replicated, lines }) =>
      each(counts, async (cores) => {
        const inputs = { cores, lines, replicated, rounds };
        const { elapsed, exact } = await lab.call("run", inputs, ["elapsed", "exact"]);
        isExact &&= exact[0] === 1;
        return Math.round(elapsed[0]! / rounds);
      }));
    const [sharedSmall, sharedLarge, , largeReplicas] = runs.map((row) => row.at(-1)!);
    check("every table ends with every update in it", isExact);
    check("on eight cores, replicas of eight lines are the faster", largeReplicas! < sharedLarge!);
    check("shared memory takes twice as long for eight lines", sharedLarge! > 2 * sharedSmall!);

    return {
      table: [
        ["Cores", ...WAYS.map(({ name }) => `ns, ${name}`)],
        ...counts.map((cores, at) => [cores, ...runs.map((row) => row[at]!)]),
      ],
      panels: [{
        title: "One update by each core",
        x: { label: "cores" },
        y: { label: "ns" },
        lines: WAYS.map(({ name }, row) => ({
          name,
          points: counts.map((cores, at) => [cores, runs[row]![at]!]),
        })),
      }],
    };
  },
};
