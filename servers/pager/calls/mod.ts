// The handlers of every protocol that the pager serves.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import { handle, type Service } from "../../../libsos/ipc/handlers.ts";
import {
  Pager,
  PagerControl,
  PagerFaults,
  PagerFiles,
  PagerLinux,
  PagerSegments,
  PagerSos,
  PagerSpaces,
} from "../../../libsos/protocol/pager.ts";
import type { Answers, Journal } from "../recovery/journal.ts";
import type { Memory } from "../memory.ts";
import { controlCalls } from "./control.ts";
import { faultCalls } from "./faults.ts";
import { fileCalls } from "./files.ts";
import { adviceCalls } from "./linux_advise.ts";
import { lockCalls } from "./linux_lock.ts";
import { mapCalls } from "./linux_map.ts";
import { nativeCalls, sosCalls } from "./native.ts";
import { detachCalls, segmentCalls } from "./segments.ts";
import { spaceCalls } from "./spaces.ts";

/**
 * Makes a service's calls take effect once, though a restart delivers them again. A handler that
 * waits must be harmless to repeat, or record its answer itself.
 */
function once({ protocol, handlers }: Service, journal: Journal, earlier: Answers): Service {
  const wrapped = Object.entries(handlers).map(([name, handler]) => [
    name,
    (request: never, caller: Caller): unknown => {
      const answer = earlier.get(caller.serial);
      if (answer) return answer;
      const { changes } = journal;
      const reply = handler(request, caller);
      if (journal.changes === changes || reply instanceof Promise) return reply;
      return journal.answer(caller.serial, reply ?? {});
    },
  ]);
  return { protocol, handlers: Object.fromEntries(wrapped) };
}

export function services(memory: Memory, earlier: Answers): Service[] {
  const calls = [
    handle(PagerControl, controlCalls(memory)),
    handle(PagerFiles, fileCalls(memory)),
    handle(PagerSpaces, spaceCalls(memory)),
    handle(PagerSegments, segmentCalls(memory)),
    handle(Pager, nativeCalls(memory)),
    handle(PagerSos, sosCalls(memory)),
    handle(PagerLinux, {
      ...mapCalls(memory),
      ...lockCalls(memory),
      ...adviceCalls(memory),
      ...detachCalls(memory),
    }),
  ].map((service) => once(service, memory.journal, earlier));
  return [handle(PagerFaults, faultCalls(memory)), ...calls];
}
