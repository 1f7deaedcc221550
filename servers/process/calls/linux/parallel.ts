// The `prctl` options behind libsos's support for parallel C programs: temporary non-preemption,
// and spawning many children with one fork.

import { MAX_GRACE, PreemptionWords } from "../../../../libsos/abi/dispatcher.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { Layout } from "../../../../libsos/protocol/pager_control.ts";
import { accessTo } from "../../futex/robust_list.ts";
import { start } from "../../lifecycle/create.ts";
import { abandon } from "../../lifecycle/exit.ts";
import { passToProgenitor } from "../../lifecycle/families.ts";
import type { Manager } from "../../manager.ts";
import { ChildEvent, type SpawnPlan, type Thread } from "../../records/records.ts";
import { checkSignal } from "../../signals/send.ts";
import { UNBLOCKABLE } from "../../signals/signal.ts";
import { getWord, ints, viewOf } from "../../support/bytes.ts";
import { invalid } from "../../support/failures.ts";

const GraceAt = { words: 0, limit: 8, end: 16 } as const;
/** `plan_t` in libsos/c/src/spawn.c. */
const PlanAt = {
  count: 0,
  adopted: 4,
  unreported: 8,
  parentSignal: 12,
  pids: 16,
  index: 24,
  mask: 32,
  end: 40,
} as const;
const ALL_EVENTS = Object.values(ChildEvent).reduce((all: number, event) => all | event, 0);

/** Lets the calling thread put off its preemption by threads of its own priority. */
export async function allowGrace(manager: Manager, caller: Caller, request: number): Promise<void> {
  const view = viewOf(await caller.read(request, GraceAt.end));
  const [words, limit] = [getWord(view, GraceAt.words), getWord(view, GraceAt.limit)];
  const { kernel, process } = manager.threadOf(caller);
  // The kernel is told after the answer is settled, so it must have nothing to refuse.
  const placed = words > 0 && words % PreemptionWords.size === 0 && words < Layout.end;
  if (!placed || limit > MAX_GRACE || process.settings.program.worker) invalid();
  const ceiling = manager.scheduler.priorityOf(process);
  manager.kernel.setGrace(kernel, { address: limit === 0 ? 0 : words, limit, ceiling });
}

/** Says what the calling thread's next fork is to make. */
export async function planSpawn(manager: Manager, caller: Caller, request: number): Promise<void> {
  const view = viewOf(await caller.read(request, PlanAt.end));
  const plan: SpawnPlan = {
    count: view.getUint32(PlanAt.count, true),
    adopted: view.getUint32(PlanAt.adopted, true) !== 0,
    unreported: view.getUint32(PlanAt.unreported, true),
    parentSignal: view.getInt32(PlanAt.parentSignal, true),
    pids: getWord(view, PlanAt.pids),
    index: getWord(view, PlanAt.index),
    mask: view.getBigUint64(PlanAt.mask, true) & ~UNBLOCKABLE,
  };
  checkSignal(plan.parentSignal);
  if (plan.count === 0 || plan.unreported & ~ALL_EVENTS) invalid();
  manager.threadOf(caller).spawnPlan = plan;
}

/**
 * Makes all the planned children or none, and returns the first. `fork` makes one, suspended.
 *
 * Each child waits for the pager, so other calls are served in between. None starts before the last
 * exists. A restart therefore takes them all back, and the call comes again with its plan in place.
 */
export async function spawnPlanned(
  manager: Manager,
  caller: Caller,
  fork: () => Promise<Thread>,
): Promise<Thread> {
  const asker = manager.threadOf(caller);
  const plan = asker.spawnPlan!;
  const threads: Thread[] = [];
  try {
    while (threads.length < plan.count) {
      const thread = await fork();
      threads.push(thread);
      if (!thread.ended) await prepareChild(manager, thread, plan, threads.length);
    }
    if (plan.pids !== 0) await caller.write(plan.pids, ints(...threads.map(({ tid }) => tid)));
  } catch (error) {
    for (const { process } of threads) if (!process.ended) abandon(manager, process);
    throw error;
  } finally {
    asker.spawnPlan = undefined;
  }
  for (const thread of threads) start(manager, thread);
  return threads[0]!;
}

async function prepareChild(
  manager: Manager,
  thread: Thread,
  plan: SpawnPlan,
  index: number,
): Promise<void> {
  const child = thread.process;
  if (plan.adopted) passToProgenitor(child);
  child.unreported = plan.unreported;
  child.parentDeathSignal = plan.parentSignal;
  thread.mask = plan.mask;
  await accessTo(manager, child.memory!).write(plan.index, ints(index));
}
