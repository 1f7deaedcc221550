// The pager: wires its logic to the kernel, the swap device and the other servers.

import { NO_CAP } from "../../libsos/abi/buffer.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import { AddressSpace, Frames, Untyped } from "../../libsos/abi/objects.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { cspace, remove, retype } from "../../libsos/ipc/objects.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { borrow } from "../../libsos/ipc/window.ts";
import { FileControl } from "../../libsos/protocol/file.ts";
import type { PagerConfig } from "../../libsos/protocol/pager.ts";
import { Swap } from "../../libsos/protocol/pager_swap.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import { Log } from "../../libsos/protocol/root.ts";
import { services } from "./calls/mod.ts";
import { Memory } from "./memory.ts";
import { pageOf } from "./page.ts";
import type { Files, Kernel, Supervisor, SwapStore } from "./ports.ts";
import { SwapFile } from "./swap_file.ts";

/** The part of the pager's memory that is kept for page tables. */
const TABLE_SHARE = 1 / 14;

const config = boot.config as PagerConfig;
const untyped = capability("memory");
const log = connect(Log, capability("log"));
// In a system without one of these, the calls that need it fail.
const fileServer = connectAsync(FileControl, boot.caps.file ?? NO_CAP);
const processManager = connectAsync(ProcessControl, boot.caps.process ?? NO_CAP);

const available = pageOf(connect(Untyped, untyped).usage().size * (1 - TABLE_SHARE));
const frames = Math.min(config.frames ?? available, available);
const framesCap = retype(untyped, "frames", frames + 1);

const kernel: Kernel = {
  framesCap,
  frames: connect(Frames, framesCap),
  create: (type) => retype(untyped, type),
  addressSpace: (cap) => connect(AddressSpace, cap),
  revoke: (slot) => cspace.revoke({ slot }),
  remove,
  buffer: borrow,
};

function ignoreFailure(error: unknown): void {
  if (!(error instanceof Failure)) throw error;
}

const files: Files = {
  fromDescriptor: (client, descriptor) => fileServer.hold({ client, descriptor }),
  retain: async (handle) => ({ ...await fileServer.retain({ handle }), handle }),
  read: async (handle, position, into) => (await fileServer.read({ handle, position, into })).count,
  write: (handle, position, from) => fileServer.write({ handle, position, from }),
  sync: (handle) => fileServer.flush({ handle }),
  async path(handle) {
    const into = new Uint8Array(4096);
    const { length } = await fileServer.path({ handle, into });
    return new TextDecoder().decode(into.subarray(0, length));
  },
  close: (handle) => void fileServer.release({ handle }).catch(ignoreFailure),
};

const supervisor: Supervisor = {
  kill: (space, reason) => processManager.killSpace({ space, reason }),
  log: (text) => log.line({ text }),
  count: (counters) => log.count({ counters }),
};

function openSwap(): SwapStore {
  if (config.swapPath !== undefined) {
    const file = new SwapFile(fileServer, config.swapPath);
    file.open().catch(({ message }) => supervisor.log(`cannot swap to ${message}`.slice(0, 300)));
    return file;
  }
  const device = connectAsync(Swap, boot.caps.swap ?? NO_CAP);
  return {
    read: (slots, into) => device.read({ slots, into }),
    write: (slots, from) => device.write({ slots, from }),
  };
}

serve(services(new Memory({ kernel, swap: openSwap(), files, supervisor }, { ...config, frames })));
