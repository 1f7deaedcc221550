// What an experiment is, on the host: it runs trials on machines of its own, checks what they
// give, and returns a table and the panels of a plot. list.ts names them all.

import type { Panel } from "./plot.ts";
import type { Variant } from "./variants.ts";

export interface Report {
  /** The first row is the heading. */
  table: (string | number)[][];
  panels: Panel[];
}

export interface Session {
  /** Asks for fewer and shorter trials, as in a test. The checks must still hold. */
  quick: boolean;
  /** A kernel to run in the place of SOS's. */
  planted: Variant | undefined;
  check(claim: string, holds: boolean): void;
}

export interface Experiment {
  name: string;
  title: string;
  /** The page in docs/ that shows it. The default is "experiments.md". */
  page?: string;
  /** The programs and files that it needs, besides the cross compiler. */
  needs?: string[];
  /** Set if even its quick form costs too much for the test suite. */
  isSlow?: boolean;
  /** With this kernel planted, some check must fail. */
  regression?: Variant;
  run(session: Session): Promise<Report>;
}

export interface Check {
  claim: string;
  holds: boolean;
}

async function runOnce(
  experiment: Experiment,
  quick: boolean,
  planted?: Variant,
): Promise<{ report: Report; checks: Check[] }> {
  const checks: Check[] = [];
  const report = await experiment.run({
    quick,
    planted,
    check: (claim, holds) => checks.push({ claim, holds }),
  });
  return { report, checks };
}

export async function conduct(
  experiment: Experiment,
  quick: boolean,
): Promise<{ report: Report; checks: Check[] }> {
  const { report, checks } = await runOnce(experiment, quick);
  const { regression } = experiment;
  if (regression) {
    const failed = (await runOnce(experiment, true, regression)).checks.find(({ holds }) => !holds);
    const claim = `a kernel with ${regression} fails${failed ? `: ${failed.claim}` : " a check"}`;
    checks.push({ claim, holds: failed !== undefined });
  }
  return { report, checks };
}

export function near(value: number, expected: number, tolerance: number): boolean {
  return Math.abs(value - expected) <= tolerance;
}

/** `from`, `from + step` and so on, up to and with `to`. */
export function steps(from: number, to: number, step: number = 1): number[] {
  return Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, at) => from + at * step);
}

/** As `map`, one item after another. */
export async function each<Item, Result>(
  items: readonly Item[],
  run: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) results.push(await run(item));
  return results;
}
