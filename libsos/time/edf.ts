// Earliest deadline first, on top of the kernel's fixed priorities.
//
// Tasks wait at one priority, and the one whose deadline is nearest is raised to the next. Their
// contexts should be time slices: a refill of the kernel's comes a period after the use, which is
// too late for a job that was preempted. The scheduler enforces budgets itself, by putting off the
// deadline of a job that overruns, so that it hurts no other task.

import { type CapPointer, Rights } from "../abi/buffer.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { MIN_BUDGET } from "../abi/objects.ts";
import { connectAsync, type PendingCall } from "../ipc/async_client.ts";
import type { Caller } from "../ipc/caller.ts";
import { handle, type Service } from "../ipc/handlers.ts";
import { mint } from "../ipc/objects.ts";
import { serve } from "../ipc/serve.ts";
import { Edf } from "../protocol/scheduling.ts";
import { Timer } from "../protocol/timer.ts";
import { MICROSECOND, MILLISECOND, now, timerCapability } from "./clock.ts";
import type { Kit } from "./kit.ts";
import type { KitThread } from "./thread.ts";

/** An alarm that is too near would go off before the task had run at all. This grows until not. */
const SHORTEST_TURN = { least: 20 * MICROSECOND, most: MILLISECOND };

export interface Timing {
  period: number;
  /** After each release. By default the period. */
  deadline?: number;
  /** What one job may use before it gives way to the other tasks. By default there is no limit. */
  budget?: number;
  /** The time of the first release. By default now. */
  start?: number;
}

export interface EdfTask {
  /** Where the task calls `Edf.next`. */
  readonly endpoint: CapPointer;
  /** Jobs that have ended, those of them that were late, and budgets that ran out. */
  jobs: number;
  misses: number;
  overruns: number;
}

interface Job {
  release: number;
  deadline: number;
}

interface Task extends EdfTask {
  thread: KitThread;
  timing: Timing;
  /** Of the job in hand or, between jobs, of the next. */
  release: number;
  /** What it is scheduled by: its deadline, or later after an overrun. */
  rank: number;
  budgetLeft: number;
  /** A job that is released counts before the task has asked for it, so that it gets to ask. */
  job: "none" | "released" | "begun";
  /** Its call of `next`. */
  waiter?: PromiseWithResolvers<Job>;
}

function deadlineOf({ release, timing }: Task): number {
  return release + (timing.deadline ?? timing.period);
}

function refuse(task: Task | undefined, code: number): void {
  task?.waiter?.reject(new Failure(code));
  if (task) task.waiter = undefined;
}

export class EdfScheduler implements Disposable {
  /** For `serve`, when `endpoint` has other protocols too. */
  readonly service: Service;
  readonly #tasks = new Map<number, Task>();
  readonly #timer = connectAsync(Timer, timerCapability());
  #chosen: Task | undefined;
  #shortestTurn = SHORTEST_TURN.least;
  #alarm: { time: number; call: PendingCall<unknown> } | undefined;

