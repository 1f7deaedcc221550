// The part of a trace that is about time: a task's jobs, and each thread's waits for budget.
//
//   control[3]  jobs       [ job     ]          [ late job           ]
//                          ▲release     ▲deadline            ▲miss
//               no budget                            [ out of budget ]

import type { Core } from "../../kernel/core.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import type { SchedContext } from "../../kernel/scheduling/sched_context.ts";
import type { Job } from "../tasks/monitor.ts";
import { formatDuration } from "../units.ts";
import { budgetOf, nameOf, ownerOf } from "./names.ts";
import type { TraceWriter } from "./writer.ts";

/** A thread's stay in a release queue. */
interface Wait {
  start: number;
  /** There are none if it only waits for its next job. */
  details: Record<string, string> | undefined;
}

export class TimeMarks implements Observer {
  readonly #waits = new Map<Thread, Wait>();
  /** The release that each task last asked to wait for, by the context that has its budget. */
  readonly #releases = new WeakMap<SchedContext, number>();

  constructor(private readonly kernel: Kernel, private readonly writer: TraceWriter) {}

  job({ thread, release, deadline, end }: Job): void {
    const { writer } = this;
    const lane = writer.lane(nameOf(thread), "jobs");
    const isLate = end > deadline;
    const details = {
      response: formatDuration(end - release),
      deadline: formatDuration(deadline - release),
    };
    // A job that is released while a late one runs begins where that one ends.
    const start = Math.max(release, lane.freeFrom);
    writer.slice(lane, isLate ? "miss" : "job", isLate ? "late job" : "job", start, end, details);
    writer.instant(lane, "release", "release", release, details);
    const mark = isLate ? "miss" : "deadline";
    writer.instant(lane, mark, mark, deadline, details);
  }

  awaitsRelease(_thread: Thread, task: SchedContext, release: number): void {
    this.#releases.set(task, release);
  }

  stepped(): void {
    const { cores } = this.kernel;
    for (const thread of this.#waits.keys()) if (!thread.release) this.#end(thread);
    const waiting = cores.reduce((sum, { release }) => sum + release.entries.length, 0);
    if (waiting > this.#waits.size) cores.forEach((core) => this.#findWaits(core));
  }

  close(): void {
    for (const thread of this.#waits.keys()) this.#end(thread);
  }

  #findWaits({ release }: Core): void {
    const start = this.kernel.counter.now();
    for (const { value: thread } of release.entries) {
      if (this.#waits.has(thread)) continue;
      const context = thread.context!;
      const details = { "on the time of": ownerOf(context), budget: budgetOf(context) };
      const isBetweenJobs = this.#nextRelease(context) > start;
      this.#waits.set(thread, { start, details: isBetweenJobs ? undefined : details });
    }
  }

  #nextRelease(context: SchedContext | undefined): number {
    return context ? this.#releases.get(context) ?? this.#nextRelease(context.parent) : 0;
  }

  #end(thread: Thread): void {
    const { start, details } = this.#waits.get(thread)!;
    this.#waits.delete(thread);
    if (!details) return;
    const lane = this.writer.lane(nameOf(thread), "no budget", start);
    const end = this.kernel.counter.now();
    this.writer.slice(lane, "throttle", "out of budget", start, end, details);
  }
}
