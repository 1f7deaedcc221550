// The process manager's calls about running programs and pidfds.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Notify, Open } from "../../../libsos/linux/file.ts";
import type { FileControl } from "../../../libsos/protocol/file.ts";
import { PidfdFile } from "../events/pidfd.ts";
import type { OpenFile } from "../open/open_file.ts";
import type { State } from "../state.ts";
import { ProcSystem } from "../systems/proc.ts";
import type { CallHandlers } from "./call.ts";
import { installAnonymous } from "./events.ts";

/** As on Linux, the descriptor that `memfd_create` gave does not keep its file from running. */
function isMemfd({ state, entry, flags }: OpenFile): boolean {
  return entry.mount === state.mounts.sharedMemory && entry.removed && !(flags & Open.temporary);
}

/** Only descriptors count. The pager lets go of a mapping a little after its process has ended. */
function isBeingWritten({ openFiles, clients }: State, identity: number): boolean {
  const writes = (file: OpenFile): boolean =>
    file.identity === identity && file.writable && !isMemfd(file);
  return openFiles.all.values().some(writes) &&
    clients.all.values().some(({ descriptors }) =>
      descriptors.values().some(({ file }) => writes(file))
    );
}

export const processCalls = {
  setDumpable: ({ client, dumpable }, { state }) =>
    state.clients.get(client).configure({ undumpable: !dumpable }),

  checkProgram({ handle }, { state }) {
    const { identity, entry } = state.handles.file(handle);
    if (isBeingWritten(state, identity)) {
      throw new Failure(Errno.ETXTBSY, "the file is open for writing");
    }
    state.watches.tell(entry, Notify.access);
  },

  setProgram({ client, handle }, { state: { clients, handles } }) {
    handles.setProgram(
      clients.get(client).id,
      handle === undefined ? undefined : handles.file(handle),
    );
  },

  openPidfd({ client, nonBlocking, ...target }, call) {
    call.client = call.state.clients.get(client);
    for (const [descriptor, { file }] of call.client.descriptors) {
      if (!(file instanceof PidfdFile) || file.target.serial !== target.serial) continue;
      // A `clone` that is repeated makes another child.
      file.touch().target = target;
      return { descriptor };
    }
    const flags = Open.closeOnExec | (nonBlocking ? Open.nonBlocking : 0);
    return { descriptor: installAnonymous(call, "pidfd", flags, PidfdFile, target) };
  },

  describe({ client, descriptor }, { state }) {
    const { file, closeOnExec } = state.clients.get(client).descriptor(descriptor);
    const flags = { closeOnExec, nonBlocking: (file.flags & Open.nonBlocking) !== 0 };
    if (file instanceof PidfdFile) {
      return { ...flags, pid: file.target.pid, started: file.target.started };
    }
    const { mount: { system }, key } = file.entry;
    return { ...flags, pid: system instanceof ProcSystem && Number(key) || undefined };
  },
} satisfies Partial<CallHandlers<typeof FileControl.methods>>;
