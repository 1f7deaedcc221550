// A polled channel against one with interrupts, with the receiver running and descheduled.

import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";

const SLICE = 200_000;
const WAYS = ["polled", "with an interrupt"];
const RECEIVERS = ["alone on its core", "sharing its core"];
/** Each thread signals its end, and suspends itself. */
const ENDING_CALLS = 4;

export const channels: Experiment = {
  name: "channels",
  title: "A polled channel against one with interrupts",
  page: "multicore.md",

  async run({ quick, check }) {
    let entries = 0;
    await using lab = await Lab.open({
      source: new URL("channels.c", import.meta.url),
      cores: 3,
      observer: {
        left({ name }, _core, exception) {
          if (exception && (name === "sender" || name === "receiver")) entries++;
          return false;
        },
      },
    });
    const messages = quick ? 200 : 1000;
    const runs = await each([1, 0], (polled) =>
      each([0, 1], async (crowded) => {
        entries = 0;
        const inputs = { polled, crowded, slice: SLICE, gap: 20_000, messages };
        const got = await lab.call("run", inputs, [
          "total",
          "worst",
          "in_order",
          "rival_time",
          "elapsed",
        ]);
        return {
          mean: got.total[0]! / messages / 1e3,
          worst: got.worst[0]! / 1e3,
          inOrder: got.in_order[0] === 1,
          rival: 100 * got.rival_time[0]! / got.elapsed[0]!,
          entries,
        };
      }));
    const [polled, woken] = [runs[0]!, runs[1]!];
    check("every message arrives, in order", runs.flat().every(({ inOrder }) => inOrder));
    check(
      "polled, no message enters the kernel",
      polled.every(({ entries }) => entries <= ENDING_CALLS),
    );
    check("a running receiver gets a polled message sooner", polled[0]!.mean < woken[0]!.mean);
    check(
      "a descheduled one waits up to a time slice, and an interrupt is 20 times as quick",
      polled[1]!.worst > 0.8 * SLICE / 1e3 && polled[1]!.mean > 20 * woken[1]!.mean,
    );

    return {
      table: [
        [
          "Channel",
          "Receiver",
          "Mean (µs)",
          "Worst (µs)",
          "System calls a message",
          "Its rival's share (%)",
        ],
        ...runs.flatMap((row, way) =>
          row.map(({ mean, worst, entries, rival }, at) => [
            WAYS[way]!,
            RECEIVERS[at]!,
            mean.toFixed(2),
            worst.toFixed(2),
            (entries / messages).toFixed(1),
            at === 0 ? "" : Math.round(rival),
          ])
        ),
      ],
      panels: [{
        title: "Mean latency of a message between cores",
        y: { label: "µs", log: true },
        categories: RECEIVERS.map((name) => `receiver\n${name}`),
        bars: WAYS.map((name, row) => ({ name, values: runs[row]!.map(({ mean }) => mean) })),
      }],
    };
  },
};
