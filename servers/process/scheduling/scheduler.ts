// The scheduling policy: which priority, core and budget a thread gets.
//
// Every thread has a context of its own whose budget equals its period, which makes it a time
// slice. A budget is a *share*: a parent context that the threads of a process and of all its
// descendants are charged to, so that forking and starting threads gain no time. Shares nest.
//
//   share 5ms/10ms ─┬─ thread
//                   └─ share 1ms/10ms ─┬─ thread
//                                      └─ thread

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { MICROSECOND, MILLISECOND } from "../calls/bytes.ts";
import { kept } from "../recovery/kept.ts";
import type { KernelObjects } from "../lifecycle/kernel_objects.ts";
import type { Process, Thread } from "../records/records.ts";
import type { State } from "../recovery/state.ts";

export const TIME_SLICE = 4 * MILLISECOND;
/** Of a program whose nice value is 0. Each step of niceness is one priority less. */
export const NORMAL_PRIORITY = 100;
/** Of the shell, which is above any program's however it is niced. */
export const SHELL_PRIORITY = 145;
export const MIN_NICE = -20;
export const MAX_NICE = 19;
const MIN_BUDGET = 10 * MICROSECOND;
const SHARE_REFILLS = 16;
const MAX_SHARE_DEPTH = 6;

export interface Budget {
  budget: number;
  period: number;
}

export interface Share extends Budget {
  readonly context: CapPointer;
  /** The process that it was made for. */
  readonly owner: Process;
  parent: Share | undefined;
  /** The processes and shares directly below it. */
  users: number;
}

export function* ancestry(share: Share | undefined): Generator<Share> {
  for (; share; share = share.parent) yield share;
}

export class Scheduler {
  readonly allCores: number;
  /** The number of threads on each core. */
  readonly #load: number[];

  constructor(
    private readonly kernel: KernelObjects,
    cores: number,
    private readonly state: State,
  ) {
    this.#load = Array<number>(cores).fill(0);
    this.allCores = 2 ** cores - 1;
    for (const { core } of state.table.threads.values()) this.#load[core]!++;
  }

  priorityOf(thread: Thread): number {
    const { priority } = thread.process.own.bounds;
    const given = thread.process === this.state.shell ? SHELL_PRIORITY : priority;
    if (given === undefined) return NORMAL_PRIORITY - thread.nice;
    return Math.max(given - Math.max(thread.nice, 0), 0);
  }

  /** Gives a new thread its time, on the allowed core that has the fewest threads. */
  admit(thread: Thread): void {
    this.#place(thread, this.#emptiest(thread));
    this.kernel.setPriority(thread.kernel, this.priorityOf(thread), true);
  }

  dismiss(thread: Thread): void {
    this.#load[thread.core]!--;
  }

  setAffinity(thread: Thread, affinity: number): void {
    thread.affinity = affinity;
    if (!(affinity & (1 << thread.core))) this.move(thread, this.#emptiest(thread));
  }

  move(thread: Thread, core: number): void {
    this.dismiss(thread);
    this.#place(thread, core);
  }

  setNice(thread: Thread, nice: number): void {
    thread.nice = Math.min(Math.max(nice, MIN_NICE), MAX_NICE);
    this.kernel.setPriority(thread.kernel, this.priorityOf(thread), false);
  }

  /** Charges a process to `share` from now on, and no longer to the one that it had. */
  join(process: Process, share: Share | undefined): void {
    const former = process.share;
    process.share = share;
    if (share) share.users++;
    for (const thread of process.threads) this.#configure(thread);
    this.#release(former);
  }

  /** `asker` may not loosen a share that it is charged to itself. */
  setBudget(process: Process, wanted: Budget, asker?: Process): Share {
    if (wanted.budget < MIN_BUDGET || wanted.budget > wanted.period) {
      throw new Failure(Errno.EINVAL, "a budget is at least 10us, and at most its period");
    }
    const own = process.share?.owner === process ? process.share : undefined;
    if (!own) return this.#nest(process, wanted);
    const looser = wanted.budget > own.budget ||
      wanted.budget / wanted.period > own.budget / own.period;
    const bound = asker !== this.state.shell && [...ancestry(asker?.share)].includes(own);
    if (looser && bound) throw new Failure(Errno.EPERM, "a process cannot raise its own budget");
    this.#configureShare({ ...own, ...wanted });
    return Object.assign(own, wanted);
  }

  /** The share of this process alone, which is made without a limit if it has none. */
  ownShare(process: Process): Share {
    if (process.share?.owner === process) return process.share;
    return this.#nest(process, { budget: TIME_SLICE, period: TIME_SLICE });
  }

  /** The tightest budget that a process is under, or else its time slice. */
  budgetOf(process: Process): Budget {
    let [budget, period] = [TIME_SLICE, TIME_SLICE];
    for (const share of ancestry(process.share)) {
      if (share.budget / share.period < budget / period) ({ budget, period } = share);
    }
    return { budget, period };
  }

  /** Puts a new share between a process, with its descendants, and the share that it has. */
  #nest(process: Process, { budget, period }: Budget): Share {
    const parent = process.share;
    if ([...ancestry(parent)].length >= MAX_SHARE_DEPTH) {
      throw new Failure(Errno.EAGAIN, `budgets nest ${MAX_SHARE_DEPTH} deep at most`);
    }
    const context = this.kernel.make("context");
    const share: Share = kept({ context, owner: process, budget, period, parent, users: 0 });
    this.#configureShare(share);
    if (parent) parent.users++;
    const family = [process];
    for (const member of family) {
      if (member.ended) continue;
      family.push(...member.children);
      const inner = [...ancestry(member.share)].find((inner) => inner.parent === parent);
      if (member.share === parent) this.join(member, share);
      else if (inner && inner !== share) {
        inner.parent = share;
        share.users++;
        this.#configureShare(inner);
        this.#release(parent);
      }
    }
    return share;
  }

  #release(share: Share | undefined): void {
    for (; share && --share.users === 0; share = share.parent) this.kernel.delete(share.context);
  }

  #emptiest({ affinity }: Thread): number {
    const allowed = [...this.#load.keys()].filter((core) => affinity & (1 << core));
    return allowed.reduce((best, core) => this.#load[core]! < this.#load[best]! ? core : best);
  }

  #place(thread: Thread, core: number): void {
    thread.core = core;
    this.#load[core]!++;
    this.#configure(thread);
  }

  #configure({ core, kernel, process }: Thread): void {
    this.kernel.configureContext(core, {
      context: kernel.context,
      budget: TIME_SLICE,
      period: TIME_SLICE,
      parent: process.share?.context,
    });
  }

  #configureShare({ context, budget, period, parent }: Share): void {
    const setup = { context, budget, period, extraRefills: SHARE_REFILLS };
    this.kernel.configureContext(0, { ...setup, parent: parent?.context });
  }
}
