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
// A refill that follows the use comes too late for a periodic task whose last job was preempted. So
// a context may have fixed releases, one period apart. All its time then comes back at the next one.
//
// Children that run side by side could spend a refill faster than it was used, and so too early.
// Their parent's time therefore comes back one period after the end of its use.
//
// This file is the arithmetic, and touches no thread. donation.ts decides who runs on a context.

import { MIN_BUDGET } from "../../libsos/abi/objects.ts";
import type { Capability } from "../objects/capability.ts";
import type { Core } from "../core.ts";
import { BaseObject } from "../objects/base_object.ts";
import type { Endpoint, Notification } from "../objects/objects.ts";
import type { ProxySender } from "../objects/sender.ts";
import type { Thread } from "../objects/thread.ts";
import { DonationChain } from "./donation_chain.ts";

export interface Refill {
  time: number;
  amount: number;
}

/** Charging walks up the ancestors, so contexts nest only so deep. */
export const MAX_DEPTH = 8;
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
  // @bound MAX_EXTRA_REFILLS + 2: for a moment there is one too many
  refills: Refill[] = [];
  /** The time used since that was last asked for. */
  consumed = 0;
  /** The time used in all. */
  total = 0;
  /** The time that servers have spent on its calls, on contexts of their own. */
  served = 0;

  /** Set if it has fixed releases. See `SchedControl.setReleases`. */
  firstRelease: number | undefined;
  /** The release of the job that is in hand or is waited for. */
  jobRelease: number | undefined;

  /** See `SchedControl.keepPlace`. `turn` is undefined while its thread waits for one. */
  callsPerTurn = 0;
  turn: { ends: number; callsLeft: number } | undefined;

  /** Also charged for this context's time. */
  // @bound MAX_DEPTH
  parent: SchedContext | undefined;
  readonly children: Set<SchedContext> = new Set();
  /** When the time ended that its children were last charged for, and whether any overlapped. */
  childrenRanUntil = 0;
  hasParallelChildren = false;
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
  readonly chain: DonationChain = new DonationChain();
  /** Its user: the thread that runs on it now. Only `updateUser` in donation.ts sets this. */
  thread: Thread | undefined;

  constructor(public core: Core) {
    super();
  }

  get isTimeSlice(): boolean {
    return this.budget === this.period && this.firstRelease === undefined;
  }

  // @depth MAX_DEPTH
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
    if (period === 0) this.firstRelease = undefined;
    if (extraRefills !== undefined) this.maxRefills = extraRefills + 1;
    if (this.isTimeSlice) this.refills = [];
    // @bound MAX_EXTRA_REFILLS
    while (this.refills.length > this.maxRefills) this.#mergeClosest();
    this.available = this.refills.reduce((left, { amount }) => left - amount, budget);
  }

  /** Takes in the refills that are due, and returns their sum. */
  collect(now: number): number {
    const { refills } = this;
    let due = 0, sum = 0;
    // @bound MAX_EXTRA_REFILLS + 1
    while (due < refills.length && refills[due]!.time <= now) sum += refills[due++]!.amount;
    if (due === 1) refills.shift();
    else if (due > 1) refills.splice(0, due);
    this.available += sum;
    return sum;
  }

  /** To be called before it is charged for a child's run from `start` to `end`. */
  noteChildRun(start: number, end: number): void {
    const overlaps = start < this.childrenRanUntil;
    this.childrenRanUntil = end;
    if (!overlaps || this.hasParallelChildren || this.isTimeSlice) return;
    if (this.firstRelease !== undefined) return;
    this.hasParallelChildren = true;
    for (const refill of this.refills) refill.time += this.budget;
    // Some of what is available has come back by the other rule.
    if (this.total >= this.budget) this.forfeit(end);
  }

  charge(start: number, used: number): void {
    // The host may stall, or a worker may be stuck in a built-in, past the end of the budget. The
    // context then waits longer for its refill, so that its share of the core stays the same.
    const overrun = Math.min(used, used - this.available);
    this.#spend(start, used, overrun > EXCUSED_OVERRUN ? overrun : 0);
  }

  /** Charges a server's time. The server goes on past the end of the budget, which runs up a debt. */
  chargeForServer(start: number, used: number): void {
    this.#spend(start, used, Math.max(0, used - this.available));
  }

  #spend(start: number, used: number, debt: number): void {
    this.consumed += used;
    this.total += used;
    this.available -= used;
    if (this.isTimeSlice) return;
    const delay = debt > 0 && this.budget > 0 ? Math.ceil(debt * this.period / this.budget) : 0;
    if (this.hasParallelChildren) start = Math.max(start, this.childrenRanUntil);
    if (this.firstRelease === undefined) return this.#addRefill(start + this.period + delay, used);
    const release = this.releaseAfter(start + delay);
    const before = Math.min(used, release - start);
    this.#addRefill(release, before);
    if (used > before) this.#addRefill(release + this.period, used - before);
  }

  /** The first of its fixed releases after `time`. They also go back from the first job's. */
  releaseAfter(time: number): number {
    const { firstRelease: first = 0, period } = this;
    return first + (Math.floor((time - first) / period) + 1) * period;
  }

  /** Ends the job in hand, and returns the release of the next. A late job moves no release. */
  endJob(now: number): number {
    if (this.jobRelease !== undefined) return this.jobRelease += this.period;
    // The first job is released once all that the program used in starting has come back.
    const lastRefill = this.refills.at(-1)?.time ?? 0;
    return this.jobRelease = Math.max(this.firstRelease!, this.releaseAfter(now), lastRefill);
  }

  /** Gives up all of its time until `release`. */
  forfeitUntil(release: number): void {
    this.collect(release);
    const amount = this.available;
    if (amount <= 0) return;
    this.available = 0;
    this.refills.unshift({ time: release, amount });
    if (this.refills.length > this.maxRefills) this.#mergeClosest();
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
    // A fixed release is kept exactly, even if the refill before it is as long as a period.
    const reach = this.firstRelease === undefined && !this.hasParallelChildren ? last?.amount : 0;
    if (last && last.time + reach! >= time) last.amount += amount;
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
    let best = 0, bestGap = 0, leastLoss = Infinity;
    for (let index = 0; index < refills.length - 1; index++) {
      const { time, amount } = refills[index]!;
      const gap = refills[index + 1]!.time - time - (this.hasParallelChildren ? 0 : amount);
      // With parallel children even use without a break is delayed, so the pieces are kept even.
      const loss = this.hasParallelChildren ? gap * amount : gap;
      if (loss >= leastLoss) continue;
      leastLoss = loss;
      best = index;
      bestGap = gap;
    }
    // The merged refill is spent from its start, so its later part is still not spent too soon.
    refills[best]!.time += Math.max(0, bestGap);
    refills[best]!.amount += refills[best + 1]!.amount;
    // A busy server comes here at every call, and `splice` is several times slower.
    // @bound MAX_EXTRA_REFILLS
    for (let index = best + 2; index < refills.length; index++) {
      refills[index - 1] = refills[index]!;
    }
    refills.pop();
  }
}
