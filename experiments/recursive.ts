// Recursive scheduling: a group shares one budget, waking a member slows only its sibling, and
// revoking the group gives the rest everything.

import type { Outcome, trial, Turn } from "./recursive_trial.ts";
import { each, type Experiment, near, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import { KINDS } from "./support/script.ts";

const THREADS = ["outsider", "member 1", "member 2"];

/** `shares` are the threads' in the first half of the run and in the second, in per cent. */
const SCENES: { turn: Turn; title: string; shares: number[][] }[] = [
  { turn: "nothing", title: "A group shares one budget", shares: [[50, 25, 25], [50, 25, 25]] },
  { turn: "wake", title: "Waking a member slows its sibling", shares: [[50, 50, 0], [50, 25, 25]] },
  { turn: "revoke", title: "Revoking the group", shares: [[50, 25, 25], [100, 0, 0]] },
];
/** In points of a per cent. The director's samples and the counting take their part too. */
const TOLERANCE = 5;

function sharesOf({ samples }: Outcome): number[][] {
  const half = (samples.length - 1) / 2;
  return [0, half].map((from) =>
    THREADS.map((_, at) => 100 * (samples[from + half]![at]! - samples[from]![at]!) / half)
  );
}

export const recursive: Experiment = {
  name: "recursive",
  title: "A group under a parent context shares its budget",

  async run({ quick, check }) {
    await using lab = await Lab.open<typeof trial>({
      director: new URL("recursive_trial.ts", import.meta.url),
    });
    const periods = quick ? 12 : 60;
    const runs = await each(
      SCENES,
      ({ turn }) => each(KINDS, (kind) => lab.trial({ kind, turn, periods })),
    );
    const rows = SCENES.flatMap(({ title, shares }, scene) =>
      KINDS.map((kind, at) => {
        const measured = sharesOf(runs[scene]![at]!);
        const fits = (share: number, index: number): boolean =>
          near(share, shares.flat()[index]!, share === 0 ? 0 : TOLERANCE);
        check(`${title.toLowerCase()}, with ${kind} threads`, measured.flat().every(fits));
        return [title, kind, ...measured.map((half) => half.map(Math.round).join(", "))];
      })
    );
    check(
      "the group's scheduler gets a timeout fault in every period",
      runs[0]!.every(({ faults }) => faults >= periods - 1),
    );

    return {
      table: [
        ["Shares of the outsider and the members (%)", "Threads", "First half", "Second half"],
        ...rows,
      ],
      panels: SCENES.map(({ title }, scene) => ({
        title,
        x: { label: "time (ms)" },
        y: { label: "work done (ms)" },
        lines: THREADS.map((name, at) => ({
          name,
          points: steps(0, periods, periods / 12)
            .map((time) => [time, runs[scene]![0]!.samples[time]![at]!]),
        })),
      })),
    };
  },
};
