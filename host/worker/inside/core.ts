// The worker's side of holding a core: the meter's slow path, and the hand-over to the kernel.
//
// The rule: while the worker does not hold the core, the step count is not positive. So if the
// guest arranges for its stack to overflow half-way through a hand-over and catches the error,
// its next step comes back here and waits.

import { WIDE_ZERO } from "../../../hw/devices/wide_zero.ts";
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
} from "../control.ts";
import { STEP_NANOSECONDS } from "../image.ts";
import { spin } from "../spinner.ts";
import { endThread, hostClock } from "./engine.ts";

const { compareExchange, load, notify, store, wait } = Atomics;
const { ceil, floor, max, min } = Math;
const charCodeAt = Function.prototype.call.bind(String.prototype.charCodeAt) as (
  text: string,
  index: number,
) => number;

/** Steps between two looks at the host's clock: some tens of microseconds at most. */
const STEPS_PER_CHECK = 2000;
const HEAP_CHECK_MILLISECONDS = 1;
const NO_CALLS = "the machine stands still while a debugger runs code, so it takes no system call";

export class Core {
  /** The count that metered code decrements. */
  readonly steps: Int32Array;
  readonly #words: Int32Array;
  readonly #times: Float64Array;
  readonly #failure: Uint16Array;
  readonly #checkHeap: () => void;
  readonly #turnEnded: () => void;
  #held = true;
  #virtual = false;
  /** The machine's time, and the host's, when this run began. */
  #resumedAt = 0;
  #resumedAtHost = 0;
  #grant = 0;
  /** Steps put into the count during this run. */
  #issued = 0;
  #latest = WIDE_ZERO;
  #nextHeapCheck = 0;
  #retiring = false;

  constructor(control: SharedArrayBuffer, checkHeap: () => void, turnEnded: () => void) {
    this.#words = wordsOf(control);
    this.#times = timesOf(control);
    this.#failure = new Uint16Array(control, FAILURE_OFFSET, FAILURE_CAPACITY);
    this.steps = new Int32Array(control, Word.steps * Int32Array.BYTES_PER_ELEMENT, 1);
    this.#checkHeap = checkHeap;
    this.#turnEnded = turnEnded;
  }

  get virtual(): boolean {
    return this.#virtual;
  }

  /** Whether a debugger is to be told of each file that the program compiles now. */
  get isInspected(): boolean {
    return this.#words[Word.inspected] !== 0 && this.#words[Word.borrowed] === 0;
  }

