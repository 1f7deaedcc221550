// The host's handle on one worker thread: hand it a core, wait for it, stop it.

import {
  FAILURE_CAPACITY,
  FAILURE_OFFSET,
  HASTE,
  KILLED,
  Stop,
  Time,
  timesOf,
  Word,
  wordsOf,
} from "./control.ts";
import { Placement } from "./placement.ts";
import { spin } from "./spinner.ts";

export { Stop };
export { STEP_NANOSECONDS } from "./image.ts";

const SLEEP_MILLISECONDS = 1;
/** How long to block for one worker, when something else may be waiting for the host's thread. */
export const BRIEF_WAIT_MILLISECONDS = 0.1;
/** A worker that checks the meter so often after a brief wait is taken to be busy. */
const BUSY_HEARTBEATS = 4;
/** The longest waits for one that is not: while the host has yet to wake it, and after that. */
const PATIENCE_MILLISECONDS = { asleep: 20, awake: 2 } as const;
const WATCH_MILLISECONDS = 5;
const TICKS_BEFORE_TIMING = 20;

/**
 * How long a worker may go without a step. It is the CPU time of the host process that counts,
 * so that neither an overloaded host nor a suspended one condemns an innocent worker.
 */
const STUCK_SECONDS = 3;

/** The longest wait for a server that was killed as it ran. Only one in a built-in takes so long. */
const MAX_END_MILLISECONDS = 1000;

