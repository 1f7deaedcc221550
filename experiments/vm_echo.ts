// The worst latency of an echo in a low-priority guest follows the budget of a native hog.

import { Root } from "../mod.ts";
import { KERNEL } from "../tests/vm/guest.ts";
import { GuestLab } from "./guest/lab.ts";
import { Hog, Pinger } from "./guest/protocols.ts";
import { hogOn, pinger } from "./guest/servers.ts";
import { type Experiment, near, steps } from "./support/experiment.ts";

const PERIOD_MS = 10;
/** No divisor of the period, so that lines come at every phase of it. */
const GAP = 730_000;
/** The hog spins for this many periods, and the lines take about as long. */
const TURNS = 5;
const LINES = 70;

export const vmEcho: Experiment = {
  name: "vm-echo",
  title: "A guest's worst latency follows a hog's budget",
  page: "vm-experiments.md",
  needs: [KERNEL],
  isSlow: true,

  async run({ quick, check }) {
    await using lab = await GuestLab.open({ cores: 1, servers: [hogOn(0), pinger] });
    const { machine } = lab;
    await lab.shell("stty raw -echo; echo $((6 * 7)); cat", "42\n");
    const ping = (count: number) => machine.connect(Pinger, "pinger").ping({ count, gap: GAP });
    const hog = machine.connect(Hog, "hog0");
    const period = PERIOD_MS * 1e6;
    const runs = [{ ms: 0, ...await ping(LINES) }];
    for (const ms of quick ? [1, 5, 8] : steps(1, 9)) {
      await machine.connect(Root, "root").setBudget({ name: "hog0", budget: ms * 1e6, period });
      // The hog always wants the core, and only its budget holds it back.
      await hog.follow({ period, spins: [period], turns: TURNS });
      runs.push({ ms, ...await ping(LINES) });
      // It then rests for over a period, so that its next budget comes in one piece.
      await ping(Math.ceil(3 * period / GAP));
    }
    check(
      "the worst latency is the hog's budget, to within one gap between lines",
      runs.every(({ ms, worst }) => near(worst, ms * 1e6, GAP)),
    );

    return {
      table: [
        ["Hog's budget (ms)", "Worst (ms)", "Mean (ms)"],
        ...runs.map((
          { ms, worst, mean },
        ) => [ms, (worst / 1e6).toFixed(2), (mean / 1e6).toFixed(2)]),
      ],
      panels: [{
        title: "Latency of an echo in the guest",
        x: { label: `the hog's budget in every ${PERIOD_MS} ms (ms)` },
        y: { label: "latency (ms)" },
        lines: [
          { name: "worst", points: runs.map(({ ms, worst }) => [ms, worst / 1e6]) },
          { name: "mean", points: runs.map(({ ms, mean }) => [ms, mean / 1e6]) },
          { name: "the budget", style: "expected", points: [[0, 0], [PERIOD_MS, PERIOD_MS]] },
        ],
      }],
    };
  },
};
