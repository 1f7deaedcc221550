// Restarts a program that starts with the machine, without losing a request to its published ports.
//
// New connections wait at the host meanwhile. The old process answers what it has been asked, and
// is ended. The connections go on to the new process once that listens.

import type { PublishedPort } from "../../host/devices/outside/published_port.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import { finishRequests } from "./drain.ts";
import type { MachineParts } from "./parts.ts";

/** In nanoseconds. A program that listened must listen again within this. */
const MAX_START_TIME = 30e9;
/** Any other has started if it has not failed after this long. */
const PROBATION_TIME = 1e9;
const POLL_INTERVAL = 10e6;

/** If the program cannot start, it is started once more after `revert`, and this throws. */
export async function restartProgram(
  parts: MachineParts,
  index: number,
  revert: () => void,
): Promise<void> {
  const manager = parts.connect(ProcessControl, "process");
  const ports = parts.outside()?.publishedFor({ namespace: 0, program: index + 1 }) ?? [];
  const served = ports.filter((port) => port.isServed);

  async function whyNotStarted(pid: number, vacated: PublishedPort[]): Promise<string | undefined> {
    const limit = vacated.length > 0 ? MAX_START_TIME : PROBATION_TIME;
    for (let waited = 0; waited < limit; waited += POLL_INTERVAL) {
      const { status } = await manager.awaitService({ index, pid, nanoseconds: POLL_INTERVAL });
      if (status === 0 && vacated.length === 0) return undefined;
      if (status !== undefined) return `it ended with status ${status}`;
      if (vacated.length > 0 && vacated.every((port) => port.isServed)) return undefined;
    }
    const silent = vacated.find((port) => !port.isServed);
    return silent && `it did not listen on port ${silent.port} within ${limit / 1e9} s`;
  }

  async function restart(): Promise<string | undefined> {
    await manager.stopService({ index });
    const vacated = served.filter((port) => !port.isServed);
    for (const port of served) port.held = vacated.includes(port);
    return await whyNotStarted((await manager.startService({ index })).pid, vacated);
  }

  try {
    for (const port of served) port.held = true;
    await finishRequests(parts, served);
    const fault = await restart();
    if (fault === undefined) return;
    revert();
    await restart();
    throw new Failure(Errno.ENOEXEC, `the new code cannot start, so the old code runs: ${fault}`);
  } finally {
    for (const port of served) port.held = false;
  }
}
