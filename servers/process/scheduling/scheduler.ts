// The scheduling policy: which priority, core and budget a thread gets.
//
// Every thread has a context of its own whose budget equals its period, which makes it a time
// slice; weights.ts says how long. A budget belongs to a *group*: a parent context that the threads
// of a process and of all its descendants are charged to, so that forking and starting threads gain
// no time. Groups nest.
//
//   group 5ms/10ms ─┬─ thread
//                   └─ group 1ms/10ms ─┬─ thread
//                                      └─ thread

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { KernelObjects } from "../lifecycle/kernel_objects.ts";
import type { Process, Thread } from "../records/records.ts";
import { kept } from "../recovery/kept.ts";
import type { State } from "../recovery/state.ts";
import { MICROSECOND } from "../support/bytes.ts";
import { TIME_SLICE, weightOf, Weights } from "./weights.ts";

/** Of every program for which the system's description gives none. */
export const NORMAL_PRIORITY = 100;
/** Of the interactive shell, which must answer whatever its jobs do. */
export const SHELL_PRIORITY = 145;
const MIN_BUDGET = 10 * MICROSECOND;
const GROUP_REFILLS = 16;
const MAX_GROUP_DEPTH = 6;

export interface Budget {
  budget: number;
  period: number;
}

export interface BudgetGroup extends Budget {
  readonly context: CapPointer;
  /** The process that it was made for. */
  readonly owner: Process;
  parent: BudgetGroup | undefined;
  /** The processes and groups directly below it. */
  users: number;
  /** Its budget as it was set, once `extend` has added to that. */
  unextended?: number | undefined;
}

export function* ancestry(group: BudgetGroup | undefined): Generator<BudgetGroup> {
  for (; group; group = group.parent) yield group;
}

export class Scheduler {
  readonly allCores: number;
  /** The number of threads on each core. */
  readonly #load: number[];
  /** By priority. */
  readonly #weights = new Map<number, Weights>();

