// Runs a kernel on the host: steps its cores in turn, waits for its workers, and feeds the host's
// event loop.
//
// One host thread takes every step. The busy core that is furthest behind goes next, and runs until
// it is a quantum ahead of the others, so that no core sees much of another's future. Under the
// virtual clock that order depends on nothing but the machine's own time, and a run repeats exactly.
//
// Most runs of a worker are short, and the loop just waits for them. Under the host's clock a longer
// one goes on beside the loop, and beside those of other cores: see open_steps.ts.

import { untieThisThread } from "../host/worker/affinity.ts";
import { type HostWorker, Stop } from "../host/worker/host_worker.ts";
import type { Board } from "../hw/board.ts";
import { briefTurn } from "../hw/event_loop.ts";
import type { Core } from "../kernel/core.ts";
import type { Host } from "../kernel/host.ts";
import { Kernel } from "../kernel/kernel.ts";
import { finishWorkerStep, isBusy, step } from "../kernel/step.ts";
import { exitOf, OpenSteps } from "./open_steps.ts";

export type WorkerStarter = (...request: Parameters<Host["startWorker"]>) => Promise<HostWorker>;

/**
 * How far a core may get ahead of another that is busy, in nanoseconds. Cores that contend for cache
 * lines must meet each other's accesses within the time of one move.
 */
const QUANTUM = { virtual: 1_000, contended: 20, host: 50_000 } as const;
/**
 * The host's event loop gets a turn at least this often. It is sooner while the host's own code is
 * making calls, and beside a busy worker, where turns cost nothing. It is not sooner for the network,
 * since that would split the batches in which the servers handle requests.
 */
const EVENT_LOOP_MILLIS = { usual: 4, called: 0.5, besideWorker: 0.25 } as const;
/** How long after one of the host's calls another is expected. */
const CALLED_MILLIS = 100;

export class RunLoop implements Host {
  readonly kernel: Kernel;
  readonly #events: (() => void)[] = [];
  readonly #open: OpenSteps;
  #stopped = false;
  /** The host's milliseconds at the event loop's last full turn, and at the last `pause`. */
  #lastFullTurn = 0;
  #lastPause = -Infinity;
  #isPausing = false;

  constructor(private readonly board: Board, private readonly starter: WorkerStarter) {
    this.kernel = new Kernel(board, this);
    this.#open = new OpenSteps(this.kernel);
  }

  startWorker(image: string, buffer: SharedArrayBuffer, heapLimit: number): Promise<HostWorker> {
    const started = this.starter(image, buffer, heapLimit);
    // Loading takes the host's time, and none of the virtual clock's.
    this.board.hold(started);
    return started;
  }

  inject(event: () => void): void {
    this.#events.push(event);
    this.board.wake();
  }

  awaitDevice(injected: Promise<void>): void {
    // If the device holds the virtual clock, its answer must be in before the machine goes on.
    const { held } = this.board;
    if (held.length === 0) return;
    held.push(Promise.all(held).then(() => Promise.race([injected, briefTurn()])));
  }

  pause(): void {
    this.#isPausing = true;
    if (!this.board.virtual) this.#lastPause = this.#hostMillis();
  }

  stop(): void {
    this.#stopped = true;
    this.board.wake();
  }

