// What the file server asks on behalf of a program that uses /proc.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { ProcessControl } from "../../../libsos/protocol/process.ts";
import { type Access, accessTo } from "../futex/robust_list.ts";
import type { Manager } from "../manager.ts";
import { contentsOf, findEntry } from "../proc/tree.ts";
import { decode, untilZero } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";

type ProcHandlers = Pick<
  Handlers<typeof ProcessControl.methods>,
  "proc" | "writeProc" | "readMemory" | "writeMemory"
>;

/** Goes a page at a time, since /proc/PID/mem stops at the first that is not mapped. */
async function copyPages(
  address: number,
  length: number,
  copy: (offset: number, length: number) => Promise<void>,
): Promise<{ count: number }> {
  let count = 0;
  try {
    while (count < length) {
      const step = Math.min(length - count, PAGE_SIZE - (address + count) % PAGE_SIZE);
      await copy(count, step);
      count += step;
    }
  } catch (error) {
    ignoreFailure(error);
    if (count === 0) throw new Failure(Errno.EIO);
  }
  return { count };
}

export function procHandlers(manager: Manager): ProcHandlers {
  /** A process that has ended has no memory, and reads as empty. */
  function memoryOf(pid: number): Access | undefined {
    const memory = manager.table.processes.get(pid)?.memory;
    return memory && accessTo(manager, memory);
  }

  return {
    async proc({ pid, path, into }, caller) {
      const entry = findEntry(manager, pid, path);
      const contents = await contentsOf(entry);
      await caller.write(into.address, contents.subarray(0, into.length));
      return { kind: entry.kind, size: contents.length };
    },

    writeProc({ pid, path, text }) {
      const entry = findEntry(manager, pid, path);
      if (entry.kind !== "file" || !entry.write) throw new Failure(Errno.EACCES);
      entry.write(decode(untilZero(text)));
    },

    readMemory({ pid, address, into }, caller) {
      const memory = memoryOf(pid);
      return copyPages(address, memory ? into.length : 0, async (offset, length) => {
        await caller.write(into.address + offset, await memory!.read(address + offset, length));
      });
    },

    writeMemory({ pid, address, from }, caller) {
      const memory = memoryOf(pid);
      return copyPages(address, memory ? from.length : 0, async (offset, length) => {
        await memory!.write(address + offset, await caller.read(from.address + offset, length));
      });
    },
  };
}
