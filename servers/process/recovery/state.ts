// All that the manager must still know after a crash.

import type { AbandonedLocks } from "../futex/robust_list.ts";
import { Process, Thread } from "../records/records.ts";
import { Table } from "../records/table.ts";
import { PendingSignals } from "../signals/signal.ts";
import type { TerminalOwner } from "../signals/terminals.ts";
import type { SysvState } from "../sysv/records.ts";
import { IntervalTimer } from "../time/interval_timer.ts";
import { Kept, kept, type KeptClass, KeptMap, KeptSet } from "./kept.ts";
import type { Turn } from "./turns.ts";

export class State extends Kept {
  readonly table = new Table();
  /** The machine powers off when this one ends. */
  first: Process | undefined;
  /** The first program, if it is interactive: it runs above all that it starts. */
  shell: Process | undefined;
  /** The system's other programs, by their places in the configuration. */
  readonly startups = new KeptMap<number, Process>();
  /** How often each of those was started again after it had failed. */
  readonly startupRestarts = new KeptMap<number, number>();
  /** The first program of each namespace, until the host has heard of its end. */
  readonly namespaces = new KeptMap<number, Process>();
  /** The objects of System V IPC, by namespace. The machine's own are under `undefined`. */
  readonly sysv = new KeptMap<number | undefined, SysvState>();
  /** The pseudo-terminals that control a session, by their device numbers. */
  readonly terminals = new KeptMap<number, TerminalOwner>();
  /** Lent to programs, for kernel objects of their own. */
  untypedPages = 0;
  /** Since boot, of threads that are gone, by core. */
  readonly pastTime: number[];
  forks = 0;
  hostName = "sos";
  domainName = "(none)";
  /** For /proc/sys/kernel/random/boot_id. It is made when it is first read. */
  bootId: string | undefined;

  readonly abandonedLocks = new KeptSet<AbandonedLocks>();

  lastTurn: Turn = { first: 0, orders: [] };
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
