// The five process calls of the SOS interface. A process that they start leaves no zombie, and any
// process may wait for any other.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Open } from "../../../libsos/linux/file.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { ProcessSos } from "../../../libsos/protocol/process.ts";
import { spawn } from "../lifecycle/create.ts";
import { waitForEnd } from "../lifecycle/wait.ts";
import { PATH_MAX } from "../loading/arguments.ts";
import { GuestFile } from "../loading/guest_file.ts";
import type { Manager } from "../manager.ts";
import { pagesOf } from "../records/listing.ts";
import { once } from "../recovery/once.ts";
import { sendByPid } from "../signals/send.ts";
import { block } from "../support/blocking.ts";
import { clip, concat, encode, ints, MILLISECOND, unpack, untilZero } from "../support/bytes.ts";

/** `sos_process_t` is a pid, a size and a start time, then a name. */
const NAME_BYTES = 32;
const ENTRY_BYTES = 12 + NAME_BYTES;
/** Where a name without a slash is looked for. */
const FOLDERS = ["", "/usr/bin/", "/bin/", "/boot/"].map(encode);
const SLASH = 0x2f;

/** Looks before there is a process, since each that fails to load uses up an id. */
async function locate(manager: Manager, client: number, name: Uint8Array): Promise<Uint8Array> {
  const folders = name.length === 0 || name.includes(SLASH) ? FOLDERS.slice(0, 1) : FOLDERS;
  let refusal: Failure | undefined;
  for (const folder of folders) {
    const path = concat([folder, name]);
    try {
      (await GuestFile.open(manager, client, { path, flags: Open.nonBlocking })).close();
      return path;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (error.code !== Errno.ENOENT) refusal ??= error;
    }
  }
  throw refusal ?? new Failure(Errno.ENOENT);
}

async function create(manager: Manager, caller: Caller, name: Uint8Array): Promise<number> {
  const path = await locate(manager, manager.processOf(caller).pid, name);
  const asker = manager.threadOf(caller);
  const command = { path, args: [name], env: unpack(asker.process.settings.program.env) };
  const descriptors = [0, 1, 2].map((parent) => ({ child: parent, parent }));
  return (await spawn(manager, asker, command, { descriptors, detached: true })).pid;
}

async function waitForAny(manager: Manager, caller: Caller): Promise<number> {
  const waiter = manager.processOf(caller);
  if (!manager.table.processes.values().some((other) => other !== waiter && !other.ended)) {
    throw new Failure(Errno.ECHILD, "there is no other process");
  }
  let ended = 0;
  const outcome = await block(manager, caller, {
    reason: "any process",
    until(wake) {
      const tell = (pid: number): void => {
        ended = pid;
        wake();
      };
      manager.anyWaiters.add(tell);
      return () => manager.anyWaiters.delete(tell);
    },
  });
  if (outcome !== "woken") throw new Failure(Errno.EINTR);
  return ended;
}

export function sosHandlers(manager: Manager): Handlers<typeof ProcessSos.methods> {
  return {
    myId: (_, caller) => ({ result: manager.processOf(caller).pid }),

    async create({ path, length }, caller) {
      if (length >= PATH_MAX) throw new Failure(Errno.ENAMETOOLONG);
      const name = untilZero(await caller.read(path, length));
      return { result: await create(manager, caller, name) };
    },

    delete({ pid }, caller) {
      const { pid: living } = manager.table.living(pid);
      sendByPid(manager, manager.processOf(caller), living, Signal.SIGKILL);
      return { result: 1 };
    },

    async wait({ pid }, caller) {
      const { departed } = manager.processOf(caller);
      if (pid === -1) pid = await waitForAny(manager, caller);
      else {
        await once(manager, caller, () => manager.table.processes.get(pid), async (target) => {
          if (target) await waitForEnd(manager, caller, target);
          // A quick child can end before its parent gets to wait, which should not be an error.
          else if (!departed.has(pid)) throw new Failure(Errno.ESRCH);
        });
      }
      departed.delete(pid);
      return { result: pid };
    },

    async list({ processes, count }, caller) {
      const listed = [...manager.table.processes.values()].filter(({ ended }) => !ended)
        .slice(0, count);
      const entries = new Uint8Array(listed.length * ENTRY_BYTES);
      listed.forEach((process, index) => {
        const { pid, started, name } = process;
        const numbers = ints(pid, pagesOf(manager, process), Math.floor(started / MILLISECOND));
        entries.set(concat([numbers, encode(clip(name, NAME_BYTES - 1))]), index * ENTRY_BYTES);
      });
      await caller.write(processes, entries);
      return { result: listed.length };
    },
  };
}
