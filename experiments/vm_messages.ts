// An interrupt from one virtual processor to another must interrupt the other's core too.

import { KERNEL } from "../tests/vm/guest.ts";
import { GuestLab } from "./guest/lab.ts";
import { each, type Experiment } from "./support/experiment.ts";

/** Debian's kernel ticks 250 times a second. */
const TICK_NANOS = 4e6;
const MONITORS = [
  { title: "Interrupting", monitor: undefined },
  { title: "Polling", monitor: new URL("guest/polling_main.ts", import.meta.url) },
];
const LOADS = [
  { title: "shared memory", load: "shared-memory" },
  { title: "barrier", load: "barriers" },
  { title: "pipe", load: "ping-pong" },
];

export const vmMessages: Experiment = {
  name: "vm-messages",
  title: "A polled interrupt between processors waits for the next tick",
  page: "vm-experiments.md",
  needs: [KERNEL],
  isSlow: true,

  async run({ quick, check }) {
    const times = await each(MONITORS, async ({ monitor }) => {
      // An idle processor must keep its tick, or under polling it would never look.
      await using lab = await GuestLab.open({ cores: 2, append: "nohz=off", monitor });
      return await each(LOADS, ({ load }) => lab.time(load, quick ? 5 : 10));
    });
    const [interrupting, polling] = times as [number[], number[]];
    check(
      "with interrupts, a round trip takes under a fortieth of a tick",
      interrupting.every((time) => time < TICK_NANOS / 40),
    );
    check(
      "with polling, one that needs the other's kernel takes a hundred times as long",
      [1, 2].every((at) => polling[at]! > 100 * interrupting[at]!),
    );
    check("shared memory needs neither", polling[0]! < TICK_NANOS / 40);

    return {
      table: [
        ["Round trip by", ...MONITORS.map(({ title }) => `${title} monitor (µs)`)],
        ...LOADS.map((
          { title },
          at,
        ) => [title, ...times.map((row) => (row[at]! / 1e3).toFixed(1))]),
      ],
      panels: [{
        title: "A round trip between two processors",
        y: { label: "µs", log: true },
        categories: LOADS.map(({ title }) => title),
        bars: MONITORS.map(({ title }, at) => ({
          name: `${title.toLowerCase()} monitor`,
          values: times[at]!.map((time) => time / 1e3),
        })),
        level: { name: "the guest's tick", value: TICK_NANOS / 1e3 },
      }],
    };
  },
};
