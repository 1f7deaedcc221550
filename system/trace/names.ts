// What a trace calls threads and contexts.

import type { Sender } from "../../kernel/objects/sender.ts";
import type { SchedContext } from "../../kernel/scheduling/sched_context.ts";

export function nameOf(thread: Sender): string {
  return thread.name || "unnamed";
}

/**
 * The thread whose time a context is. A passive server's own is bound to its notification, and one
 * that several share goes by the first of them.
 */
export function ownerOf(
  { boundThread, boundNotification, children: [child] }: SchedContext,
): string {
  const thread = boundThread ?? boundNotification?.boundThread;
  return thread ? nameOf(thread) : child ? ownerOf(child) : "no thread";
}

export function budgetOf({ budget, period, parent }: SchedContext): string {
  return `${budget / 1e6}ms/${period / 1e6}ms${parent ? ` within ${budgetOf(parent)}` : ""}`;
}
