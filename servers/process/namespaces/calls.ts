// What the host asks of the manager, to run a sandbox's guests.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { HOST_SLOT, type ProcessNamespaces } from "../../../libsos/protocol/sandbox/namespaces.ts";
import { launch } from "../lifecycle/create.ts";
import { abandon, kill } from "../lifecycle/exit.ts";
import { enter, statusOf } from "../lifecycle/startup.ts";
import { ArgumentReader } from "../loading/arguments.ts";
import type { Manager } from "../manager.ts";
import type { Namespace } from "../records/records.ts";
import { processTime } from "../records/usage.ts";
import { kept } from "../recovery/kept.ts";
import { NORMAL_PRIORITY } from "../scheduling/scheduler.ts";
import { encode } from "../support/bytes.ts";
import { noSuchProcess } from "../support/failures.ts";
import { membersOf } from "./namespace.ts";

export function namespaceHandlers(manager: Manager): Handlers<typeof ProcessNamespaces.methods> {
  const { namespaces } = manager.state;
  const firstOf = (id: number) => namespaces.get(id) ?? noSuchProcess();

  function timeOf(id: number): number {
    const namespace = firstOf(id).settings.namespace!;
    return membersOf(manager.table, namespace).reduce(
      (sum, member) => sum + processTime(manager, member) - member.past.time,
      namespace.pastTime,
    );
  }

  return {
    async start({ namespace: id, path, env: packed, memoryLimit, host }, caller) {
      try {
        const env = await new ArgumentReader(caller).packed(packed);
        if (namespaces.has(id)) {
          // The call has come again after a crash. A program that was loading then is gone.
          if (!firstOf(id).ended) return;
          namespaces.delete(id);
        }
        const namespace: Namespace = kept({ id, pastTime: 0, reason: "" });
        const program = { path, args: [], env: [], priority: NORMAL_PRIORITY, memoryLimit };
        const first = enter(manager, program, false, namespace);
        namespaces.set(id, first);
        try {
          await launch(manager, first, { path: encode(path), args: [encode(path)], env });
          // Its thread is resumed only at the end of this turn.
          manager.kernel.lend(first.capabilities ?? noSuchProcess(), host, HOST_SLOT);
        } catch (error) {
          namespaces.delete(id);
          if (!first.ended) abandon(manager, first);
          throw error;
        }
      } finally {
        manager.kernel.delete(host);
      }
    },

    limit({ namespace, share }) {
      const first = firstOf(namespace);
      if (first.ended) throw new Failure(Errno.ESRCH);
      if (share) manager.scheduler.setBudget(first, share);
      return { time: timeOf(namespace) };
    },

    usage: ({ namespace }) => ({ time: timeOf(namespace) }),

    kill: ({ namespace }) => kill(manager, firstOf(namespace)),

    async wait({ namespace }) {
      const first = firstOf(namespace);
      const status = await statusOf(first);
      namespaces.delete(namespace);
      const { reason, pastTime } = first.settings.namespace!;
      return { status, reason, time: pastTime };
    },
  };
}
