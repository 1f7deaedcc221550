// Which loads gain from a second virtual processor.

import { KERNEL } from "../tests/vm/guest.ts";
import { GuestLab } from "./guest/lab.ts";
import type { Experiment } from "./support/experiment.ts";

/** `thesis` is VMkit's time on one processor over its time on two, from Tables 2, 3 and 5. */
const LOADS = [
  { title: "fork", load: "forks", count: 200, thesis: 112.3 / 196.2 },
  { title: "messages", load: "messages", count: 100, thesis: 0.63 / 0.69 },
  { title: "pinned messages", load: "pinned-messages", count: 100, thesis: 0.63 / 1.03 },
  { title: "parallel jobs", load: "parallel", count: 60, thesis: 157 / 81 },
];

export const vmLoads: Experiment = {
  name: "vm-loads",
  title: "A second processor speeds up parallel work, and not a loop of forks",
  page: "vm-experiments.md",
  needs: [KERNEL],
  isSlow: true,

  async run({ quick, check }) {
    const rounds = (count: number): number => quick ? count / 2 : count;
    const one: number[] = [];
    {
      await using lab = await GuestLab.open({ cores: 1 });
      // On one processor there is nothing to pin.
      for (const { load, count } of LOADS) {
        one.push(await lab.time(load.replace("pinned-", ""), rounds(count)));
      }
    }
    await using lab = await GuestLab.open({ cores: 2 });
    const results = [];
    for (const [at, { title, load, count, thesis }] of LOADS.entries()) {
      const before = await lab.interprocessorInterrupts();
      const two = await lab.time(load, rounds(count));
      const interrupts = (await lab.interprocessorInterrupts() - before) / rounds(count);
      results.push({ title, one: one[at]!, two, gain: one[at]! / two, interrupts, thesis });
    }
    const [fork, , , parallel] = results;
    check("parallel jobs are at least 1.8 times faster on two processors", parallel!.gain >= 1.8);
    check("a loop of forks gains less than a quarter", fork!.gain < 1.25);

    return {
      table: [
        ["One round of", "1 processor (µs)", "2 processors (µs)", "IPIs", "Speedup", "In VMkit"],
        ...results.map(({ title, one, two, interrupts, gain, thesis }) => [
          title,
          Math.round(one / 1e3),
          Math.round(two / 1e3),
          ...[interrupts, gain, thesis].map((figure) => figure.toFixed(2)),
        ]),
      ],
      panels: [{
        title: "Speedup from a second processor",
        y: { label: "times faster" },
        categories: results.map(({ title }) => title),
        bars: [
          { name: "SOS", values: results.map(({ gain }) => gain) },
          { name: "VMkit", values: results.map(({ thesis }) => thesis) },
        ],
        level: { name: "no gain", value: 1 },
      }],
    };
  },
};
