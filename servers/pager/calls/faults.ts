// Page faults, as the kernel sends them.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { type Caller, FORWARD } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { PagerFaults } from "../../../libsos/protocol/pager.ts";
import type { Memory } from "../memory.ts";
import { PAGE_SIZE, pageOf, pagesFor } from "../page.ts";
import type { Space } from "../spaces/space.ts";
import { Unresolved } from "../unresolved.ts";

/** Counters are reported this often, for a machine that is stopped with no warning. */
const FAULTS_PER_REPORT = 256;
/** Enough for all the threads of a process to fault at once. */
const MAX_REMEMBERED_CAUSES = 64;

export function faultCalls(memory: Memory): Handlers<typeof PagerFaults.methods> {
  const { spaces, resolver, counters, ports } = memory;

  async function kill(space: Space, error: Unresolved): Promise<never> {
    await ports.supervisor.kill(space.id, error.message).catch(() => {});
    throw error;
  }

  function refuse(error: unknown, space: Space, page: number, leased: boolean, caller: Caller) {
    if (!(error instanceof Unresolved)) throw error;
    if (space.destroyed || caller.cancelled === "gone") throw new Failure(Errno.EFAULT);
    if (error.cause === "outOfMemory") return kill(space, error);
    if (leased) throw new Failure(Errno.EFAULT);
    if (space.unresolved.size >= MAX_REMEMBERED_CAUSES) space.unresolved.clear();
    space.unresolved.set(page, error);
    return FORWARD;
  }

  const calls: Handlers<typeof PagerFaults.methods> = {
    pageFault({ address, access, leased, length }, caller) {
      const space = spaces.get(caller.badge);
      const page = pageOf(address);
      space.faults++;
      if (++counters.pageFaults % FAULTS_PER_REPORT === 0) counters.report();
      try {
        const count = leased ? pagesFor(address % PAGE_SIZE + length) : 1;
        return resolver.resolve(space, page, access, count)
          ?.catch((error) => refuse(error, space, page, leased, caller));
      } catch (error) {
        return refuse(error, space, page, leased, caller);
      }
    },

    pageIn: (request, caller) =>
      calls.pageFault({ ...request, cause: "translation", pc: 0, leased: true, length: 1 }, caller),
  };
  return calls;
}
