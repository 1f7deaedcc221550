// The pager: wires its logic to the kernel, the swap device and the other servers.

import { NO_CAP } from "../../libsos/abi/buffer.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability, retained } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { FileControl } from "../../libsos/protocol/file.ts";
import type { PagerConfig } from "../../libsos/protocol/pager.ts";
import { Swap } from "../../libsos/protocol/pager_swap.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import { Log } from "../../libsos/protocol/root.ts";
import { services } from "./calls/mod.ts";
import { Memory } from "./memory.ts";
import type { Supervisor, SwapStore } from "./ports.ts";
import { FileHandles } from "./peers/file_handles.ts";
import { openKernel } from "./peers/kernel.ts";
import { recover } from "./recovery/restore.ts";
import { Retained } from "./recovery/retained.ts";
import { SwapFile } from "./swap/swap_file.ts";

const config = boot.config as PagerConfig;
const kept = new Retained(retained);
const log = connect(Log, capability("log"));
// In a system without one of these, the calls that need it fail.
const fileServer = connectAsync(FileControl, boot.caps.file ?? NO_CAP);
const processManager = connectAsync(ProcessControl, boot.caps.process ?? NO_CAP);

const supervisor: Supervisor = {
  kill: (space, reason) => processManager.killSpace({ space, reason }),
  log: (text) => log.line({ text }),
  count: (counters) => log.count({ counters }),
};

function openSwap(): SwapStore {
  if (config.swapPath !== undefined) {
    const file = new SwapFile(fileServer, config.swapPath, kept.swapHandle);
    file.open().catch(({ message }) => supervisor.log(`cannot swap to ${message}`.slice(0, 300)));
    return file;
  }
  const device = connectAsync(Swap, boot.caps.swap ?? NO_CAP);
  return {
    read: (slots, into) => device.read({ slots, into }),
    write: (slots, from) => device.write({ slots, from }),
  };
}

const { kernel, frames } = openKernel(config.frames);
const files = new FileHandles(fileServer);
const memory = new Memory({ kernel, swap: openSwap(), files, supervisor }, kept, {
  ...config,
  frames,
});
if (boot.restarts > 0) {
  recover(memory);
  files.releaseStrays(memory.files.handles());
}
serve(services(memory), { beforeAnswers: () => memory.journal.endTurn() });
