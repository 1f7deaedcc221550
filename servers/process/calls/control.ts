// What the other servers ask of the manager.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { ProcessControl } from "../../../libsos/protocol/process.ts";
import { kill } from "../lifecycle/exit.ts";
import { processAt } from "../lifecycle/pidfds.ts";
import { serviceHandlers } from "../lifecycle/services.ts";
import type { Manager } from "../manager.ts";
import { isPrivileged } from "../records/permissions.ts";
import { shellStatus } from "../records/records.ts";
import { parentPid } from "../records/table.ts";
import { cpuClock, cpuTime } from "../records/usage.ts";
import { signalReadingHandlers } from "../signals/reading.ts";
import { sendSignal, signalGroup } from "../signals/send.ts";
import { Code, infoOf } from "../signals/signal.ts";
import { terminalHandlers } from "../signals/terminals.ts";
import { block, changeOf } from "../support/blocking.ts";
import { noSuchProcess } from "../support/failures.ts";
import { procHandlers } from "./proc.ts";

export function controlHandlers(manager: Manager): Handlers<typeof ProcessControl.methods> {
  const { table } = manager;
  return {
    ...terminalHandlers(manager),
    ...signalReadingHandlers(manager),
    ...procHandlers(manager),
    ...serviceHandlers(manager),

    signal({ pid, signal }) {
      const process = table.living(pid);
      if (signal !== 0) sendSignal(manager, process, infoOf(signal, Code.user, pid));
    },

    signalGroup({ group, signal }) {
      group ||= manager.state.first?.group ?? 0;
      if (!table.groups.has(group)) noSuchProcess();
      if (signal !== 0) signalGroup(manager, group, signal);
    },

    killSpace({ space, reason }) {
      for (const process of [...table.processes.values()]) {
        if (process.memory?.space !== space) continue;
        manager.say(`${process.name} (pid ${process.pid}) killed: ${reason}`);
        kill(manager, process);
      }
    },

    async ended({ pid }, caller) {
      const process = table.process(pid);
      while (!process.ended) {
        if (caller.cancelled) throw new Failure(Errno.EINTR);
        await block(manager, caller, { reason: `process ${pid}`, until: changeOf(process) });
      }
      const { kind, value } = process.ended;
      return { status: shellStatus(process.ended), signal: kind === "exited" ? 0 : value };
    },

    async pollEnd({ pid, started, wait }, caller) {
      while (true) {
        const process = processAt(manager, pid, started);
        if (!process || process.ended) return { ended: true, collected: !process };
        if (!wait || caller.cancelled) return { ended: false, collected: false };
        await block(manager, caller, { reason: `process ${pid}`, until: changeOf(process) });
      }
    },

    callingThread({ pid, serial }) {
      const { threads } = table.living(pid);
      const thread = threads.values().find(({ kernel }) =>
        manager.kernel.activity(kernel).serial === serial
      );
      return { tid: thread?.tid ?? pid };
    },

    threadCount: ({ pid }) => ({ count: table.living(pid).threads.size }),

    privileged: ({ thread }) => ({ privileged: isPrivileged(table.thread(thread).process) }),

    identify({ pid }) {
      const process = table.process(pid);
      const { group, settings: { session, terminal } } = process;
      return { parent: parentPid(process), group, session, terminal };
    },

    groupSession: ({ group }) => ({ session: table.sessionOf(group) ?? noSuchProcess() }),

    cpuClock: ({ thread, clock }) => ({
      time: cpuTime(manager, cpuClock(manager, table.thread(thread), clock)),
    }),
  };
}
