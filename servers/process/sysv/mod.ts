// System V IPC. The manager serves it because it knows the users, the signals and the exits.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import { handle, type Service } from "../../../libsos/ipc/handlers.ts";
import { ProcessSysv } from "../../../libsos/protocol/process_sysv.ts";
import type { Manager } from "../manager.ts";
import { queueCalls } from "./queues.ts";
import { sysvOf, type SysvState } from "./records.ts";
import { segmentCalls } from "./segments.ts";
import { semaphoreCalls } from "./semaphores.ts";

/** Passes each call to handlers that know only the objects of the caller's namespace. */
export function sysvService(manager: Manager): Service {
  const services = new WeakMap<SysvState, Service>();

  function serviceFor(caller: Caller): Service {
    const sysv = sysvOf(manager, manager.processOf(caller));
    const service = services.get(sysv) ?? handle(ProcessSysv, {
      ...queueCalls(manager, sysv),
      ...semaphoreCalls(manager, sysv),
      ...segmentCalls(manager, sysv),
    });
    services.set(sysv, service);
    return service;
  }

  const handlers = Object.keys(ProcessSysv.methods).map((name) => [
    name,
    (request: never, caller: Caller) => serviceFor(caller).handlers[name]!(request, caller),
  ]);
  return { protocol: ProcessSysv, handlers: Object.fromEntries(handlers) };
}
