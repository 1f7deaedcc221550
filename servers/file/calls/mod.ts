// The protocols that the file server serves, and the files that hold their handlers.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import { handle, type Service } from "../../../libsos/ipc/handlers.ts";
import { FileControl, FileLinux, FileSos, SYSTEM_CLIENT } from "../../../libsos/protocol/file.ts";
import { Names } from "../../../libsos/protocol/network.ts";
import { FileNamespaces } from "../../../libsos/protocol/sandbox/namespaces.ts";
import { SocketBatches } from "../../../libsos/protocol/sockets/batches.ts";
import { batchCalls } from "../internet/batches.ts";
import { allSocketCalls, hostNameCalls } from "../internet/calls.ts";
import { namespaceCalls } from "../namespaces/calls.ts";
import { exactlyOnce } from "./call.ts";
import { attributeCalls } from "./attributes.ts";
import { controlCalls } from "./control.ts";
import { copyCalls } from "./copying.ts";
import { descriptorCalls } from "./descriptors.ts";
import { eventCalls } from "./events.ts";
import { lockCalls } from "./locking.ts";
import { nameCalls } from "./names.ts";
import { pollCalls } from "./polling.ts";
import { sosCalls } from "./sos.ts";
import { transferCalls } from "./transfers.ts";
import { watchCalls } from "./watching.ts";
import type { State } from "../state.ts";

export function services(state: State): Service[] {
  const byBadge = ({ badge }: Caller): number => badge;
  const linuxCalls = {
    ...descriptorCalls,
    ...lockCalls,
    ...transferCalls,
    ...copyCalls,
    ...attributeCalls,
    ...nameCalls,
    ...eventCalls,
    ...pollCalls,
    ...allSocketCalls,
    ...watchCalls,
  };
  return [
    handle(FileControl, exactlyOnce(state, FileControl, controlCalls, () => SYSTEM_CLIENT)),
    handle(FileNamespaces, exactlyOnce(state, FileNamespaces, namespaceCalls, () => SYSTEM_CLIENT)),
    handle(FileLinux, exactlyOnce(state, FileLinux, linuxCalls, byBadge)),
    handle(FileSos, exactlyOnce(state, FileSos, sosCalls, byBadge)),
    handle(Names, exactlyOnce(state, Names, hostNameCalls, byBadge)),
    handle(SocketBatches, exactlyOnce(state, SocketBatches, batchCalls, byBadge)),
  ];
}
