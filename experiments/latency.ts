// The worst interrupt latency stays flat as the kernel's long operations grow.

import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Panel } from "./support/plot.ts";

/** In the order of latency.c. */
const OPERATIONS = [
  "revoke objects",
  "delete an endpoint",
  "cancel badged sends",
  "retype frames",
  "tear down mappings",
  "clear pages, 112 at a time",
];
/** The interrupt, one step of the operation, and the switch to the waiting thread. */
const BOUND = 3000;

export const latency: Experiment = {
  name: "latency",
  title: "Interrupt latency stays flat as deletions grow",

  async run({ quick, check }) {
    await using lab = await Lab.open({
      source: new URL("latency.c", import.meta.url),
      ownsTimer: true,
    });
    const sizes = quick ? [10, 5000] : [10, 100, 1000, 10_000, 100_000];
    const runs = await each(OPERATIONS, (name) =>
      each(sizes, async (objects) => {
        const inputs = { operation: OPERATIONS.indexOf(name), objects, enough: quick ? 40 : 300 };
        const got = await lab.call("run", inputs, ["worst_latency", "duration"]);
        return { worst: got.worst_latency[0]!, duration: got.duration[0]! };
      }));
    OPERATIONS.forEach((name, row) => {
      const [first, last] = [runs[row]![0]!, runs[row]!.at(-1)!];
      check(
        `${name}: the operation grows, and no interrupt waits more than ${BOUND} ns`,
        last.duration > 10 * first.duration && runs[row]!.every(({ worst }) => worst <= BOUND),
      );
    });

    const panel = (title: string, field: "worst" | "duration"): Panel => ({
      title,
      x: { label: "objects, senders or pages", log: true },
      y: { label: "µs", log: field === "duration" },
      lines: OPERATIONS.map((name, row) => ({
        name,
        points: sizes.map((size, at) => [size, runs[row]![at]![field] / 1e3]),
      })),
    });
    const last = sizes.at(-1)!.toLocaleString("en");
    return {
      table: [
        [
          "Worst latency (µs)",
          ...sizes.map((size) => size.toLocaleString("en")),
          `All of ${last} (ms)`,
        ],
        ...OPERATIONS.map((name, row) => [
          name,
          ...runs[row]!.map(({ worst }) => (worst / 1e3).toFixed(2)),
          (runs[row]!.at(-1)!.duration / 1e6).toFixed(1),
        ]),
      ],
      panels: [
        panel("Worst interrupt latency", "worst"),
        panel("Length of the operation", "duration"),
      ],
    };
  },
};
