// What the host asks about the programs that start with the machine, to reload and to measure them,
// and what the root server asks for a server's timeout policy.

import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { ProcessControl } from "../../../libsos/protocol/process.ts";
import type { Manager } from "../manager.ts";
import { pagesOf } from "../records/listing.ts";
import { type Process, shellStatus } from "../records/records.ts";
import { sendSignal } from "../signals/send.ts";
import { Code, infoOf } from "../signals/signal.ts";
import { SECOND } from "../support/bytes.ts";
import { noSuchProcess } from "../support/failures.ts";
import { kill } from "./exit.ts";
import { supervise } from "./startup.ts";

type Method =
  | "stopService"
  | "startService"
  | "awaitService"
  | "serviceUsage"
  | "serviceOf"
  | "killClient"
  | "extendBudget";

/** How long a program gets to end by itself after SIGTERM. */
const MAX_STOP_TIME = 2 * SECOND;

/** Waits for a process's end, for at most `nanoseconds`. */
async function awaitEnd(manager: Manager, process: Process, nanoseconds: number): Promise<void> {
  const deadline = manager.now() + nanoseconds;
  while (!process.ended && manager.now() < deadline) {
    const { promise, resolve } = Promise.withResolvers<void>();
    const alarm = manager.alarms.at(deadline, resolve);
    process.watchers.add(resolve);
    await promise;
    process.watchers.delete(resolve);
    manager.alarms.cancel(alarm);
  }
}

export function serviceHandlers(
  manager: Manager,
): Pick<Handlers<typeof ProcessControl.methods>, Method> {
  const { state, table } = manager;
  const processesOf = (index: number | undefined): Process[] =>
    [...table.processes.values()].filter(({ settings: { bounds, namespace }, ended }) =>
      bounds.service === index && !namespace && !ended
    );

  return {
    async stopService({ index }) {
      const process = state.startups.get(index);
      // Its supervisor then leaves it alone.
      state.startups.delete(index);
      if (process) {
        sendSignal(manager, process, infoOf(Signal.SIGTERM, Code.kernel));
        await awaitEnd(manager, process, MAX_STOP_TIME);
      }
      for (const left of processesOf(index)) kill(manager, left);
      await manager.settled();
    },

    async startService({ index }) {
      if (!manager.config.startup?.[index]) noSuchProcess();
      if (state.first?.ended) throw new Failure(Errno.EPIPE, "the machine is powering off");
      return { pid: (await supervise(manager, index)).pid };
    },

    async awaitService({ index, pid, nanoseconds }) {
      const process = state.startups.get(index);
      // Only one that has failed is replaced by its supervisor.
      if (process?.pid !== pid) return { status: 1 };
      await awaitEnd(manager, process, nanoseconds);
      return { status: process.ended && shellStatus(process.ended) };
    },

    serviceUsage: ({ index }) => ({
      restarts: index === undefined ? 0 : state.startupRestarts.get(index) ?? 0,
      pages: processesOf(index).reduce((sum, process) => sum + pagesOf(manager, process), 0),
    }),

    serviceOf({ thread }) {
      const { bounds, namespace } = table.thread(thread).process.settings;
      return namespace ? noSuchProcess() : { index: bounds.service };
    },

    killClient({ thread, server }) {
      const { process } = table.thread(thread);
      manager.say(`${process.name} (pid ${process.pid}) killed: its budget ran out in ${server}`);
      kill(manager, process);
    },

    extendBudget: ({ thread, step }) =>
      manager.scheduler.extend(table.thread(thread).process, step),
  };
}
