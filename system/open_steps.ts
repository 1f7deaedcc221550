// The workers that are running on their own host threads, while the run loop goes on.
//
// This is what makes cores real under the host's clock. Each such worker's step is open: its core
// takes no other step, and has not been charged. The run loop looks here before every step of
// another core, so it sees at once what the step before has done to these workers' threads.
//
// A worker that does not give its core back when asked is in a built-in, or the host is not running
// it. Nobody waits for it. Its step ends as if it had been preempted, and it pays later for the time
// that it went on. kernel/host.ts has the rule.

import { BRIEF_WAIT_MILLISECONDS, type HostWorker, Stop } from "../host/worker/host_worker.ts";
import { TIMER_SLACK_MILLIS } from "../hw/board.ts";
import type { Core } from "../kernel/core.ts";
import type { WorkerExit } from "../kernel/host.ts";
import type { Kernel } from "../kernel/kernel.ts";
import { finishWorkerStep, isBusy, keepsCore, needsCore } from "../kernel/step.ts";

/**
 * A worker stops by itself when its time is up, and that wakes the loop. In case it cannot, the loop
 * wakes this many nanoseconds later, for which a host timer is exact enough.
 */
const BACKSTOP = 2_000_000;

interface OpenStep {
  core: Core;
  worker: HostWorker;
  /** The core's deadline when the worker was given its time. */
  deadline: number;
}

export function exitOf(stop: Stop): WorkerExit {
  return stop === Stop.call ? "syscall" : stop === Stop.failed ? "failed" : "preempted";
}

export class OpenSteps {
  readonly #steps: OpenStep[] = [];

  constructor(private readonly kernel: Kernel) {}

  get size(): number {
    return this.#steps.length;
  }

  add(core: Core, worker: HostWorker): void {
    this.#steps.push({ core, worker, deadline: core.deadline });
  }

  /** Finishes one step whose worker has stopped or must stop. False if there is none. */
  finishOne(until: number): boolean {
    const { kernel } = this;
    const now = kernel.counter.now();
    // Idle cores keep up, and so meet their timers.
    for (const core of kernel.cores) {
      if (!core.stepThread && !isBusy(kernel, core)) core.time = now;
    }
    // These go first, before any system call can do more to their threads.
    const ousted = this.#steps.find(({ core }) => !keepsCore(core));
    if (ousted) {
      this.#finish(ousted, undefined);
      return true;
    }
    for (const step of this.#steps) {
      const { core, worker, deadline } = step;
      let stop = worker.state;
      if (stop === Stop.running) {
        if (now < until && core.deadline >= deadline && !needsCore(kernel, core, now)) continue;
        worker.preempt();
        if (!worker.isLate) stop = worker.wait(BRIEF_WAIT_MILLISECONDS);
      }
      this.#finish(step, stop === Stop.running ? undefined : exitOf(stop));
      return true;
    }
    return false;
  }

  /** Waits for a worker to stop, a timer or an outside event. It may return earlier. */
  async wait(until: number): Promise<void> {
    const { board, cores, counter } = this.kernel;
    const deadlines = cores.map((core) => {
      const step = this.#steps.find((step) => step.core === core);
      return step && !step.worker.isLate ? core.deadline + BACKSTOP : core.deadline;
    });
    const nanoseconds = Math.min(until, ...deadlines) - counter.now();
    if (nanoseconds < TIMER_SLACK_MILLIS * 1e6) {
      // Too short for the event loop. Only one worker can end a blocking wait, so it is brief.
      this.#steps.at(-1)!.worker.wait(Math.min(nanoseconds / 1e6, BRIEF_WAIT_MILLISECONDS));
      return;
    }
    for (const { worker } of this.#steps) worker.settled().then(() => board.wake());
    await board.wait(nanoseconds);
  }

  /** Ends every step, because the machine is stopping. */
  abandon(): void {
    while (this.size > 0) this.#finish(this.#steps[0]!, undefined);
  }

  #finish(step: OpenStep, exit: WorkerExit | undefined): void {
    const { kernel } = this;
    this.#steps.splice(this.#steps.indexOf(step), 1);
    if (!exit) step.worker.leave(kernel.counter.now());
    finishWorkerStep(kernel, step.core, step.worker, exit);
  }
}