  /** Tasks run at `priority` and the one above. Whoever serves must be higher than both. */
  constructor(
    kit: Kit,
    readonly priority: number,
    readonly endpoint: CapPointer = kit.endpoint(Edf),
  ) {
    this.service = handle(Edf, {
      next: (_, caller) => {
        const task = this.#endJob(caller);
        if (task.waiter) throw new Failure(Errno.EBUSY, "the task is already waiting");
        const waiter = task.waiter = Promise.withResolvers<Job>();
        // A task that is suspended calls again when it is resumed, and has lost no job.
        caller.onCancel(() => task.waiter === waiter && refuse(task, Errno.EINTR));
        this.#schedule();
        return waiter.promise;
      },
      leave: (_, caller) => this.remove(this.#endJob(caller).thread),
    });
  }

  add(thread: KitThread, timing: Timing): EdfTask {
    const { period, deadline = period, budget = Infinity, start = now() } = timing;
    if (!(period > 0 && deadline > 0 && budget >= MIN_BUDGET)) {
      const rule = `a period and a deadline are positive, and a budget at least ${MIN_BUDGET}`;
      throw new Failure(Errno.EINVAL, rule);
    }
    thread.priority = this.priority;
    const endpoint = mint(this.endpoint, { badge: thread.cap, rights: Rights.write });
    const counts = { jobs: 0, misses: 0, overruns: 0 };
    const state = { release: start, rank: 0, budgetLeft: 0, job: "none" } as const;
    const task = { endpoint, thread, timing, ...counts, ...state };
    this.#tasks.set(thread.cap, task);
    this.#schedule();
    return task;
  }

  /** Stops scheduling a thread. Its `next` then fails with ESRCH. */
  remove(thread: KitThread): void {
    refuse(this.#tasks.get(thread.cap), Errno.ESRCH);
    this.#tasks.delete(thread.cap);
    this.#schedule();
  }

  serve(): void {
    serve([this.service], { endpoint: this.endpoint });
  }

  /** Stops scheduling. Do this before the tasks' kit is disposed of. */
  [Symbol.dispose](): void {
    this.#tasks.clear();
    this.#alarm?.call.cancel();
    this.#alarm = this.#chosen = undefined;
  }

  #endJob({ badge }: Caller): Task {
    const task = this.#tasks.get(badge);
    if (!task) throw new Failure(Errno.ESRCH, "the caller is not one of the scheduler's tasks");
    if (task.job !== "begun") return task;
    this.#charge(task);
    task.job = "none";
    task.jobs++;
    if (now() > deadlineOf(task)) task.misses++;
    task.release += task.timing.period;
    return task;
  }

  #charge(task: Task): number {
    if (task.timing.budget === undefined) return Infinity;
    const { consumed } = task.thread.context.control.consumed();
    task.budgetLeft -= consumed;
    return consumed;
  }

  #releaseJob(task: Task): void {
    const deadline = deadlineOf(task);
    // After an overrun the task has borrowed from this period already, and keeps what is left.
    if (deadline > task.rank) {
      this.#charge(task);
      [task.rank, task.budgetLeft] = [deadline, task.timing.budget ?? Infinity];
    }
    task.job = "released";
  }

  #schedule(): void {
    const time = now();
    const former = this.#chosen;
    this.#shortestTurn = former && former.job !== "none" && this.#charge(former) === 0
      ? Math.min(2 * this.#shortestTurn, SHORTEST_TURN.most)
      : SHORTEST_TURN.least;
    let [chosen, alarm]: [Task | undefined, number] = [undefined, Infinity];
    for (const task of this.#tasks.values()) {
      if (task.thread.killed) continue;
      if (task.job === "none" && task.release > time) {
        alarm = Math.min(alarm, task.release);
        continue;
      }
      if (task.job === "none") this.#releaseJob(task);
      if (task.waiter) {
        task.waiter.resolve({ release: task.release, deadline: deadlineOf(task) });
        [task.job, task.waiter] = ["begun", undefined];
      }
      while (task.budgetLeft < MIN_BUDGET) {
        task.budgetLeft += task.timing.budget!;
        task.rank += task.timing.period;
        task.overruns++;
      }
      if (!chosen || task.rank < chosen.rank) chosen = task;
    }
    if (former && former !== chosen && !former.thread.killed) {
      former.thread.priority = this.priority;
    }
    if (chosen) chosen.thread.priority = this.priority + 1;
    this.#chosen = chosen;
    const turn = Math.max(chosen?.budgetLeft ?? Infinity, this.#shortestTurn);
    this.#wakeBy(Math.min(alarm, time + turn));
  }

  #wakeBy(time: number): void {
    if (time >= (this.#alarm?.time ?? Infinity)) return;
    this.#alarm?.call.cancel();
    const alarm = this.#alarm = { time, call: this.#timer.sleepUntil({ deadline: time }) };
    alarm.call.then(() => {
      if (this.#alarm === alarm) this.#alarm = undefined;
      this.#schedule();
    }, (error) => {
      if (this.#alarm === alarm) throw error;
    });
  }
}