  constructor(
    private readonly kernel: KernelObjects,
    cores: number,
    private readonly state: State,
  ) {
    this.#load = Array<number>(cores).fill(0);
    this.allCores = 2 ** cores - 1;
    for (const { core, priority, weight } of state.table.threads.values()) {
      this.#load[core]!++;
      this.#weightsAt(priority).count(weight, 1);
    }
    for (const weights of this.#weights.values()) weights.rescale();
  }

  /** A process's own priority, without any that its threads inherit through a lock. */
  priorityOf(process: Process): number {
    if (process === this.state.shell) return SHELL_PRIORITY;
    return process.settings.bounds.priority ?? NORMAL_PRIORITY;
  }

  sliceOf({ priority, weight }: Thread): number {
    return Math.round(weight * this.#weightsAt(priority).scale);
  }

  /** Gives a new thread its time, on the allowed core that has the fewest threads. */
  admit(thread: Thread): void {
    thread.affinity &= this.#allowedCores(thread.process);
    thread.core = this.#emptiest(thread);
    this.#load[thread.core]!++;
    this.#enter(thread, this.priorityOf(thread.process), weightOf(thread));
    this.kernel.setPriority(thread.kernel, thread.priority, true);
    // Otherwise a thread that makes many calls would get one call for each slice of a spinner.
    this.kernel.keepPlace(thread.core, thread.kernel);
  }

  /** Call it once the thread has left the table. */
  dismiss({ core, priority, weight }: Thread): void {
    this.#load[core]!--;
    this.#weightsAt(priority).count(weight, -1);
    this.#rescale(priority);
  }

  /**
   * Gives a thread the highest priority and the greatest weight among its own and those of the
   * threads that wait for its locks. A change passes on to the owner that it waits for in turn.
   */
  update(first: Thread): void {
    for (let thread: Thread | undefined = first; thread && !thread.ended; thread = thread.lendsTo) {
      let [priority, weight] = [this.priorityOf(thread.process), weightOf(thread)];
      for (const lender of thread.lenders) {
        priority = Math.max(priority, lender.priority);
        weight = Math.max(weight, lender.weight);
      }
      const former = thread.priority;
      if (priority === former && weight === thread.weight) return;
      this.#weightsAt(former).count(thread.weight, -1);
      this.#enter(thread, priority, weight);
      if (priority === former) continue;
      this.#rescale(former);
      this.kernel.setPriority(thread.kernel, priority, false);
    }
  }

  setAffinity(thread: Thread, affinity: number): void {
    affinity &= this.#allowedCores(thread.process);
    if (affinity === 0) throw new Failure(Errno.EINVAL, "the system keeps it on another core");
    thread.affinity = affinity;
    if (!(affinity & (1 << thread.core))) this.move(thread, this.#emptiest(thread));
  }

  move(thread: Thread, core: number): void {
    this.#load[thread.core]!--;
    this.#load[core]!++;
    thread.core = core;
    this.#configure(thread);
  }

  /** Charges a process to `group` from now on, and no longer to the one that it had. */
  join(process: Process, group: BudgetGroup | undefined): void {
    const former = process.budgetGroup;
    process.budgetGroup = group;
    if (group) group.users++;
    for (const thread of process.threads) this.#configure(thread);
    this.#release(former);
  }

  /** `asker` may not loosen a group that it is charged to itself. */
  setBudget(process: Process, wanted: Budget, asker?: Process): BudgetGroup {
    if (wanted.budget < MIN_BUDGET || wanted.budget > wanted.period) {
      throw new Failure(Errno.EINVAL, "a budget is at least 10us, and at most its period");
    }
    const own = process.budgetGroup?.owner === process ? process.budgetGroup : undefined;
    if (!own) return this.#nest(process, wanted);
    const looser = wanted.budget > own.budget ||
      wanted.budget / wanted.period > own.budget / own.period;
    const bound = asker !== this.state.shell && [...ancestry(asker?.budgetGroup)].includes(own);
    if (looser && bound) throw new Failure(Errno.EPERM, "a process cannot raise its own budget");
    this.#configureGroup({ ...own, ...wanted });
    return Object.assign(own, wanted, { unextended: undefined });
  }

  /** Makes `group` that of the task at `service` in `startup`. The host knows it by its badge. */
  makePeriodic(group: BudgetGroup, firstRelease: number, service: number): void {
    this.#configureGroup(group, service + 1);
    this.kernel.setReleases(group.context, firstRelease);
  }

  /** Adds `step` to each budget that a process is under, up to twice what that was set to. */
  extend(process: Process, step: number): void {
    for (const group of ancestry(process.budgetGroup)) {
      group.unextended ??= group.budget;
      group.budget = Math.min(group.budget + step, 2 * group.unextended, group.period);
      this.#configureGroup(group);
    }
  }

  /** The group of this process alone, which is made without a limit if it has none. */
  ownBudgetGroup(process: Process): BudgetGroup {
    if (process.budgetGroup?.owner === process) return process.budgetGroup;
    return this.#nest(process, { budget: TIME_SLICE, period: TIME_SLICE });
  }

  /** The tightest budget that a process is under, or else its time slice. */
  budgetOf(process: Process): Budget {
    let [budget, period] = [TIME_SLICE, TIME_SLICE];
    for (const group of ancestry(process.budgetGroup)) {
      if (group.budget / group.period < budget / period) ({ budget, period } = group);
    }
    return { budget, period };
  }

  /** Puts a new group between a process, with its descendants, and the group that it has. */
  #nest(process: Process, { budget, period }: Budget): BudgetGroup {
    const parent = process.budgetGroup;
    if ([...ancestry(parent)].length >= MAX_GROUP_DEPTH) {
      throw new Failure(Errno.EAGAIN, `budgets nest ${MAX_GROUP_DEPTH} deep at most`);
    }
    const context = this.kernel.make("context");
    const group: BudgetGroup = kept({ context, owner: process, budget, period, parent, users: 0 });
    this.#configureGroup(group);
    if (parent) parent.users++;
    const family = [process];
    for (const member of family) {
      if (member.ended) continue;
      family.push(...member.children);
      const inner = [...ancestry(member.budgetGroup)].find((inner) => inner.parent === parent);
      if (member.budgetGroup === parent) this.join(member, group);
      else if (inner && inner !== group) {
        inner.parent = group;
        group.users++;
        this.#configureGroup(inner);
        this.#release(parent);
      }
    }
    return group;
  }

  #release(group: BudgetGroup | undefined): void {
    for (; group && --group.users === 0; group = group.parent) this.kernel.delete(group.context);
  }

  /** As a mask. */
  #allowedCores({ settings: { bounds: { core } } }: Process): number {
    return core === undefined ? -1 : 1 << core;
  }

  #emptiest({ affinity }: Thread): number {
    const allowed = [...this.#load.keys()].filter((core) => affinity & (1 << core));
    return allowed.reduce((best, core) => this.#load[core]! < this.#load[best]! ? core : best);
  }

  #weightsAt(priority: number): Weights {
    if (!this.#weights.has(priority)) this.#weights.set(priority, new Weights());
    return this.#weights.get(priority)!;
  }

  #enter(thread: Thread, priority: number, weight: number): void {
    thread.priority = priority;
    thread.weight = weight;
    this.#weightsAt(priority).count(weight, 1);
    if (!this.#rescale(priority)) this.#configure(thread);
  }

  /** Gives all threads of a priority new slices if they need them, and says whether they did. */
  #rescale(priority: number): boolean {
    if (!this.#weightsAt(priority).rescale()) return false;
    for (const thread of this.state.table.threads.values()) {
      if (thread.priority === priority) this.#configure(thread);
    }
    return true;
  }

  #configure(thread: Thread): void {
    const slice = this.sliceOf(thread);
    this.kernel.configureContext(thread.core, {
      context: thread.kernel.context,
      budget: slice,
      period: slice,
      parent: thread.process.budgetGroup?.context,
    });
  }

  #configureGroup({ context, budget, period, parent }: BudgetGroup, badge?: number): void {
    const setup = { context, budget, period, badge, extraRefills: GROUP_REFILLS };
    this.kernel.configureContext(0, { ...setup, parent: parent?.context });
  }
}
