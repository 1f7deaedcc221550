// The three protocols that the file server serves, and the files that hold their handlers.

import type { Caller } from "../../libsos/ipc/caller.ts";
import { handle, type Service } from "../../libsos/ipc/handlers.ts";
import { FileControl, FileLinux, FileSos, SYSTEM_CLIENT } from "../../libsos/protocol/file.ts";
import { exactlyOnce } from "./call.ts";
import { attributeCalls } from "./calls/attributes.ts";
import { controlCalls } from "./calls/control.ts";
import { copyCalls } from "./calls/copying.ts";
import { descriptorCalls } from "./calls/descriptors.ts";
import { eventCalls } from "./calls/events.ts";
import { nameCalls } from "./calls/names.ts";
import { pollCalls } from "./calls/polling.ts";
import { socketCalls } from "./calls/sockets.ts";
import { sosCalls } from "./calls/sos.ts";
import { transferCalls } from "./calls/transfers.ts";
import { watchCalls } from "./calls/watching.ts";
import type { State } from "./state.ts";

export function services(state: State): Service[] {
  const byBadge = ({ badge }: Caller): number => badge;
  const linuxCalls = {
    ...descriptorCalls,
    ...transferCalls,
    ...copyCalls,
    ...attributeCalls,
    ...nameCalls,
    ...eventCalls,
    ...pollCalls,
    ...socketCalls,
    ...watchCalls,
  };
  return [
    handle(FileControl, exactlyOnce(state, FileControl, controlCalls, () => SYSTEM_CLIENT)),
    handle(FileLinux, exactlyOnce(state, FileLinux, linuxCalls, byBadge)),
    handle(FileSos, exactlyOnce(state, FileSos, sosCalls, byBadge)),
  ];
}
