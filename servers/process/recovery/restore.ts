// Going on after a crash. The records are those of the last whole turn, and the calls that were
// held come again. Work that was half done is undone here, so that its call can start afresh.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { releaseAbandoned } from "../futex/robust_list.ts";
import { abandon, endThread } from "../lifecycle/exit.ts";
import { destroySpace } from "../loading/loader.ts";
import type { Manager } from "../manager.ts";
import type { Memory, Process } from "../records/records.ts";
import { ancestry } from "../scheduling/scheduler.ts";
import { releaseStraySegments } from "../sysv/segments.ts";
import { watchTimer } from "../time/interval_timer.ts";

function capabilitiesOf({ capabilities, budgetGroup, threads }: Process): CapPointer[] {
  return [
    ...capabilities ? [capabilities.cspace, ...capabilities.lent] : [],
    ...[...ancestry(budgetGroup)].map(({ context }) => context),
    ...[...threads].flatMap(({ kernel }) => Object.values(kernel)),
  ];
}

/** Lets go of all that the manager holds and its records lack. */
function sweep(manager: Manager, given: CapPointer[]): void {
  const { table, state, config } = manager;
  const processes = [...table.processes.values()];
  const memories = [...processes, ...state.abandonedLocks].flatMap(({ memory }): Memory[] =>
    memory ? [memory] : []
  );
  const known = new Set([
    ...given,
    ...processes.flatMap(capabilitiesOf),
    ...memories.map(({ addressSpace }) => addressSpace),
  ]);
  for (const slot of manager.kernel.held()) if (!known.has(slot)) manager.kernel.withdraw(slot);

  const used = new Set(memories.map(({ space }) => space));
  for (let after: number | undefined = 0; after !== undefined;) {
    const { spaces }: { spaces: number[] } = manager.pager.now.spaces({ after });
    for (const space of spaces) if (!used.has(space)) destroySpace(manager, space);
    after = spaces.at(-1);
  }

  manager.file.now.releaseOpened();
  // The lost turn may have made file clients, for as many processes as one turn can start.
  for (let count = 0; count <= (config.startup?.length ?? 0); count++) {
    manager.file.order.destroy({ client: table.nextId() });
  }
}

/** `given` are the capabilities that the manager started with. */
export function recover(manager: Manager, given: CapPointer[]): void {
  const { state, table } = manager;
  sweep(manager, given);
  releaseStraySegments(manager);
  manager.balancer.lookSoon();
  for (const abandoned of state.abandonedLocks) releaseAbandoned(manager, abandoned);
  for (const process of [...table.processes.values()].filter(({ ended }) => !ended)) {
    if (process.memory && process.settings.program.worker) manager.workers++;
    // One that starts with the machine is simply loaded again.
    const own = process === state.first || state.startups.values().some((one) => one === process);
    if (!own && !process.threads.values().some(({ started }) => started)) abandon(manager, process);
    for (const thread of process.threads) {
      if (!thread.started) {
        endThread(manager, thread);
        continue;
      }
      // Whoever waited for its locks lends it a priority again when that call comes again.
      manager.scheduler.update(thread);
      const { method, serial } = manager.kernel.activity(thread.kernel);
      if (method === "futex") manager.futexes.repeated.add(serial);
    }
    for (const timer of process.timers.values()) watchTimer(manager, timer);
  }
}
