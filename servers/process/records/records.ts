// What the manager knows of each process and thread.
//
//   loading ──► running ◄──► (stopped) ──► ended ──► collected, and gone from the table
//      └───────────────────────────────────────┘
//
// A process can end in any state and at any moment. Ending it waits for nothing, so code that has
// awaited anything must look at `ended` before it goes on.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { StartupProgram } from "../../../libsos/protocol/process.ts";
import type { CapabilitySpace, KernelThread } from "../lifecycle/kernel_objects.ts";
import { Kept, kept, KeptMap, KeptSet } from "../recovery/kept.ts";
import type { BudgetGroup } from "../scheduling/scheduler.ts";
import { NO_STACK, type SignalStack } from "../signals/frame.ts";
import { type Action, PendingSignals } from "../signals/signal.ts";
import type { IntervalTimer } from "../time/interval_timer.ts";
import type { Limit } from "./limits.ts";

/** An address space. A vfork child uses its parent's. */
export interface Memory {
  readonly space: number;
  readonly addressSpace: CapPointer;
  users: number;
  /** Whether the page that signal handlers return through is there yet. */
  trampoline: boolean;
  /** The `membarrier` registrations that were made, as a mask of their commands. */
  barriers: number;
}

/** What a process runs. */
export interface Program {
  /** The absolute path of the file. */
  readonly path: string;
  /** Both are packed. */
  readonly args: Uint8Array;
  readonly env: Uint8Array;
  /** A TypeScript program. */
  readonly worker: boolean;
}

export type Ids = readonly [real: number, effective: number, saved: number];

/** Processes that see only each other, and end when the first of them does. */
export interface Namespace {
  readonly id: number;
  /** The CPU time of its threads that are gone. */
  pastTime: number;
  /** Why SOS ended its first program, if it did. */
  reason: string;
}

/** What a child takes from its parent. A part is replaced and never changed, so it can be shared. */
export interface Settings {
  program: Program;
  /** What the system description allows it, where that is not the default. */
  bounds: Pick<StartupProgram, "priority" | "core" | "memoryLimit" | "ports" | "service">;
  namespace?: Namespace | undefined;
  session: number;
  /** The device number of its controlling terminal, or `NO_TERMINAL`. */
  terminal: number;
  /** By signal number. */
  actions: readonly Action[];
  limits: readonly Limit[];
  users: Ids;
  groups: Ids;
  /** The ids by which it opens files. They follow the effective ones, unless `setfsuid` sets them. */
  fileIds: { readonly users: number; readonly groups: number };
  otherGroups: readonly number[];
  personality: number;
  /** If false, only user 0 may look into it through /proc. */
  dumpable: boolean;
  keepsCapabilities: boolean;
  noNewPrivileges: boolean;
}

/** Something that a parent's `wait` can report. `value` is an exit code or a signal. */
export interface Change {
  readonly kind: "exited" | "killed" | "stopped" | "continued";
  readonly value: number;
}

/** The kinds of `Change`, as the bits that <sos/family.h> gives them. */
export const ChildEvent = {
  succeeded: 1,
  failed: 2,
  killed: 4,
  stopped: 8,
  continued: 16,
} as const;

export function eventOf({ kind, value }: Change): number {
  return ChildEvent[kind !== "exited" ? kind : value === 0 ? "succeeded" : "failed"];
}

/** The processes that come by forking from one that started a program. */
export interface Family {
  readonly progenitor: Process;
}

/** What a thread's next fork is to make. See <sos/family.h>. */
export interface SpawnPlan {
  readonly count: number;
  readonly adopted: boolean;
  readonly unreported: number;
  readonly parentSignal: number;
  /** Where the caller gets the children's ids, or 0, and where each child gets its number. */
  readonly pids: number;
  readonly index: number;
  /** The children's signal mask. */
  readonly mask: bigint;
}

/** The status that a shell shows. */
export function shellStatus({ kind, value }: Change): number {
  return kind === "exited" ? value : 128 + value;
}

/** A handler's frame, from when the registers point to it until it is in the thread's memory. */
export interface UnwrittenFrame {
  readonly address: number;
  readonly bytes: Uint8Array;
  /** Whether it lies within the alternate stack, if it is meant for that. */
  readonly fits: boolean;
  readonly needsTrampoline: boolean;
  /** Where the thread was. */
  readonly pc: number;
}

export interface Usage {
  /** CPU time in nanoseconds. */
  time: number;
  peakPages: number;
  faults: number;
  majorFaults: number;
}

export function noUsage(): Usage {
  return kept({ time: 0, peakPages: 0, faults: 0, majorFaults: 0 });
}

