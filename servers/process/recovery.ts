// Going on after a crash. The records are those of the last whole turn, and the calls that were
// held come again. Work that was half done is undone here, so that its call can start afresh.

import { abandon, endThread } from "./exit.ts";
import { watchTimer } from "./interval_timer.ts";
import { destroySpace, discardImage } from "./loading/loader.ts";
import type { Manager } from "./manager.ts";
import { releaseLocksOfDead } from "./robust_list.ts";
import type { Chore } from "./state.ts";

function redo(manager: Manager, chore: Chore): void {
  manager.state.chores.delete(chore);
  switch (chore.kind) {
    case "handle":
      return manager.errand(manager.file.later.release({ handle: chore.handle }));
    case "space":
      return destroySpace(manager, chore.space);
    case "image":
      return discardImage(manager, chore.image);
    case "locks":
      releaseLocksOfDead(manager, chore.memory, chore.holders);
      chore.memory.users--;
  }
}

export function recover(manager: Manager): void {
  const { state, table } = manager;
  for (const chore of [...state.chores]) redo(manager, chore);
  for (const process of [...table.processes.values()].filter(({ ended }) => !ended)) {
    // One that starts with the machine is simply loaded again.
    const own = process === state.first || state.startups.values().some((one) => one === process);
    if (!own && !process.threads.values().some(({ started }) => started)) abandon(manager, process);
    for (const thread of process.threads) {
      if (!thread.started) endThread(manager, thread);
      else if (manager.kernel.status(thread.kernel).waitsFor.endsWith("(futex)")) {
        manager.futexes.forgotten.add(thread.tid);
      }
    }
    for (const timer of process.timers.values()) watchTimer(manager, timer);
  }
}
