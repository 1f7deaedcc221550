// The kernel's state, and the loop that runs the machine.
//
// The kernel is the machine's EL1. One step of a core takes an interrupt, or releases a thread, or
// does one piece of a thread's kernel work, or lets a thread run up to its next entry. Each step is
// short and leaves every invariant true. Cores take steps in turn, the one furthest behind first.

import type { Board } from "../hw/board.ts";
import type { Ram } from "../hw/ram.ts";
import type { SystemCounter } from "../hw/devices/system_counter.ts";
import { Stop } from "../host/worker/host_worker.ts";
import type { HostWorker } from "../host/worker/host_worker.ts";
import { MAX_COPY_BYTES, MIN_BUDGET } from "../libsos/abi/objects.ts";
import { Core } from "./core.ts";
import { Cost } from "./costs.ts";
import { raiseCrash, runA64, settleAffairs, workerStopped } from "./execute.ts";
import { graceBound } from "./extensions/non_preemption.ts";
import { initialiseInterrupts, setAlarm, takeInterrupt } from "./interrupts.ts";
import type { Observer } from "./debug/observer.ts";
import type { SchedContext } from "./scheduling/sched_context.ts";
import {
  allowance,
  charge,
  choose,
  preempt,
  releaseOne,
  replace,
  yieldTime,
} from "./scheduling/scheduler.ts";
import type { Thread, Work } from "./objects/thread.ts";

/** Starts the worker that runs the named image on `buffer`. */
export type WorkerStarter = (
  image: string,
  buffer: SharedArrayBuffer,
  heapLimit: number,
) => Promise<HostWorker>;

/** How far a core may get ahead of another that is busy, in virtual and in host nanoseconds. */
const QUANTUM = { virtual: 1_000, host: 50_000 } as const;
/** The host's event loop gets a turn at least this often. */
const TURN_MILLIS = 4;

export class Kernel {
  readonly ram: Ram;
  readonly ramHalves: Int32Array;
  readonly counter: SystemCounter;
  readonly cores: Core[];
  /** The core whose step this is. */
  core: Core;
  readonly counters = { instructions: 0, ipcCalls: 0 };
  /** Where the bytes of scattered frames lie together, for a device. */
  readonly stage: Uint8Array = new Uint8Array(MAX_COPY_BYTES);
  /** Of the latest call. */
  serial = 0;
  nextAsid = 1;
  readonly freeAsids: number[] = [];
  /** Off, every switch goes through the ready queue. The outcome is the same, only later. */
  fastPath = true;
  observer: Observer | undefined;
  onUnhandledFault: (thread: Thread, reason: string) => void = () => {};

  /** Work that outlived its thread. It is done when a core has nothing else. */
  readonly #orphans: Work[] = [];
  /** Where `defer` puts work: with the thread whose step this is. */
  #work: Work[] = this.#orphans;
  readonly #events: (() => void)[] = [];
  readonly #consequences: (() => void)[] = [];
  #stopped = false;
  #turnEnds = 0;

  constructor(readonly board: Board, readonly startWorker: WorkerStarter) {
    const { ram } = board;
    this.ram = ram;
    this.ramHalves = new Int32Array(ram.words.buffer, ram.words.byteOffset, ram.words.length);
    this.counter = board.counter;
    this.cores = board.processors.map((processor, id) => new Core(id, processor, board.gic));
    this.core = this.cores[0]!;
    this.cores.forEach(initialiseInterrupts);
  }

  spend(nanoseconds: number): void {
    this.counter.spend(nanoseconds);
  }

  defer(work: Work): void {
    this.#work.push(work);
  }

