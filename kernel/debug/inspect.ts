// Describes the kernel's state: names, who waits for whom, and deadlocks. It changes nothing.
//
// The text is for people. A program that must act on what a thread is doing uses `activityOf`.

import type * as Objects from "../../libsos/abi/objects.ts";
import type { Sent } from "../../libsos/abi/protocol.ts";
import type { Capability } from "../objects/capability.ts";
import type { Thread } from "../objects/thread.ts";

type Activity = Sent<typeof Objects.Thread.methods.activity.reply>;

const MAX_CYCLE = 32;
const MAX_NAME = 64;
const MAX_NAMES = 64;

export function nameOf({ object, protocols }: Capability): string {
  switch (object?.type) {
    case "thread":
    case "device":
      return object.name;
    case "endpoint":
      return (protocols ?? object.protocols.names.slice(0, MAX_NAMES)).join(" ");
    case "callTable":
      return object.ports.map((port) => port.object?.server?.name ?? "?").join(" ");
    case "context":
      return `${object.budget}/${object.period} ns`;
    case "untyped":
    case "frames":
      return `${object.bytes / 1024} KiB`;
    case "irqHandler":
      return `irq ${object.irq}`;
    default:
      return "";
  }
}

export function stateOf(thread: Thread): Activity["state"] {
  if (thread.state === "standby") return "waiting";
  if (thread.state !== "runnable") return thread.state;
  if (!thread.context) return "passive";
  return thread.release ? "throttled" : thread.runningOn ? "running" : "ready";
}

/** The thread that must act before this one can go on. */
function blocker(thread: Thread): Thread | undefined {
  if (thread.state === "calling") return thread.reply!.holder;
  return thread.state === "sending" ? thread.call!.endpoint.server : undefined;
}

export function activityOf(thread: Thread): Activity {
  const { call } = thread;
  return {
    state: stateOf(thread),
    runnable: thread.state === "runnable" && thread.context !== undefined,
    fault: call?.gate === "fault",
    protocol: call?.method.protocol.slice(0, MAX_NAME) ?? "",
    method: call?.method.name.slice(0, MAX_NAME) ?? "",
    receiver: blocker(thread)?.name ?? "",
    serial: call?.serial ?? 0,
  };
}

export function waitsFor(thread: Thread): string {
  if (thread.state === "device") return "a device";
  if (thread.state === "standby") return "an interrupt";
  const { call } = thread;
  if (call) return `${blocker(thread)?.name ?? call.method.protocol} (${call.method.name})`;
  return thread.state === "waiting" ? "a notification" : "";
}

/** The cycle of calls that the thread is stuck behind, as "a -> b -> a", or "". */
export function deadlockOf(thread: Thread): string {
  // @bound MAX_CYCLE
  const path: Thread[] = [];
  // @bound MAX_CYCLE
  for (
    let next: Thread | undefined = thread;
    next && path.length < MAX_CYCLE;
    next = blocker(next)
  ) {
    const start = path.indexOf(next);
    if (start >= 0) return [...path.slice(start), next].map(({ name }) => name).join(" -> ");
    path.push(next);
  }
  return "";
}
