// All that the manager must still know after a crash.

import { IntervalTimer } from "./interval_timer.ts";
import { Kept, kept, type KeptClass, KeptMap, KeptSet } from "./kept.ts";
import type { Image } from "./loading/loader.ts";
import { type Memory, Process, Thread } from "./records.ts";
import { PendingSignals } from "./signals/signal.ts";
import { Table } from "./table.ts";

/** Something held by work in progress, which a restart must let go of in that work's place. */
export type Chore =
  | { kind: "handle"; handle: number }
  | { kind: "space"; space: number }
  | { kind: "image"; image: Image }
  | { kind: "locks"; memory: Memory; holders: readonly Thread[] };

export class State extends Kept {
  readonly table = new Table();
  /** The machine powers off when this one ends. */
  first: Process | undefined;
  /** The first program, if it is interactive: it runs above all that it starts. */
  shell: Process | undefined;
  /** The system's other programs, by their places in the configuration. */
  readonly startups = new KeptMap<number, Process>();
  /** The TypeScript programs that run or load. */
  workers = 0;
  /** Lent to programs, for kernel objects of their own. */
  untypedPages = 0;
  /** Since boot, of threads that are gone, by core. */
  readonly pastTime: number[];
  forks = 0;
  hostName = "sos";

  readonly chores = new KeptSet<Chore>();
  /** What the calls in progress have done so far. See once.ts. */
  readonly memos = new KeptMap<string, unknown>();

  constructor(cores: number) {
    super();
    this.pastTime = kept(Array<number>(cores).fill(0));
  }
}

export const SAVED_CLASSES: Record<string, KeptClass> = {
  State,
  Table,
  Process,
  Thread,
  PendingSignals,
  IntervalTimer,
};