  /** Runs the machine until `stop`, or until its clock reaches `until`. */
  async run(until: number = Infinity): Promise<void> {
    this.#stopped = false;
    try {
      for (let wait; (wait = this.#takeSteps(until));) await wait();
      this.#open.abandon();
    } finally {
      this.board.eventLoop.close();
    }
  }

  /** Gives what must be waited for before the next step, or nothing if the run is over. */
  #takeSteps(until: number): (() => Promise<unknown>) | undefined {
    const { board, kernel, kernel: { counter } } = this;
    const open = this.#open;
    try {
      while (!this.#stopped) {
        if (board.held.length > 0) return () => Promise.all(board.held.splice(0));
        if (this.#isPausing || this.#isFullTurnDue()) return () => this.#turnEventLoop();
        if (this.#events.length > 0) { for (const event of this.#events.splice(0)) event(); }
        if (open.size > 0 && open.finishOne(until)) continue;
        const core = this.#nextCore();
        if (!core || core.time >= until) {
          if (open.size > 0) return () => open.wait(until);
          return core ? undefined : () => this.#idle(until);
        }
        // Every worker that the kernel has came from `startWorker`.
        const worker = step(kernel, core, Math.min(until, this.#turnEnd(core))) as HostWorker;
        if (!worker) continue;
        const stop = this.#waitFor(worker);
        if (stop !== Stop.running) finishWorkerStep(kernel, core, worker, exitOf(stop));
        else if (counter.virtual) return this.#awaitWorker.bind(this, core, worker);
        else open.add(core, worker);
      }
    } finally {
      untieThisThread();
    }
  }

  #waitFor(worker: HostWorker): Stop {
    const { counter, cores } = this.kernel;
    if (worker.isLate) return worker.state;
    const othersMayWait = !counter.virtual && (cores.length > 1 || worker.wasBusy);
    return othersMayWait ? worker.waitUnlessBusy() : worker.wait();
  }

  async #turnEventLoop(): Promise<void> {
    const { kernel } = this;
    const isDue = this.#isFullTurnDue();
    this.#isPausing = false;
    await (isDue ? this.board.eventLoop.fullTurn() : briefTurn());
    if (!kernel.counter.virtual && !kernel.core.stepThread) this.#catchUp(kernel.core);
    if (isDue) this.#lastFullTurn = this.#hostMillis();
  }

  #isFullTurnDue(): boolean {
    const { usual, called, besideWorker } = EVENT_LOOP_MILLIS;
    const now = this.#hostMillis();
    const interval = now - this.#lastPause < CALLED_MILLIS ? called : usual;
    return now - this.#lastFullTurn >= (this.#open.size > 0 ? besideWorker : interval);
  }

  #hostMillis(): number {
    const { counter, core } = this.kernel;
    if (counter.virtual) return performance.now();
    // Unless its step is open, the core's time is fresh, and saves a look at the clock.
    return (core.stepThread ? counter.now() : core.time) / 1e6;
  }

  /** Moves a core up to the host's clock. Time that was not the machine's is charged to nobody. */
  #catchUp(core: Core): number {
    return core.time = this.kernel.counter.now();
  }

  /**
   * The busy core that is furthest behind, among those with no open step. The machine's clock is
   * set to that core's time.
   */
  #nextCore(): Core | undefined {
    const { kernel, kernel: { cores, counter } } = this;
    if (cores.length === 1) {
      return !kernel.core.stepThread && isBusy(kernel, kernel.core) ? kernel.core : undefined;
    }
    let next: Core | undefined;
    for (const core of cores) {
      if (!core.stepThread && isBusy(kernel, core) && (!next || core.time < next.time)) next = core;
    }
    if (!next) return undefined;
    // Idle cores keep up, and so meet their timers.
    const now = next.time;
    for (const core of cores) {
      if (core.time >= now || isBusy(kernel, core)) continue;
      core.time = Math.max(core.time, Math.min(now, core.deadline));
      if (core.time < next.time) next = core;
    }
    if (counter.virtual) counter.set(next.time);
    else this.#catchUp(next);
    return next;
  }

  /** When `core` must let the other cores catch up. */
  #turnEnd(core: Core): number {
    const { kernel, kernel: { cores, counter } } = this;
    let end = Infinity;
    if (cores.length === 1) return end;
    const quantum =
      QUANTUM[this.board.isContended ? "contended" : counter.virtual ? "virtual" : "host"];
    for (const other of cores) {
      if (other === core) continue;
      const next = isBusy(kernel, other) ? other.time : other.deadline;
      end = Math.min(end, Math.max(next, core.time) + quantum);
    }
    return end;
  }

  /** Waits for the next timer or outside event, and ends the run if `until` comes first. */
  async #idle(until: number): Promise<void> {
    const { counter, cores } = this.kernel;
    // An idle core's timer may still be set for the end of the last thread's time. That interrupt
    // does nothing, so on the host's clock it can wait until something else wakes the machine.
    const dueOn = (core: Core): number =>
      counter.virtual ? core.deadline : Math.min(core.release.deadline, core.driverTimer.deadline);
    const { turns } = this.board.eventLoop;
    await this.board.sleep(Math.min(until, ...cores.map(dueOn)));
    const now = counter.now();
    for (const core of cores) core.time = Math.max(core.time, now);
    if (this.board.eventLoop.turns !== turns) this.#lastFullTurn = this.#hostMillis();
    this.#stopped ||= now >= until;
  }

  /** The virtual clock stands still until the worker has counted its steps. The event loop runs. */
  async #awaitWorker(core: Core, worker: HostWorker): Promise<void> {
    const { board } = this;
    board.onWake = () => {
      if (this.#stopped) worker.kill("the machine was stopped");
    };
    let stop: Stop;
    do await worker.settled(); while ((stop = worker.wait()) === Stop.running);
    board.onWake = undefined;
    finishWorkerStep(this.kernel, core, worker, this.#stopped ? undefined : exitOf(stop));
  }
}
