// Hides from a namespace every process outside it.
//
// Before a handler sees a request, each id in it that names an outsider is replaced by one that
// names nothing. So the handler answers exactly as it would if there were no such process.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Service } from "../../../libsos/ipc/handlers.ts";
import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";
import { PID_LIMIT } from "../records/table.ts";
import { canSee } from "./namespace.ts";

/** The fields of requests that name a process, a thread or a group. */
const ID_FIELDS = ["pid", "tid", "who", "group"];

/** Whether `id`, or its negative, names something that `asker` must not see. */
function isHidden({ table }: Manager, asker: Process, id: number): boolean {
  id = Math.abs(id);
  const named = table.processes.get(id) ?? table.threads.get(id)?.process ??
    table.groups.get(id)?.values().next().value;
  return named !== undefined && !canSee(asker, named);
}

/** The same service, for a protocol that programs call. */
export function hidingOutsiders(manager: Manager, { protocol, handlers }: Service): Service {
  const wrapped = Object.entries(handlers).map(([name, handler]) => {
    const fields = ID_FIELDS.filter((field) => field in protocol.methods[name]!.request);
    if (fields.length === 0) return [name, handler];
    return [name, (request: Record<string, number | undefined>, caller: Caller) => {
      for (const field of manager.state.namespaces.size > 0 ? fields : []) {
        const id = request[field];
        if (id && isHidden(manager, manager.processOf(caller), id)) {
          request[field] = Math.sign(id) * PID_LIMIT;
        }
      }
      return handler(request as never, caller);
    }];
  });
  return { protocol, handlers: Object.fromEntries(wrapped) };
}
