// A scheduling context: the right to `budget` nanoseconds of one core in any window of `period`.
//
// It follows the sporadic server algorithm. Time that is used comes back, as a refill, one period
// after its use began:
//
//   used      ███    ██                     available + the refills = budget, always
//   time   ───┴──────┴────────┬──────┬───▶
//   refills   ╰─── period ───▶███    ██
//
// The number of refills is bounded. When there would be too many, two are merged by delaying the
// earlier one, so a thread can lose time by that but never gain any. A context whose budget equals
// its period is a plain time slice, and has no refills.
//
// This file is the arithmetic, and touches no thread. donation.ts decides who runs on a context.

import { MIN_BUDGET } from "../../libsos/abi/objects.ts";
import type { Capability } from "../objects/capability.ts";
import type { Core } from "../core.ts";
import { BaseObject } from "../objects/base_object.ts";
import type { Endpoint, Notification, Reply } from "../objects/objects.ts";
import type { ProxySender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";

export interface Refill {
  time: number;
  amount: number;
}

export const DEFAULT_EXTRA_REFILLS = 8;
/** An overrun up to this is the kernel finishing what it began, and is not punished. */
const EXCUSED_OVERRUN = 20_000;

export class SchedContext extends BaseObject {
  readonly type = "context";
  budget = 0;
  period = 0;
  badge = 0;
  maxRefills = DEFAULT_EXTRA_REFILLS + 1;
  /** Below zero after an overrun. */
  available = 0;
  /** In order of time. */
  refills: Refill[] = [];
  /** The time used since that was last asked for. */
  consumed = 0;
  /** The time used in all. */
  total = 0;

  /** See `SchedControl.keepPlace`. `turn` is undefined while its thread waits for one. */
  callsPerTurn = 0;
  turn: { ends: number; callsLeft: number } | undefined;

  /** Also charged for this context's time. */
  parent: SchedContext | undefined;
  readonly children: Set<SchedContext> = new Set();
  /** The most levels that there have been below it. */
  height = 0;
  /** Is sent a timeout fault, by `reporter`, when this context runs out as a parent. */
  scheduler: Capability<Endpoint> | undefined;
  reporter: ProxySender | undefined;

  /** The thread whose own context it is. */
  boundThread: Thread | undefined;
  /** The notification that lends it to passive threads. */
  boundNotification: Notification | undefined;
  /** Set by the method `lend`: the binding ends when the thread next waits for a request. */
  boundForOneRequest = false;
  /** The passive thread that its notification lent it to. */
  borrower: Thread | undefined;
  /** The reply objects of the calls that donated it, the latest last. */
  readonly chain: Reply[] = [];
  /** Its user: the thread that runs on it now. Only `updateUser` in donation.ts sets this. */
  thread: Thread | undefined;

  constructor(public core: Core) {
    super();
  }

  get isTimeSlice(): boolean {
    return this.budget === this.period;
  }

  descendsFrom(ancestor: SchedContext): boolean {
    return this.parent !== undefined &&
      (this.parent === ancestor || this.parent.descendsFrom(ancestor));
  }

  /** Time used under the old terms still counts under the new, so this gains nobody time. */
  configure(budget: number, period: number, extraRefills: number | undefined, now: number): void {
    this.collect(now);
    for (const refill of this.refills) refill.time += period - this.period;
    this.budget = budget;
    this.period = period;
    if (extraRefills !== undefined) this.maxRefills = extraRefills + 1;
    if (this.isTimeSlice) this.refills = [];
    while (this.refills.length > this.maxRefills) this.#mergeClosest();
    this.available = this.refills.reduce((left, { amount }) => left - amount, budget);
  }

  /** Takes in the refills that are due, and returns their sum. */
  collect(now: number): number {
    let sum = 0;
    while (this.refills.length > 0 && this.refills[0]!.time <= now) {
      sum += this.refills.shift()!.amount;
    }
    this.available += sum;
    return sum;
  }

  charge(start: number, used: number): void {
    this.consumed += used;
    this.total += used;
    this.available -= used;
    if (this.isTimeSlice) return;
    let time = start + this.period;
    // The host may stall, or a worker may be stuck in a built-in, past the end of the budget. The
    // context then waits longer for its refill, so that its share of the core stays the same.
    const overrun = Math.min(used, -this.available);
    if (overrun > EXCUSED_OVERRUN && this.budget > 0) {
      time += Math.ceil(overrun * this.period / this.budget);
    }
    this.#addRefill(time, used);
  }

  /** Gives up what is available. It comes back with the next refill. */
  forfeit(now: number): void {
    if (this.available <= 0) return;
    if (this.refills.length > 0) this.refills[0]!.amount += this.available;
    else this.#addRefill(now + this.period, this.available);
    this.available = 0;
  }

  #addRefill(time: number, amount: number): void {
    const last = this.refills.at(-1);
    if (last && last.time + last.amount >= time) last.amount += amount;
    else if (this.refills.push({ time, amount }) > this.maxRefills) this.#mergeClosest();
  }

  /** When it next has enough to run on. */
  readyAt(): number {
    if (this.budget === 0) return Infinity;
    let { available } = this;
    if (available >= MIN_BUDGET || this.isTimeSlice) return 0;
    return this.refills.find(({ amount }) => (available += amount) >= MIN_BUDGET)!.time;
  }

  takeConsumed(): number {
    const { consumed } = this;
    this.consumed = 0;
    return consumed;
  }

  #mergeClosest(): void {
    const { refills } = this;
    let best = 0, bestGap = Infinity;
    for (let index = 0; index + 1 < refills.length; index++) {
      const gap = refills[index + 1]!.time - refills[index]!.time - refills[index]!.amount;
      if (gap >= bestGap) continue;
      best = index;
      bestGap = gap;
    }
    // The merged refill is spent from its start, so its later part is still not spent too soon.
    refills[best]!.time += Math.max(0, bestGap);
    refills[best]!.amount += refills[best + 1]!.amount;
    // A busy server comes here at every call, and `splice` is several times slower.
    for (let index = best + 2; index < refills.length; index++) {
      refills[index - 1] = refills[index]!;
    }
    refills.pop();
  }
}
