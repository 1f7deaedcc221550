// No response in a random system is longer than the bound that `sos check` gives for it.

import { boundedSystems, type Outcome, runRandomSystem } from "./deadlines/random_system.ts";
import type { Experiment, Report, Session } from "./support/experiment.ts";

const SYSTEMS = { all: 500, quick: 4 } as const;
/** A machine spends much of its time waiting for its workers to start. */
const AT_ONCE = 2;

/** Each bound as a multiple of the worst response, the least first. */
function ratiosOf(outcomes: Outcome[]): number[] {
  return outcomes.flatMap(({ tasks }) => tasks)
    .flatMap(({ bound, worstResponse }) => bound === undefined ? [] : bound / worstResponse)
    .sort((a, b) => a - b);
}

export function summarise(outcomes: Outcome[], check: Session["check"]): Report {
  const failing = (fails: (task: Outcome["tasks"][number]) => boolean): string =>
    outcomes.filter(({ tasks }) => tasks.some((task) => task.bound !== undefined && fails(task)))
      .map(({ seed }) => ` (not with seed ${seed})`).join("");
  const claims = {
    "every task with a bound ran jobs, and as it was described": failing((task) =>
      task.jobs === 0 || task.worstWork > task.budget || task.unstatedRequests.length > 0
    ),
    "no response is longer than its bound": failing((task) => task.worstResponse > task.bound!),
  };
  for (const [claim, seeds] of Object.entries(claims)) check(claim + seeds, seeds === "");

  const groups: [name: string, outcomes: Outcome[]][] = [
    ["One core", outcomes.filter(({ cores }) => cores === 1)],
    ["Two cores", outcomes.filter(({ cores }) => cores === 2)],
    ["With a cure", outcomes.filter(({ isCured }) => isCured)],
    ["All", outcomes],
  ];
  const present = groups.filter(([, some]) => some.length > 0);
  const rows = present.map(([name, some]) => {
    const ratios = ratiosOf(some);
    const at = (share: number): string =>
      ratios[Math.floor(share * (ratios.length - 1))]!.toFixed(2);
    const exceeded = ratios.filter((ratio) => ratio < 1).length;
    return [name, some.length, ratios.length, exceeded, at(0), at(0.5), at(0.9), at(1)];
  });
  const lines = present.filter(([name]) => name.includes("core")).map(([name, some]) => ({
    name,
    style: "plain" as const,
    points: ratiosOf(some).map((
      ratio,
      index,
      { length },
    ): [number, number] => [ratio, 100 * (index + 1) / length]),
  }));
  return {
    table: [["", "Systems", "Bounds", "Exceeded", "Least", "Median", "90%", "Most"], ...rows],
    panels: [{
      title: "How tight the bounds are",
      x: { label: "bound / worst response", log: true },
      y: { label: "% of tasks at or below" },
      lines,
    }],
  };
}

export const deadlines: Experiment = {
  name: "deadlines",
  title: "No response exceeds its bound",
  page: "deadlines.md",

  async run({ quick, check }) {
    const systems = boundedSystems(quick ? SYSTEMS.quick : SYSTEMS.all);
    const outcomes: Outcome[] = [];
    const runSome = async (): Promise<void> => {
      for (const system of systems) outcomes.push(await runRandomSystem(system));
    };
    await Promise.all(Array.from({ length: AT_ONCE }, runSome));
    return summarise(outcomes.sort((a, b) => a.seed - b.seed), check);
  },
};
