// The bound that is computed from the kernel's source, against what constructed worst cases take.

import { Analysis } from "../analysis/bound.ts";
import { analyse, loadCounting } from "../analysis/counting.ts";
import { type Edit, overlayOf } from "../analysis/load.ts";
import { KernelSource } from "../analysis/source.ts";
import { MAX_STEP_NANOSECONDS } from "../kernel/costs.ts";
import type * as Trial from "./bound_trial.ts";
import { each, type Experiment } from "./support/experiment.ts";

const NAMES: Record<keyof typeof Trial.WORST_CASES, string> = {
  handleCall: "call",
  handleSend: "send",
  handleCallAsync: "callAsync",
  handleReply: "reply",
  handleReplyReceive: "replyReceive",
  "checkInPieces, a piece": "a piece of a check",
  takeInterrupt: "interrupt",
};

/** Loops that would do a whole long operation in one step, by the function that each is put in. */
const UNBOUNDED: Record<string, Edit> = {
  takeWaiting: [
    "kernel/ipc/rendezvous.ts",
    "  transferRequest(kernel, endpoint.senders.first!, thread);",
    `while (thread.state === "receiving" && endpoint.senders.size > 0) {
      transferRequest(kernel, endpoint.senders.first!, thread);
    }`,
  ],
  destroy: [
    "kernel/lifetime.ts",
    "kernel.defer(forgetAuthorities(object));",
    "for (const cap of object.authorities) cap.mappedIn!.delete(object);",
  ],
  cutChain: [
    "kernel/scheduling/donation.ts",
    "context.chain.length = length;",
    "while (context.chain.length > length) context.chain.length--;",
  ],
};

/** Other things that the analysis must refuse, by its words for each. */
const REFUSED: Record<string, Edit> = {
  "the recursion of prune": ["kernel/objects/capability.ts", "// @depth 2:", "//"],
  "`set` in readRam": [
    "kernel/invoke/memory.ts",
    "readRam(invocation.kernel, physical, part)",
    "readRam(invocation.kernel, physical, data)",
  ],
};

/** Only a run can show that this is false. */
const FALSE_BOUND: Edit = [
  "kernel/scheduling/sched_context.ts",
  "// @bound MAX_DEPTH",
  "// @bound 3",
];

const TRIAL = new URL("bound_trial.ts", import.meta.url);
const MAX_RATIO = 10;

export const bound: Experiment = {
  name: "bound",
  title: "No step takes more operations than the computed bound",
  page: "kernel-bound.md",

  async run({ quick, check }) {
    const { operations, nanoseconds } = analyse();
    const trial = await loadCounting<typeof Trial>([TRIAL]);
    const { counter } = trial;
    const begin = (): void => counter.reset();

    const worst = await each(Object.entries(trial.WORST_CASES), async ([entry, scene]) => {
      await trial.play(scene, begin);
      const name = NAMES[entry as keyof typeof NAMES];
      const [observed, computed] = [
        counter.through.get(entry)!,
        operations.longest.through.get(entry)!,
      ];
      return { name, observed, computed };
    });
    const observed = Math.max(...worst.map(({ observed }) => observed));
    worst.push({ name: "any step", observed, computed: operations.longest.cost });
    for (const { name, observed, computed } of worst) {
      check(
        `${name}: computed is no less than observed, and within ${MAX_RATIO} times of it`,
        observed <= computed && computed <= MAX_RATIO * observed,
      );
    }

    const sizes = quick ? [512, 1024] : [512, 1024, 2048, 4096];
    const long = await each(Object.entries(trial.LONG_OPERATIONS), async ([name, scene]) => {
      const runs = await each(sizes, async (size) => {
        await trial.play(scene, begin, size);
        return { observed: counter.longest, charged: counter.nanoseconds };
      });
      const [first, last] = [runs[0]!, runs.at(-1)!];
      // The one step that checks a list of pages does grow, up to the limit of that list.
      check(
        `${name}: the longest step charges no more as the operation grows`,
        last.charged === first.charged && last.observed <= operations.longest.cost,
      );
      return { name, runs, ...last };
    });
    const charges = {
      name: "any step, in virtual ns",
      observed: Math.max(...long.map(({ charged }) => charged)),
      computed: nanoseconds.longest.cost,
    };
    check("no run breaks a declared or derived bound", counter.violations.size === 0);
    check(
      `no step can charge more than ${MAX_STEP_NANOSECONDS} ns`,
      charges.observed <= charges.computed && charges.computed <= MAX_STEP_NANOSECONDS,
    );

    const edits = [...Object.values(UNBOUNDED), ...Object.values(REFUSED), FALSE_BOUND];
    const planted = new Analysis(new KernelSource(overlayOf(edits)));
    for (
      const words of [
        ...Object.keys(UNBOUNDED).map((name) => `a loop in ${name}`),
        ...Object.keys(REFUSED),
      ]
    ) {
      const isFlagged = [...planted.problems].some((problem) =>
        problem.includes(`${words} has no bound`)
      );
      check(`${words} is flagged when it has no bound`, isFlagged);
    }
    const faulty = await loadCounting<typeof Trial>([TRIAL], { operations: planted, nanoseconds });
    await faulty.play(faulty.WORST_CASES.takeInterrupt, () => {});
    check(
      "the counting build catches a false bound",
      [...faulty.counter.violations].some((violation) =>
        /scheduler\.ts:\d+: more than 3$/.test(violation)
      ),
    );

    const shown = (count: number): string => count.toLocaleString("en");
    return {
      table: [
        ["Step", "Observed", "Computed", "Ratio"],
        ...[...worst, charges].map(({ name, observed, computed }) => [
          name,
          shown(observed),
          shown(computed),
          (computed / observed).toFixed(1),
        ]),
      ],
      panels: [{
        title: "Constructed worst cases",
        y: { label: "thousands of operations" },
        categories: worst.map(({ name }) => name),
        bars: (["observed", "computed"] as const).map((name) => ({
          name,
          values: worst.map((row) => row[name] / 1e3),
        })),
      }, {
        title: "The longest step of a long operation",
        x: { label: "size of the operation" },
        y: { label: "operations" },
        lines: long.map(({ name, runs }) => ({
          name,
          points: runs.map(({ observed }, at) => [sizes[at]!, observed]),
        })),
      }],
    };
  },
};
