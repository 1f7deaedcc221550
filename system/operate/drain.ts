// Lets the requests that have come through published ports finish.

import { setTimeout as sleep } from "node:timers/promises";
import type { PublishedPort } from "../../host/devices/outside/published_port.ts";
import type { MachineParts } from "./parts.ts";

const POLL_MILLIS = 10;

/** Waits until nothing is in flight at `ports`, but no longer than the machine's drain timeout. */
export async function finishRequests(
  { drainTimeout, log }: MachineParts,
  ports: PublishedPort[],
  isExpectingMore: () => boolean = () => false,
): Promise<void> {
  const deadline = performance.now() + drainTimeout / 1e6;
  for (;; await sleep(POLL_MILLIS)) {
    const left = ports.reduce((sum, port) => sum + port.windDown(), 0);
    if (left === 0 && !isExpectingMore()) return;
    if (performance.now() < deadline) continue;
    const connections = left === 1 ? "1 connection is" : `${left} connections are`;
    return log(`${connections} still busy after ${drainTimeout / 1e9} s; see --drain-timeout`);
  }
}

export async function drain(parts: MachineParts, ports: PublishedPort[]): Promise<void> {
  await Promise.all(ports.map((port) => port.stopAccepting()));
  // A reload that is under way holds connections back, for the program's new process.
  await finishRequests(parts, ports, () => ports.some(({ held }) => held));
}
