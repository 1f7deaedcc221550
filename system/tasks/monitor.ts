// Watches the kernel for the jobs of periodic tasks, and reports on them when the machine is off.
//
// A job ends when its task calls `nextJob`. For a task that never does, a job is what it does
// between two sleeps. The job in which a program exits is not counted.

import { type Observer, together } from "../../kernel/debug/observer.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import type { Call, Sender } from "../../kernel/objects/sender.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import type { SchedContext } from "../../kernel/scheduling/sched_context.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import { analyse } from "../check/analysis.ts";
import type { SystemDescription } from "../description.ts";
import type { Controls, Instrument } from "../instrument.ts";
import type { Settings } from "../options.ts";
import { describeRun, type TaskReport } from "./report.ts";
import { RequestTimes } from "./request_times.ts";
import { type Task, tasksOf } from "./tasks.ts";

const SLEEPS = new Set(["sleep", "sleepUntil", "usleep", "nanosleep", "clock_nanosleep"]);
const EXITS = new Set(["exit", "exit_group"]);

/** A job that has ended, or that was past its deadline when its task did. */
export interface Job {
  thread: Thread;
  release: number;
  deadline: number;
  end: number;
}

/** A job that is in hand, or is waited for. */
interface OpenJob {
  thread: Thread;
  release: number;
  /** What its task had used before it. */
  usedBefore: number;
  /** By server. */
  requests: Map<string, number>;
}

function isSleep({ method }: Call): boolean {
  return method.protocol.startsWith("timer") && SLEEPS.has(method.name);
}

export class TaskMonitor implements Instrument {
  onJob: ((job: Job) => void) | undefined;
  readonly #tasks = new Map<number, { task: Task; report: TaskReport }>();
  /** By the context that has the task's budget. A task that is restarted gets another. */
  readonly #open = new Map<SchedContext, OpenJob>();
  /** For a task that times itself, the time until which it has asked to sleep. */
  readonly #sleeps = new WeakMap<Sender, number | undefined>();
  /** A step is charged at its end, so the jobs that it ends are counted only then. */
  readonly #afterStep: (() => void)[] = [];
  readonly #requestTimes: RequestTimes;
  #controls: Controls | undefined;
  #firstRelease = Infinity;

  constructor(system: SystemDescription, private readonly settings: Settings) {
    const { cores, budget } = settings;
    const verdicts = analyse(system, { cores, budget });
    this.#requestTimes = new RequestTimes(system.servers);
    for (const task of tasksOf(system, cores)) {
      const { name, budget, period, deadline } = task;
      const bound = verdicts.find((verdict) => verdict.task.name === name)?.bound;
      const counts = { jobs: 0, misses: 0, worstResponse: 0, worstWork: 0, unstatedRequests: [] };
      const report = { name, budget, period, deadline, bound, ...counts };
      // The process manager gives a task's context this badge.
      this.#tasks.set(task.index + 1, { task, report });
    }
  }

  get reports(): TaskReport[] {
    return structuredClone([...this.#tasks.values()].map(({ report }) => report));
  }

  attach(controls: Controls): Observer {
    this.#controls = controls;
    return together(this.#requestTimes, {
      awaitsRelease: (thread, context, release) => this.#awaitsRelease(thread, context, release),
      sent: (sender, call, request) => this.#sent(sender, call, request),
      received: (receiver, sender, call) => this.#received(receiver, sender, call),
      answered: (caller) => this.#answered(caller),
      stepped: () => this.#stepped(),
    })!;
  }

  close(): void {
    if (!this.#controls) return;
    for (const context of this.#open.keys()) this.#cutShort(context);
    describeRun({
      tasks: this.reports,
      servers: this.#requestTimes.reports,
      firstRelease: this.#firstRelease,
      virtual: this.settings.virtual,
    }).forEach((line) => this.#controls!.log(line));
  }

  get #kernel(): Kernel {
    return this.#controls!.kernel;
  }

  /** The context that has the budget of the task that `sender` is part of, if any. */
  #contextOf({ owner }: Sender): SchedContext | undefined {
    let level = owner.boundContext;
    while (level && level.firstRelease === undefined) level = level.parent;
    return level && this.#tasks.has(level.badge) ? level : undefined;
  }

  #awaitsRelease(thread: Thread, context: SchedContext, release: number): void {
    if (!this.#tasks.has(context.badge)) return;
    // Whatever it did before its first call, sleeps and all, was no job.
    if (this.#open.get(context)?.release !== release - context.period) this.#open.delete(context);
    this.#afterStep.push(() => {
      this.#end(context);
      this.#begin(context, thread, release);
    });
  }

  #sent(sender: Sender, call: Call, { deadline }: Values): void {
    const context = sender.type === "thread" && this.#contextOf(sender);
    if (!context) return;
    if (EXITS.has(call.method.name) && call.method.protocol.startsWith("process")) {
      if (this.#open.get(context)?.thread === sender) this.#open.delete(context);
    } else if (isSleep(call) && context.jobRelease === undefined) {
      this.#sleeps.set(sender, deadline as number | undefined);
      this.#afterStep.push(() => this.#end(context));
    }
  }

  #answered(caller: Sender): void {
    if (!this.#sleeps.has(caller)) return;
    const release = this.#sleeps.get(caller) ?? this.#kernel.counter.now();
    this.#sleeps.delete(caller);
    const context = this.#contextOf(caller);
    if (context) this.#begin(context, caller.owner, release);
  }

  #received({ name }: Thread, sender: Sender, call: Call): void {
    const context = this.#contextOf(sender);
    const requests = context && this.#open.get(context)?.requests;
    if (requests && !call.method.protocol.startsWith("root")) {
      requests.set(name, (requests.get(name) ?? 0) + 1);
    }
  }

  #stepped(): void {
    if (this.#afterStep.length > 0) { for (const work of this.#afterStep.splice(0)) work(); }
    for (const [context, { thread }] of this.#open) if (thread.dead) this.#cutShort(context);
  }

  #begin(context: SchedContext, thread: Thread, release: number): void {
    this.#open.set(context, { thread, release, usedBefore: context.total, requests: new Map() });
  }

  #end(context: SchedContext): void {
    const job = this.#open.get(context);
    if (!job) return;
    this.#open.delete(context);
    const { task, report } = this.#tasks.get(context.badge)!;
    const { thread, release } = job;
    const end = this.#kernel.counter.now();
    this.#firstRelease = Math.min(this.#firstRelease, release);
    report.jobs++;
    if (end - release > task.deadline) report.misses++;
    report.worstResponse = Math.max(report.worstResponse, end - release);
    report.worstWork = Math.max(report.worstWork, context.total - job.usedBefore);
    for (const [server, count] of job.requests) {
      const isStated = count <= (task.requests[server] ?? 0);
      if (!isStated && !report.unstatedRequests.includes(server)) {
        report.unstatedRequests.push(server);
      }
    }
    this.onJob?.({ thread, release, deadline: release + task.deadline, end });
  }

  /** The task or the machine has stopped. Each job whose deadline has passed by now was missed. */
  #cutShort(context: SchedContext): void {
    const { deadline, period } = this.#tasks.get(context.badge)!.task;
    const { thread, release: first } = this.#open.get(context)!;
    // A task that times itself has no release until it sleeps again.
    const step = context.jobRelease === undefined ? Infinity : period;
    for (let release = first; release + deadline < this.#kernel.counter.now(); release += step) {
      if (release > first) this.#begin(context, thread, release);
      this.#end(context);
    }
    this.#open.delete(context);
  }
}