  /** The present thread takes over the work of one that will not run again. */
  adoptWork(thread: Thread): void {
    if (this.#work === thread.work) this.#work = this.#orphans;
    for (const work of thread.work.splice(0)) this.#work.push(work);
  }

  /** Runs the top of a work stack up to its next preemption point. */
  workStep(stack: Work[]): void {
    this.spend(Cost.step);
    const work = stack.at(-1)!;
    // The step may push more work above itself, or move the whole stack to the orphans.
    if (work()) this.#work.splice(this.#work.lastIndexOf(work), 1);
  }

  /** Has something happen once the present step is over, and every thread is in a settled state. */
  afterStep(consequence: () => void): void {
    this.#consequences.push(consequence);
  }

  /** Has something from outside the machine happen between two steps. */
  inject(event: () => void): void {
    this.#events.push(event);
    this.board.wake();
  }

  /** Gives the host's event loop a turn before the next step. */
  pause(): void {
    this.#turnEnds = 0;
  }

  stop(): void {
    this.#stopped = true;
    this.board.wake();
  }

  /** Runs the machine until `stop`, or until the count reaches `until`. */
  async run(until: number = Infinity): Promise<void> {
    const { board, counter } = this;
    this.#stopped = false;
    while (!this.#stopped) {
      if (board.held.length > 0) {
        await Promise.all(board.held.splice(0));
        continue;
      }
      // Under the host's clock the core's time is fresh, and saves a look at the clock.
      if ((counter.virtual ? performance.now() : this.core.time / 1e6) >= this.#turnEnds) {
        await new Promise((resolve) => setImmediate(resolve));
        this.#turnEnds = TURN_MILLIS + (counter.virtual ? performance.now() : this.#resync() / 1e6);
        continue;
      }
      if (this.#events.length > 0) { for (const event of this.#events.splice(0)) event(); }
      const core = this.#nextCore();
      if (core && core.time < until) {
        const unfinished = this.step(core, until);
        if (unfinished) await unfinished;
      } else if (core || !(await this.#idle(until))) return;
    }
  }

  /** Host time that was not the machine's is charged to nobody. */
  #resync(): number {
    return this.core.time = this.counter.now();
  }

  #isBusy(core: Core): boolean {
    return core.current !== undefined || core.ready.size > 0 || this.board.gic.pending(core.id) ||
      core.release.deadline < core.alarm || core.deadline <= core.time ||
      (core.id === 0 && this.#orphans.length + this.#consequences.length > 0);
  }

  /** The core to step: the busy one that is furthest behind. */
  #nextCore(): Core | undefined {
    const { cores } = this;
    if (cores.length === 1) return this.#isBusy(this.core) ? this.core : undefined;
    let next: Core | undefined;
    for (const core of cores) {
      if (this.#isBusy(core) && (!next || core.time < next.time)) next = core;
    }
    if (!next) return undefined;
    // Idle cores keep up, and so meet their timers.
    const now = next.time;
    for (const core of cores) {
      if (core.time >= now || this.#isBusy(core)) continue;
      core.time = Math.max(core.time, Math.min(now, core.deadline));
      if (core.time < next.time) next = core;
    }
    this.core = next;
    if (this.counter.virtual) this.counter.set(next.time);
    else this.#resync();
    return next;
  }

  /** Waits for the next timer or outside event. False once `until` is reached. */
  async #idle(until: number): Promise<boolean> {
    const { counter, cores } = this;
    const deadline = Math.min(until, ...cores.map((core) => core.deadline));
    await this.board.sleep(deadline);
    const now = counter.now();
    for (const core of cores) core.time = Math.max(core.time, now);
    return now < until;
  }

  /** One step of a core. It returns a promise only when a worker keeps the core for long. */
  step(core: Core, until: number = Infinity): Promise<void> | void {
    if (core.deadline <= core.time) {
      core.timer.update(core.time);
      core.driverTimer.update(core.time);
    }
    if (this.board.gic.pending(core.id)) {
      takeInterrupt(this, core);
      return this.#endStep(core);
    }
    if (releaseOne(this, core)) return this.#endStep(core);
    const thread = choose(this, core);
    if (!thread) {
      setAlarm(core, core.release.deadline);
      if (this.#orphans.length > 0) this.workStep(this.#orphans);
      return this.#endStep(core);
    }
    const context = thread.context!;
    let allowed = allowance(this, context);
    if (allowed < MIN_BUDGET) {
      // An ancestor ran out while this thread was queued.
      replace(this, thread);
      return this.#endStep(core);
    }
    this.#work = thread.work;
    if (settleAffairs(this, thread)) return this.#endStep(core, thread, context);
    if (thread.grace) allowed = Math.min(allowed, graceBound(this, thread, context));
    if (allowed === 0) {
      preempt(this, thread);
      yieldTime(this, thread);
      return this.#endStep(core);
    }

    setAlarm(core, Math.min(core.time + allowed, core.release.deadline));
    const now = this.counter.virtual ? this.counter.now() : core.time;
    const grant = Math.max(1, Math.min(core.deadline, until, this.#turnEnd(core)) - now);
    const { worker } = thread;
    if (worker) {
      worker.resume(now, grant, this.counter.virtual);
      const stop = worker.wait();
      if (stop === Stop.running) return this.#awaitWorker(core, thread, context, worker);
      workerStopped(this, thread, worker, stop);
    } else if (thread.buffer) raiseCrash(this, thread, "its worker has ended");
    else runA64(this, core, thread, grant);
    this.#endStep(core, thread, context);
  }

  /** When `core` must let the other cores catch up. */
  #turnEnd(core: Core): number {
    let end = Infinity;
    if (this.cores.length === 1) return end;
    const quantum = this.counter.virtual ? QUANTUM.virtual : QUANTUM.host;
    for (const other of this.cores) {
      if (other === core) continue;
      const next = this.#isBusy(other) ? other.time : other.deadline;
      end = Math.min(end, Math.max(next, core.time) + quantum);
    }
    return end;
  }

  async #awaitWorker(
    core: Core,
    thread: Thread,
    context: SchedContext,
    worker: HostWorker,
  ): Promise<void> {
    const { board } = this;
    board.onWake = () => {
      if (this.#stopped) worker.kill("the machine was stopped");
      else if (!board.virtual) worker.preempt();
    };
    let stop: number;
    do await worker.settled(); while ((stop = worker.wait()) === Stop.running);
    board.onWake = undefined;
    if (!this.#stopped) workerStopped(this, thread, worker, stop);
    this.#endStep(core, thread, context);
  }

  /** Advances the core's time, at the cost of the context that the step was for. */
  #endStep(core: Core, thread?: Thread, context?: SchedContext): void {
    const start = core.time;
    const end = core.time = Math.max(start, this.counter.now());
    if (context) {
      this.observer?.ran?.(core, thread!, context, start, end);
      charge(this, context, start, end - start);
    }
    this.#work = this.#orphans;
    while (this.#consequences.length > 0) this.#consequences.shift()!();
    this.observer?.stepped?.();
  }
}
