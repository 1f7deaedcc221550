// The parts of a response time, and the equation that adds them up.
//
// Some parts grow with the time over which they are counted: the longer a job takes, the more often
// a higher priority is released meanwhile. The response time is the least R that holds them all:
//
//   R = Σ demand(R)

import { Cost, MAX_STEP_NANOSECONDS } from "../../kernel/costs.ts";

/** What SOS itself adds, in virtual nanoseconds. The experiment `deadlines` tests these. */
export const Overhead = {
  /** The kernel is not preempted within a step, and a budget may be overrun by as much. */
  step: MAX_STEP_NANOSECONDS,
  /** The timer interrupt that ends a wait for budget, and the switch. */
  release: Cost.interrupt + Cost.entry + Cost.schedule + Cost.step,
  /** The root server's longest request, such as a timeout fault, while nothing crashes. */
  root: 12_000,
  /** The timer server's work to wake one sleeper. */
  wake: 1_500,
} as const;

/** How many sleepers the timer server is taken to wake during one job, besides those of tasks. */
export const ASSUMED_SLEEPERS = 16;
/** A budget comes back in at most this many pieces in a period. */
export const MAX_REFILLS = 17;
/** A sum that has not settled after so many rounds is taken to grow for ever. */
const MAX_ROUNDS = 10_000;
const MAX_RESPONSE = 2 ** 52;

export type TermKind =
  /** The job's own budget. */
  | "work"
  /** The kernel's longest step, and its interrupts. */
  | "kernel"
  /** The budget of one at the same priority or above. */
  | "preemption"
  /** One request of a lower priority, in a server at the same priority or above. */
  | "blocking"
  /** The budget of a lower priority whose requests can queue at such a server. */
  | "queue"
  /** The timer server's waking of sleepers. */
  | "wakeups"
  /** The root server's handling of a server that runs out of budget. */
  | "faults"
  /** Waiting for a server's answers. */
  | "answer"
  /** Waiting for the refill of a budget that has run out in a server. */
  | "refill";

export interface Term {
  kind: TermKind;
  /** The program or the server that takes the time. */
  of: string;
  nanoseconds: number;
}

export interface Demand extends Omit<Term, "nanoseconds"> {
  /** The most that it takes in a stretch of this length. */
  within(nanoseconds: number): number;
}

export type CauseKind =
  /** One that can come first has no budget. */
  | "unlimited"
  /** Those that can come first fill the core between them. */
  | "overload"
  /** A budget can end in a passive server, and others' requests then queue there without limit. */
  | "noTimeoutPolicy"
  | "noLongestRequest"
  /** A server is called by one whose number of requests is not stated. */
  | "unstatedRequests"
  /** A server's stated requests lead back to it. */
  | "cycle"
  /** The terms add up to more than the deadline. */
  | "late";

export interface Cause {
  kind: CauseKind;
  /** The programs and servers that it is about. */
  of: string[];
  text: string;
}

/** Ends an analysis that can give no bound. */
export class NoBound extends Error {
  override readonly cause: Cause;

  constructor(kind: CauseKind, of: string[], text: string) {
    super(text);
    this.cause = { kind, of, text };
  }
}

export function fixed(kind: TermKind, of: string, nanoseconds: number): Demand {
  return { kind, of, within: () => nanoseconds };
}

export function total(terms: Term[]): number {
  return terms.reduce((sum, { nanoseconds }) => sum + nanoseconds, 0);
}

/** The terms of the least solution, with those of one kind and one name put together. */
export function solve(demands: Demand[]): Term[] {
  for (let round = 0, time = 1; round < MAX_ROUNDS && time < MAX_RESPONSE; round++) {
    const next = demands.reduce((sum, demand) => sum + demand.within(time), 0);
    if (next <= time) return termsAt(demands, time);
    time = next;
  }
  const growing = demands.filter((demand) => demand.within(MAX_RESPONSE) > demand.within(1));
  const names = [...new Set(growing.map(({ of }) => of))];
  const text = `the budgets of ${names.join(", ")} come before it, and can fill the core`;
  throw new NoBound("overload", names, text);
}

function termsAt(demands: Demand[], time: number): Term[] {
  const groups = Map.groupBy(demands, ({ kind, of }) => `${kind} ${of}`);
  return [...groups.values()].map((group) => ({
    kind: group[0]!.kind,
    of: group[0]!.of,
    nanoseconds: group.reduce((sum, demand) => sum + demand.within(time), 0),
  })).filter(({ nanoseconds }) => nanoseconds > 0);
}
