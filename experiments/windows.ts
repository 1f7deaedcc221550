// In no window of one period does a context get more than its budget. The host notes every stretch
// that a core spends on the context or below it, and slides a window over them.

import type { SchedContext } from "../kernel/scheduling/sched_context.ts";
import { each, type Experiment, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import { KINDS } from "./support/script.ts";
import type { trial, Way } from "./windows_trial.ts";

const BUDGET = 200_000;
const PERIOD = 1_000_000;
/** The kernel finishes a system call that began within the budget. */
const ALLOWANCE = 1000;
const WAYS: Way[] = ["spins", "bursts", "bursts, one refill", "calls a server", "three threads"];

type Stretch = [start: number, end: number];

function isSubject(context: SchedContext | undefined): boolean {
  if (!context) return false;
  return (context.budget === BUDGET && context.period === PERIOD) || isSubject(context.parent);
}

function usedInWindow(stretches: Stretch[], from: number): number {
  return stretches.reduce(
    (sum, [start, end]) => sum + Math.max(0, Math.min(end, from + PERIOD) - Math.max(start, from)),
    0,
  );
}

/** A window that begins between stretches holds no more than one that begins at the next. */
function fullestWindow(stretches: Stretch[]): number {
  return Math.max(...stretches.map(([start]) => usedInWindow(stretches, start)));
}

export const windows: Experiment = {
  name: "windows",
  title: "No window of one period holds more than the budget",

  async run({ quick, check }) {
    let stretches: Stretch[] = [];
    await using lab = await Lab.open<typeof trial>({
      director: new URL("windows_trial.ts", import.meta.url),
      observer: {
        ran(_core, _thread, context, start, end) {
          if (!isSubject(context)) return;
          if (stretches.at(-1)?.[1] === start) stretches.at(-1)![1] = end;
          else stretches.push([start, end]);
        },
      },
    });
    const duration = (quick ? 12 : 100) * PERIOD;
    const runs = await each(KINDS, (kind) =>
      each(WAYS, async (way) => {
        stretches = [];
        await lab.trial({ kind, way, budget: BUDGET, period: PERIOD, duration });
        return stretches;
      }));
    const fullest = runs.map((ofKind) => ofKind.map(fullestWindow));
    check(
      `no window holds more than the budget and ${ALLOWANCE} ns`,
      Math.max(...fullest.flat()) <= BUDGET + ALLOWANCE,
    );
    check("each fills some window", Math.min(...fullest.flat()) >= 0.99 * BUDGET);

    const bursts = runs[0]![WAYS.indexOf("bursts")]!;
    const times = steps(0, 10 * PERIOD, PERIOD / 50);
    const y = { label: "µs used in the window" };
    return {
      table: [
        ["Budget 200 µs in 1 ms", ...KINDS.map((kind) => `Fullest window, ${kind} (µs)`)],
        ...WAYS.map((way, at) => [way, ...fullest.map((row) => (row[at]! / 1e3).toFixed(3))]),
      ],
      panels: [{
        title: "A sliding window over a bursty thread",
        x: { label: "start of the window (ms)" },
        y,
        lines: [{
          name: "used",
          style: "plain",
          points: times.map((at) => [at / 1e6, usedInWindow(bursts, bursts[0]![0] + at) / 1e3]),
        }, { name: "budget", style: "expected", points: [[0, BUDGET / 1e3], [10, BUDGET / 1e3]] }],
      }, {
        title: "The fullest window of each run",
        y,
        categories: WAYS.map((way) => way.replace(/ (one|server|threads)/, "\n$1")),
        bars: KINDS.map((name, at) => ({ name, values: fullest[at]!.map((used) => used / 1e3) })),
        level: { name: "budget", value: BUDGET / 1e3 },
      }],
    };
  },
};