  /** The machine's time in nanoseconds. It never goes back. */
  now(): number {
    if (this.#words[Word.borrowed] !== 0) return max(this.#latest, this.#resumedAt);
    const elapsed = this.#virtual
      ? this.#stepNanoseconds()
      : floor((this.#hostTime() - this.#resumedAtHost) * 1e6);
    return this.#latest = max(this.#latest, this.#resumedAt + elapsed);
  }

  /** Gives the core back, and returns when the kernel hands it over again. */
  stop(reason: Stop): void {
    const words = this.#words;
    if (words[Word.borrowed] !== 0) throw new Error(NO_CALLS);
    if (!this.#held) this.#regain();
    this.#reportTimes();
    this.#issued -= this.#count();
    words[Word.steps] = 0;
    this.#held = false;
    compareExchange(words, Word.turn, Stop.running, reason);
    if (load(words, Word.hostAsleep) !== 0) notify(words, Word.turn);
    this.#turnEnded();
    this.#regain();
  }

  /** The meter's slow path: the count ran out at a step, which is paid for on return. */
  refill(): void {
    const words = this.#words;
    if (words[Word.borrowed] !== 0 && load(words, Word.turn) !== KILLED) {
      words[Word.steps] = STEPS_PER_CHECK;
      return;
    }
    if (!this.#held) {
      this.#regain();
      words[Word.steps]!--;
    }
    this.#issued -= this.#count() + 1;
    words[Word.steps] = 0;
    if (load(words, Word.turn) === KILLED) this.#end();
    words[Word.heartbeat]!++;
    const host = this.#hostTime();
    if (host >= this.#nextHeapCheck) {
      this.#nextHeapCheck = host + HEAP_CHECK_MILLISECONDS;
      this.#checkHeap();
    }
    const used = this.#virtual ? this.#stepNanoseconds() : (host - this.#resumedAtHost) * 1e6;
    if (used >= this.#grant || words[Word.preempt] !== 0) this.stop(Stop.preempted);
    else this.#issue();
    words[Word.steps]!--;
  }

  /**
   * To be called often during work of the bootstrap's that counts no steps. Under the host's clock
   * that work is preempted like any other. Under the virtual clock it takes no time.
   */
  checkpoint(): void {
    const words = this.#words;
    if (words[Word.borrowed] !== 0) return;
    if (!this.#held) this.#regain();
    if (load(words, Word.turn) === KILLED) this.#end();
    words[Word.heartbeat]!++;
    if (this.#virtual) return;
    const used = (this.#hostTime() - this.#resumedAtHost) * 1e6;
    if (used >= this.#grant || words[Word.preempt] !== 0) this.stop(Stop.preempted);
  }

  /** Under the virtual clock, spends the time of so many steps. */
  charge(count: number): void {
    const { steps } = this;
    for (let left = this.#virtual ? count : 0; left > 0;) {
      // No more than one step beyond the count, as if they were taken one by one.
      const taken = min(left, max(steps[0]!, 0) + 1);
      left -= taken;
      if ((steps[0]! -= taken) < 0) this.refill();
    }
  }

  /**
   * Runs `last`, which makes a call that ends the program, and returns once it is ended. Whatever
   * of the program is on the stack then is left by a throw, and can take no further step.
   */
  retire(last: () => void): void {
    const words = this.#words;
    this.#retiring = true;
    words[Word.retiring] = 1;
    try {
      last();
    } catch { /* The turn says below whether this was the end. */ }
    if (load(words, Word.turn) !== KILLED) this.fail("it went on after its last call");
    this.#retiring = false;
  }

  /** For the worker's next program. The host has cleared the control words. */
  restart(): void {
    this.#held = true;
    this.#issued = this.#nextHeapCheck = 0;
  }

  /** Tells the host the most memory that the program has held. */
  reportPeak(bytes: number): void {
    this.#words[Word.peakKibibytes] = bytes / 1024;
  }

  /** Stops for good. */
  fail(reason: string): never {
    if (!this.#held) this.#regain();
    const length = min(reason.length, FAILURE_CAPACITY);
    for (let index = 0; index < length; index++) this.#failure[index] = charCodeAt(reason, index);
    this.#words[Word.failureLength] = length;
    this.#reportTimes();
    this.#words[Word.steps] = 0;
    this.#held = false;
    compareExchange(this.#words, Word.turn, Stop.running, Stop.failed);
    notify(this.#words, Word.turn);
    this.#end();
  }

  #end(): never {
    store(this.#words, Word.ended, 1);
    notify(this.#words, Word.ended);
    endThread();
  }

  #reportTimes(): void {
    this.#times[Time.used] = this.#stepNanoseconds();
    if (this.#words[Word.preempt] !== 0) this.#times[Time.stoppedAt] = this.now();
  }

  /** In milliseconds. */
  #hostTime(): number {
    return hostClock() - this.#times[Time.stood]! / 1e6;
  }

  #count(): number {
    const count = this.#words[Word.steps]!;
    return count < -HASTE / 2 ? count + HASTE : count;
  }

  #stepNanoseconds(): number {
    return (this.#issued - this.#count()) * STEP_NANOSECONDS;
  }

  #issue(): void {
    const left = this.#virtual ? ceil(this.#grant / STEP_NANOSECONDS) - this.#issued : Infinity;
    const count = max(1, min(left, STEPS_PER_CHECK));
    this.#issued += count;
    this.#words[Word.steps] = count;
  }

  #regain(): void {
    const words = this.#words;
    let turn = load(words, Word.turn);
    while (turn !== Stop.running) {
      if (turn === KILLED && this.#retiring) {
        this.#retiring = false;
        throw undefined;
      }
      if (turn === KILLED || turn === Stop.failed) this.#end();
      if (!spin(words, turn)) {
        store(words, Word.workerAsleep, 1);
        wait(words, Word.turn, turn);
        store(words, Word.workerAsleep, 0);
      }
      turn = load(words, Word.turn);
    }
    this.#virtual = words[Word.virtual] !== 0;
    this.#resumedAt = this.#times[Time.now]!;
    this.#grant = this.#times[Time.grant]!;
    if (!this.#virtual) this.#resumedAtHost = this.#hostTime();
    this.#issued = 0;
    this.#issue();
    this.#held = true;
  }
}
