// A guest whose processors wait for each other makes progress only while both have their cores.

import { KERNEL } from "../tests/vm/guest.ts";
import { GuestLab } from "./guest/lab.ts";
import { Hog } from "./guest/protocols.ts";
import { hogOn } from "./guest/servers.ts";
import { each, type Experiment, near } from "./support/experiment.ts";

/** The thesis's patterns, at a tenth of their length. Times are in milliseconds. */
const PERIOD = 8;
const PATTERNS = [
  { spins: [1.5, 3], offset: false, thesis: 1.39 },
  { spins: [1.5, 3], offset: true, thesis: 1.63 },
  { spins: [0.5, 4], offset: false, thesis: 1.39 },
  { spins: [0.5, 4], offset: true, thesis: 2.03 },
];
const LOADS = [
  { title: "Parallel jobs", load: "parallel", count: 40 },
  { title: "Forks", load: "forks", count: 300 },
  { title: "Pinned messages", load: "pinned-messages", count: 100 },
  { title: "Barriers", load: "barriers", count: 6000 },
];

type Pattern = Pick<typeof PATTERNS[number], "spins" | "offset">;

/** The slowdown of work that needs one processor at a time, and of work that needs both at once. */
function predicted({ spins, offset }: Pattern): { apart: number; together: number } {
  const mean = (spins[0]! + spins[1]!) / 2;
  const eitherAway = offset ? Math.max(...spins) : mean;
  return { apart: PERIOD / (PERIOD - mean), together: PERIOD / (PERIOD - eitherAway) };
}

function nameOf({ spins, offset }: Pattern): string {
  return `${spins.join("/")} ${offset ? "offset" : "aligned"}`;
}

export const vmSlices: Experiment = {
  name: "vm-slices",
  title: "Offset time slices slow down a guest whose processors wait for each other",
  page: "vm-experiments.md",
  needs: [KERNEL],
  isSlow: true,

  async run({ quick, check }) {
    await using lab = await GuestLab.open({ cores: 2, servers: [hogOn(0), hogOn(1)] });
    const timesUnder = async ({ spins, offset }: Pattern): Promise<number[]> => {
      for (const core of [0, 1]) {
        const mine = (offset && core === 1 ? spins.toReversed() : spins).map((ms) => ms * 1e6);
        await lab.machine.connect(Hog, `hog${core}`).follow({ period: PERIOD * 1e6, spins: mine });
      }
      return await each(LOADS, ({ load, count }) => lab.time(load, count));
    };
    const alone = await timesUnder({ spins: [], offset: false });
    const rows = await each(quick ? PATTERNS.slice(2) : PATTERNS, async (pattern) => ({
      ...pattern,
      ...predicted(pattern),
      slowdowns: (await timesUnder(pattern)).map((time, at) => time / alone[at]!),
    }));
    check(
      "parallel jobs slow down by the share that each core loses, to 10%",
      rows.every(({ slowdowns, apart }) => near(slowdowns[0]! / apart, 1, 0.1)),
    );
    check(
      "barriers slow down by the share in which either core is lost, to 10%",
      rows.every(({ slowdowns, together }) => near(slowdowns.at(-1)! / together, 1, 0.1)),
    );

    return {
      table: [
        ["Hogs (ms)", ...LOADS.map(({ title }) => title), "Both needed", "VMkit's forks"],
        ...rows.map((row) => [
          nameOf(row),
          ...[...row.slowdowns, row.together, row.thesis].map((figure) => figure.toFixed(2)),
        ]),
      ],
      panels: [{
        title: "Slowdown beside a hog on each core",
        y: { label: "times slower" },
        categories: rows.map(nameOf),
        bars: LOADS.map(({ title }, at) => ({
          name: title,
          values: rows.map(({ slowdowns }) => slowdowns[at]!),
        })),
        level: { name: "the share lost", value: rows[0]!.apart },
      }],
    };
  },
};