function processSeconds(): number {
  // The global loads node:process on first use, which takes 25 ms that a boot can do without.
  // deno-lint-ignore no-process-global
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

export interface Owner {
  /** A server's buffer passes to its next worker, so this one must be still once it is killed. */
  isServer: boolean;
  /** Called once, at the kill. A worker that has `retired` does not end by itself. */
  release(retired: boolean): void;
}

/** A worker thread. It is parked before its first line until the first `resume`. */
export class HostWorker {
  readonly #words: Int32Array;
  readonly #times: Float64Array;
  readonly #placement: Placement;
  readonly #owner: Owner;
  #failure: string | undefined;
  #lastPeak = 0;
  #hasRun = false;
  /** The machine's time at which it lost its core, while the kernel has yet to see its exit. */
  #leftAt: number | undefined;
  /** The nanoseconds that it has run with no core, and has not been charged for. */
  #overrun = 0;
  /** Set while `settled` waits. */
  #watch: Promise<void> | undefined;
  #onKill: (() => void) | undefined;
  #standsStill = false;
  /** Whether its last run has outlasted a step. See `leave`. */
  isLate = false;
  /** Whether its last run ended in a preemption, so that this one may well be long too. */
  wasBusy = false;

  /** `thread` is the host's id for the worker's thread, if that is known. */
  constructor(control: SharedArrayBuffer, owner: Owner, thread?: number) {
    this.#words = wordsOf(control);
    this.#times = timesOf(control);
    this.#owner = owner;
    this.#placement = new Placement(this.#words, thread);
  }

  /**
   * Hands the worker the core at machine time `now`, for `nanoseconds`. Under the virtual clock
   * that is a number of steps; under the host's clock the worker watches the real time.
   */
  resume(now: number, nanoseconds: number, virtual: boolean): void {
    const words = this.#words;
    if (this.#leftAt !== undefined) return this.#rejoin(now);
    this.isLate = false;
    if (this.#failure !== undefined || words[Word.turn] === Stop.failed) return;
    this.wasBusy = this.#hasRun && words[Word.turn] === Stop.preempted;
    this.#hasRun = true;
    this.#placement.beforeTurn();
    this.#times[Time.now] = now;
    this.#times[Time.grant] = nanoseconds;
    words[Word.virtual] = virtual ? 1 : 0;
    words[Word.preempt] = 0;
    Atomics.store(words, Word.turn, Stop.running);
    if (Atomics.load(words, Word.workerAsleep) !== 0) Atomics.notify(words, Word.turn);
  }

  /**
   * Takes the core away at machine time `now`, without waiting for the worker. It stops at its next
   * step, if it has not already. The next `resume` does not run it, but lets that exit be seen.
   */
  leave(now: number): void {
    this.#leftAt = now;
    this.isLate = true;
    this.preempt();
    // Nobody may wait for it for a long time, and it must still be failed if it is stuck.
    this.settled();
  }

  takeOverrun(now: number): number {
    if (this.#leftAt !== undefined) this.#rejoin(now);
    const overrun = this.#overrun;
    this.#overrun = 0;
    return overrun;
  }

  #rejoin(now: number): void {
    const isKnown = this.#failure === undefined && this.state !== Stop.running;
    const end = isKnown ? Math.min(now, this.#times[Time.stoppedAt]!) : now;
    this.#overrun += Math.max(0, end - this.#leftAt!);
    this.#leftAt = undefined;
  }

  /** Why the worker has stopped, or `Stop.running`. */
  get state(): Stop {
    // Once it is killed, the words may be those of the next guest on its host thread.
    return this.#failure === undefined ? Atomics.load(this.#words, Word.turn) as Stop : Stop.failed;
  }

  /** Blocks until the worker stops, or for about `milliseconds`, and gives its `state`. */
  wait(milliseconds: number = SLEEP_MILLISECONDS): Stop {
    const words = this.#words;
    if (this.#failure !== undefined) return Stop.failed;
    if (this.isLate || !spin(words, Stop.running)) {
      Atomics.store(words, Word.hostAsleep, 1);
      this.#placement.keepsKernelWaiting(() =>
        Atomics.wait(words, Word.turn, Stop.running, milliseconds)
      );
      if (!this.#watch) Atomics.store(words, Word.hostAsleep, 0);
    }
    const { state } = this;
    if (state !== Stop.running) return state;
    this.#hasten();
    this.#placement.runsLong();
    return state;
  }

  /**
   * As `wait`, but gives up as soon as the worker is seen to be busy. One that is merely slow to
   * start is waited for, since it may need the caller's host core. On an overloaded host, going on
   * without it made calls tens of times slower.
   */
  waitUnlessBusy(): Stop {
    let stop = this.wait(BRIEF_WAIT_MILLISECONDS);
    if (stop !== Stop.running) return stop;
    const words = this.#words;
    const heartbeat = words[Word.heartbeat]!;
    let deadline = performance.now() + PATIENCE_MILLISECONDS.asleep;
    while (stop === Stop.running && words[Word.heartbeat]! - heartbeat < BUSY_HEARTBEATS) {
      const now = performance.now();
      const isAsleep = Atomics.load(words, Word.workerAsleep) !== 0;
      if (!isAsleep) deadline = Math.min(deadline, now + PATIENCE_MILLISECONDS.awake);
      if (now >= deadline) break;
      stop = this.wait(isAsleep ? SLEEP_MILLISECONDS : BRIEF_WAIT_MILLISECONDS);
    }
    return stop;
  }

  /**
   * Resolves when the worker has stopped, and leaves the event loop free until then; `wait` then
   * says why. A worker that is stuck in a built-in is failed.
   */
  settled(): Promise<void> {
    if (this.state !== Stop.running) return Promise.resolve();
    return this.#watch ??= this.#sleep(setInterval(this.#watchdog(), WATCH_MILLISECONDS));
  }

  /** As `settled`, without the watch for a stuck worker: for one that is still starting. */
  async stopped(): Promise<void> {
    if (this.state !== Stop.running) return;
    // `Atomics.waitAsync` does not keep Deno running, and a dead worker no longer does.
    const killed = new Promise<void>((resolve) => this.#onKill = resolve);
    await Promise.race([this.#sleep(undefined), killed]);
  }

  async #sleep(watchdog: ReturnType<typeof setInterval> | undefined): Promise<void> {
    const words = this.#words;
    do {
      Atomics.store(words, Word.hostAsleep, 1);
      await Atomics.waitAsync(words, Word.turn, Stop.running).value;
    } while (this.state === Stop.running);
    if (this.#failure === undefined) Atomics.store(words, Word.hostAsleep, 0);
    clearInterval(watchdog);
    this.#watch = undefined;
  }

  /** Makes a running worker stop at its next check of the meter. */
  preempt(): void {
    if (this.#failure !== undefined) return;
    Atomics.store(this.#words, Word.preempt, 1);
    this.#hasten();
  }

  get runs(): boolean {
    return this.state === Stop.running;
  }

  /** A debugger has stopped the machine. Until `goOn`, a worker that takes no step is not stuck. */
  standStill(preempt: boolean): void {
    this.#standsStill = true;
    if (preempt && this.runs) this.preempt();
  }

  goOn(nanosecondsStood: number): void {
    this.#standsStill = false;
    this.#times[Time.stood]! += nanosecondsStood;
  }

  /** While the program does not run, no step counts until the function that this gives is called. */
  lendToDebugger(): () => void {
    const words = this.#words;
    const steps = words[Word.steps]!;
    Atomics.store(words, Word.borrowed, 1);
    return () => {
      words[Word.steps] = steps;
      Atomics.store(words, Word.borrowed, 0);
    };
  }

  /** What the steps of the last run cost under the virtual clock. */
  get virtualNanoseconds(): number {
    return this.#times[Time.used]!;
  }

  /** After `Stop.failed`, the reason. */
  get failure(): string {
    if (this.#failure !== undefined) return this.#failure;
    const length = Math.min(this.#words[Word.failureLength]!, FAILURE_CAPACITY);
    return String.fromCharCode(...new Uint16Array(this.#words.buffer, FAILURE_OFFSET, length));
  }

  /** The most bytes that its heap and array buffers were seen to hold. */
  get peakMemory(): number {
    return this.#failure === undefined ? this.#words[Word.peakKibibytes]! * 1024 : this.#lastPeak;
  }

  /** Ends the host thread, at any moment. From then on the worker counts as failed. */
  kill(reason?: string): void {
    if (this.#failure !== undefined) return;
    const words = this.#words;
    this.#placement.end();
    const turn = Atomics.exchange(words, Word.turn, KILLED);
    if (turn === Stop.running) this.#times[Time.used] = 0;
    this.#lastPeak = this.peakMemory;
    this.#failure = turn === Stop.failed ? this.failure : reason ?? "killed";
    this.#hasten();
    Atomics.notify(words, Word.turn);
    this.#onKill?.();
    // With a reason, the thread is already gone or is known to be stuck.
    if (this.#owner.isServer && this.#hasRun && turn === Stop.running && reason === undefined) {
      Atomics.wait(words, Word.ended, 0, MAX_END_MILLISECONDS);
    }
    this.#owner.release(reason === undefined && turn === Stop.call && words[Word.retiring] !== 0);
  }

  /** A few steps around slow built-ins can outlast a grant, or take a lot of memory. */
  #hasten(): void {
    const count = Atomics.load(this.#words, Word.steps);
    if (count >= 0) Atomics.compareExchange(this.#words, Word.steps, count, count - HASTE);
  }

  #watchdog(): () => void {
    const words = this.#words;
    let heartbeat = NaN, steps = NaN, stillTicks = 0;
    let since = { cpu: 0, wall: 0 };
    return () => {
      if (this.state !== Stop.running) {
        // A worker whose stack was full may have stopped without managing to say so.
        Atomics.notify(words, Word.turn);
        return;
      }
      if (this.#standsStill) return void (stillTicks = 0);
      this.#hasten();
      if (words[Word.heartbeat] !== heartbeat || words[Word.steps] !== steps) stillTicks = 0;
      heartbeat = words[Word.heartbeat]!;
      steps = words[Word.steps]!;
      if (++stillTicks < TICKS_BEFORE_TIMING) return;
      const now = { cpu: processSeconds(), wall: performance.now() / 1000 };
      if (stillTicks === TICKS_BEFORE_TIMING) since = now;
      if (Math.min(now.cpu - since.cpu, now.wall - since.wall) < STUCK_SECONDS) return;
      this.kill(
        `stuck for ${STUCK_SECONDS} s in one call of a built-in, such as a regular expression`,
      );
    };
  }
}
