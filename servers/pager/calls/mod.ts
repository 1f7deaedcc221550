// The handlers of every protocol that the pager serves.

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

/** A handler that waits must be harmless to repeat, or record its answer with `journal.answer`. */
export function services(memory: Memory): Service[] {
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
  ].map((service) => memory.journal.calls.exactlyOnce(service));
  return [handle(PagerFaults, faultCalls(memory)), ...calls];
}