export class Process extends Kept {
  static override transient(): Partial<Process> {
    return { crashing: undefined, watchers: new Set() };
  }

  /** Undefined for the first program and for an orphan, which the manager itself collects. */
  parent: Process | undefined;
  /** The thread of the parent that started it. */
  creator = 0;
  readonly children = new KeptSet<Process>();
  /** The children that have a `change`, in the order in which they got it. */
  readonly changed = new KeptSet<Process>();
  change: Change | undefined;
  ended: Change | undefined;
  stopped = false;
  /** The `ChildEvent`s that its parent is not told of. */
  unreported = 0;
  /** Undefined while it is the only member. */
  family: Family | undefined;
  /** The report of the fault that is killing it. */
  crashing: Promise<void> | undefined;
  /** Called once, at the next change of this process or of one of its children. */
  readonly watchers = new Set<() => void>();

  group = 0;
  name = "";
  readonly threads = new KeptSet<Thread>();
  /** Both are undefined while the process first loads, and after it has ended. */
  memory: Memory | undefined;
  capabilities: CapabilitySpace | undefined;
  /** The budget that its time is charged to, if any. */
  budgetGroup: BudgetGroup | undefined;

  readonly pending = new PendingSignals();
  /** The latest reads of a `signalfd`, in case the file server restarts and repeats one. */
  signalReads: readonly { id: number; records: Uint8Array }[] = [];
  exitSignal: number = Signal.SIGCHLD;
  parentDeathSignal = 0;
  /** Counts the SIGINTs that it has ignored, for a wait that they end. */
  ignoredInterrupts = 0;
  /** The group that was in the foreground when the session that it leads was hung up. */
  hungUpGroup = 0;
  subreaper = false;
  /** Whether it has run a program of its own, and is no longer a copy of its parent. */
  executed = false;
  /** Started by the SOS call, so that it leaves no zombie. */
  detached = false;
  /** The latest of such children that ended by themselves with nobody waiting. */
  readonly departed = new KeptSet<number>();

  /** By the names in linux/timers.ts. */
  readonly timers = new KeptMap<string | number, IntervalTimer>();
  /** Of its threads and address spaces that are gone. */
  readonly past: Usage = noUsage();
  /** Of the children that it has collected, and theirs. */
  readonly ofChildren: Usage = noUsage();

  readonly settings: Settings;

  /** Whole nanoseconds since boot. */
  readonly started: number;

  constructor(readonly pid: number, now: number, settings: Settings) {
    super();
    this.started = Math.floor(now);
    this.settings = kept({ ...settings });
  }

  /** The main thread or, once that has ended, the oldest. */
  get leader(): Thread | undefined {
    return this.threads.values().next().value;
  }

  notify(): void {
    for (const watcher of this.watchers) {
      this.watchers.delete(watcher);
      watcher();
    }
  }
}

export class Thread extends Kept {
  static override transient(): Partial<Thread> {
    return { awaited: undefined, waiting: undefined, lenders: new Set(), lendsTo: undefined };
  }

  started = false;
  ended = false;
  name: string;
  ipcBuffer = 0;
  /** CPU time from before its last `execve`. */
  earlierTime = 0;

  core = 0;
  /** A bit for each core that it may run on. */
  affinity = -1;
  nice = 0;
  policy = 0;
  /** SCHED_RESET_ON_FORK: its children do not inherit a negative nice value. */
  resetOnFork = false;
  /** What it runs at now, which includes what `lenders` give it. */
  priority = 0;
  weight = 0;
  /** The threads that wait for its priority-inheritance locks, and the one whose lock it waits for. */
  readonly lenders = new Set<Thread>();
  lendsTo: Thread | undefined;
  /** Only kept and inherited: the file server has no queue to order by it. */
  ioPriority = 0;

  mask = 0n;
  /** The mask to go back to after a call that waits under another. */
  savedMask: bigint | undefined;
  readonly pending = new PendingSignals();
  signalStack: SignalStack = NO_STACK;
  /** The signals that `rt_sigtimedwait` is waiting for. */
  awaited: { mask: bigint; wake(): void } | undefined;

  unwrittenFrame: UnwrittenFrame | undefined;

  spawnPlan: SpawnPlan | undefined;
  clearedAtExit = 0;
  robustList = 0;
  /** What it waits for inside this server. */
  waiting: { reason: string; process?: Process | undefined } | undefined;

  constructor(readonly tid: number, readonly process: Process, readonly kernel: KernelThread) {
    super();
    this.name = process.name;
  }
}
