// The pager: wires its logic to the kernel, the swap device and the other servers.

import { type CapPointer, NO_CAP } from "../../libsos/abi/buffer.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import { AddressSpace, Frames, Untyped } from "../../libsos/abi/objects.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability, retained } from "../../libsos/ipc/boot.ts";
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
import { pageOf } from "./spaces/page.ts";
import type { Files, Kernel, Supervisor, SwapStore } from "./ports.ts";
import { recover } from "./recovery/restore.ts";
import { Retained } from "./recovery/retained.ts";
import { SwapFile } from "./swap/swap_file.ts";

/** The part of the pager's memory that is kept for page tables. */
const TABLE_SHARE = 1 / 14;

const config = boot.config as PagerConfig;
const kept = new Retained(retained);
const untyped = capability("memory");
const log = connect(Log, capability("log"));
// In a system without one of these, the calls that need it fail.
const fileServer = connectAsync(FileControl, boot.caps.file ?? NO_CAP);
const processManager = connectAsync(ProcessControl, boot.caps.process ?? NO_CAP);

const available = pageOf(connect(Untyped, untyped).usage().size * (1 - TABLE_SHARE));
const frames = Math.min(config.frames ?? available, available);
/** What earlier lives made and left in the capability space. */
const inherited = boot.restarts === 0 ? [] : [...capabilities()];
const framesCap = inherited.find(({ type }) => type === "frames")?.slot ??
  retype(untyped, "frames", frames + 1);

function* capabilities(): Generator<{ slot: CapPointer; type: string }> {
  try {
    for (let from = 1;;) {
      const { slot, type } = cspace.next({ from });
      yield { slot: slot as CapPointer, type };
      from = slot + 1;
    }
  } catch (error) {
    ignoreFailure(error);
  }
}

const kernel: Kernel = {
  framesCap,
  frames: connect(Frames, framesCap),
  create: (type) => retype(untyped, type),
  addressSpace: (cap) => connect(AddressSpace, cap),
  revoke: (slot) => cspace.revoke({ slot }),
  remove,
  sweep(roots) {
    for (const { slot, type } of inherited.splice(0)) {
      const isStray = type === "addressSpace" && !roots.has(slot);
      if (isStray) cspace.revoke({ slot });
      if (isStray || type === "pageTable") remove(slot);
    }
  },
  buffer: borrow,
};

function ignoreFailure(error: unknown): void {
  if (!(error instanceof Failure)) throw error;
}

const files: Files = {
  fromDescriptor: (client, descriptor) => swept.then(() => fileServer.hold({ client, descriptor })),
  retain: (handle) => swept.then(() => fileServer.retain({ handle })),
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

/** A crash can lose the answer that gave a handle, or the call that was to release one. */
async function releaseStrayHandles(): Promise<void> {
  const known = new Set(
    [...memory.files.all.values()].flatMap((file) => [file.reader, file.writer]),
  );

  const all: number[] = [];
  for (let more = true; more;) {
    const { handles } = await fileServer.mapped({ after: all.at(-1) ?? 0 });
    more = handles.length > 0;
    all.push(...handles);
  }
  for (const handle of all) if (!known.has(handle)) files.close(handle);
}

const ports = { kernel, swap: openSwap(), files, supervisor };
const memory = new Memory(ports, kept, { ...config, frames });
const earlierAnswers = boot.restarts > 0 ? recover(memory) : new Map();
/** No handle is asked for before this, or it could be taken for a stray. */
const swept = boot.restarts > 0 ? releaseStrayHandles().catch(ignoreFailure) : Promise.resolve();
serve(services(memory, earlierAnswers), { beforeAnswers: () => memory.journal.commit() });
