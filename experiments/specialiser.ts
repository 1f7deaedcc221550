// What cloning the kernel's functions by context gains, with and without its invariants.

import { Analysis } from "../analysis/bound.ts";
import { analyse } from "../analysis/counting.ts";
import { loadWith } from "../analysis/load.ts";
import { type Rule, RULES } from "../analysis/rules.ts";
import { KernelSource, type Overlay } from "../analysis/source.ts";
import { type Options, specialise } from "../analysis/specialise.ts";
import type * as Trial from "./specialiser_trial.ts";
import { each, type Experiment, steps } from "./support/experiment.ts";

const BUILDS = ["plain", "cloned", "with invariants"];
/** The ways into the kernel whose bounds are shown. */
const ENTRIES = {
  call: "handleCall",
  replyReceive: "handleReplyReceive",
  "Linux call": "handleTrap",
  fault: "handleFault",
  interrupt: "takeInterrupt",
};

/** A thread may well be woken by an answer while it is runnable: its call may have failed at once. */
const FALSE_RULE: Rule = {
  path: ["fail", "wakeWithResult", "wakeCaller", "wake"],
  test: 'thread.state === "runnable"',
  outcome: false,
  because: "it is planted",
};

const SHORT_RUN = { check: false, stirs: 2 };

function load(overlay: Overlay): Promise<typeof Trial> {
  return loadWith(overlay, new URL("specialiser_trial.ts", import.meta.url));
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

export const specialiser: Experiment = {
  name: "specialiser",
  title: "The kernel, plain and specialised",
  page: "kernel-bound.md",

  async run({ quick, check }) {
    const plain = analyse().operations;
    const build = (options: Partial<Options>): Overlay =>
      specialise(plain.source, { rules: RULES, usesRules: true, checks: false, ...options })
        .overlay;
    const kernels = await each([new Map(), build({ usesRules: false }), build({})], load);
    const checking = build({ checks: true });
    const checked = await load(checking);

    // The builds take turns, so that a change in the host's load falls on all of them alike.
    const [rounds, length] = quick ? [1, 2000] : [41, 40_000];
    const times = await each(Object.keys(kernels[0]!.WORKLOADS), async (name) => {
      const runs = await each(kernels, (kernel) => kernel.prepare(name));
      const samples = steps(-1, rounds - 1).map(() => runs.map((run) => run(length))).slice(1);
      const relative = BUILDS.map((_, at) =>
        median(samples.map((round) => round[at]! / round[0]!))
      );
      return { name, plain: median(samples.map(([plain]) => plain!)), relative };
    });

    const seeds = steps(1, quick ? 2 : 1000);
    const traces = await each(
      [...kernels, checked],
      (kernel) =>
        each(
          seeds,
          async (seed) => (await kernel.playSeed(seed, seed % 2 ? 1 : 3, SHORT_RUN)).trace,
        ),
    );
    check(
      `all builds give the same trace for each of ${seeds.length} seeds, and every rule holds`,
      traces.every((trace) => trace.join() === traces[0]!.join()) &&
        new Set(traces[0]).size > seeds.length * 0.99,
    );
    const planted = await load(build({ rules: [...RULES, FALSE_RULE], checks: true }));
    const caught = await planted.playSeed(1, 1, SHORT_RUN).then(
      () => "",
      ({ cause }) => cause.message,
    );
    check("the checking build catches a false rule", caught.includes(FALSE_RULE.path.join(" > ")));

    // The checking builds are analysed, because their assertions keep what the types need to know.
    // A quick run analyses one, and shows its figures for both.
    const overlays = quick ? [checking] : [build({ usesRules: false, checks: true }), checking];
    const specialised = overlays.map((overlay) => new Analysis(new KernelSource(overlay)));
    const analyses = [plain, specialised[0]!, specialised.at(-1)!];
    check(
      "the specialised kernel has a bound too",
      specialised.every(({ problems }) => problems.size === 0),
    );
    const bounds = Object.entries(ENTRIES).map(([name, entry]) => {
      const costs = analyses.map(({ longest }) => longest.through.get(entry)!);
      return { name, plain: costs[0]!, relative: costs.map((cost) => cost / costs[0]!) };
    });

    const row = (what: string, unit: string) => ({ name, plain, relative }: typeof times[0]) => [
      `${what}: ${name}`,
      `${Math.round(plain).toLocaleString("en")} ${unit}`,
      ...relative.slice(1).map((ratio) => ratio.toFixed(2)),
    ];
    const panel = (title: string, rows: typeof times) => ({
      title,
      y: { label: "relative to the plain kernel" },
      categories: rows.map(({ name }) => name),
      bars: BUILDS.map((name, at) => ({ name, values: rows.map(({ relative }) => relative[at]!) })),
    });
    return {
      table: [
        ["Measure", "Plain", "Cloned", "With invariants"],
        ...times.map(row("Time of a step", "ns")),
        ...bounds.map(row("Bound", "operations")),
      ],
      panels: [panel("The host's CPU time", times), panel("The computed bound", bounds)],
    };
  },
};
