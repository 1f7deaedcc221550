// Resource limits, and what has been used.

import type { Caller } from "../../../libsos/ipc/caller.ts";
import { MAX_DESCRIPTOR_LIMIT } from "../../../libsos/protocol/file.ts";
import { readView, SECOND, words } from "../bytes.ts";
import { type Limit, Resource, RESOURCE_COUNT, stackBytes, UNLIMITED } from "../limits.ts";
import { ignoreFailure, type Manager } from "../manager.ts";
import { controlled } from "../native.ts";
import type { Process } from "../records.ts";
import { sendSignal } from "../signals/send.ts";
import { Code, infoOf, Signal } from "../signals/signal.ts";
import { encodeUsage, processTime, threadTime, ticks, usageOf } from "../usage.ts";
import { type Calls, forbidden, invalid, SUCCESS } from "./calls.ts";
import { isPrivileged } from "./identity.ts";
import { cpuTimer } from "./timers.ts";

const Who = { self: 0, children: -1, thread: 1 } as const;
const LIMIT_BYTES = 16;
const CPU_LIMIT_TIMER = "limit";
const LONGEST_CPU_LIMIT = 2 ** 52;

/** SIGXCPU at the soft limit and every second after it, and SIGKILL at the hard limit. */
export function enforceCpuLimit(manager: Manager, process: Process): void {
  process.timers.get(CPU_LIMIT_TIMER)?.set(undefined);
  const { soft, hard } = process.own.limits[Resource.cpu]!;
  if (soft === UNLIMITED) return;
  const timer = cpuTimer(manager, process, () => {
    const fatal = processTime(manager, process) >= Number(hard) * SECOND;
    sendSignal(manager, process, infoOf(fatal ? Signal.KILL : Signal.XCPU, Code.kernel));
  });
  process.timers.set(CPU_LIMIT_TIMER, timer);
  timer.set(Math.min(Number(soft) * SECOND, LONGEST_CPU_LIMIT), SECOND);
}

function setLimit(manager: Manager, process: Process, resource: number, limit: Limit): void {
  process.own.limits = process.own.limits.with(resource, limit);
  const soft = Math.min(Number(limit.soft), Number.MAX_SAFE_INTEGER);
  const client = process.pid;
  if (resource === Resource.cpu) enforceCpuLimit(manager, process);
  if (resource === Resource.fileSize) manager.file.now.configure({ client, fileSizeLimit: soft });
  if (resource === Resource.descriptors) {
    manager.file.now.configure({ client, descriptorLimit: soft });
  }
  // A vfork child must not resize its parent's stack; its limit holds from its `execve` on.
  if (resource === Resource.stack && process.memory?.users === 1) {
    try {
      const { space } = process.memory;
      manager.pager.now.configure({ space, stackBytes: stackBytes(process.own.limits) });
    } catch (error) {
      ignoreFailure(error);
    }
  }
}

export function resourceCalls(
  manager: Manager,
): Calls<"getrlimit" | "setrlimit" | "prlimit64" | "times" | "getrusage"> {
  async function prlimit(
    caller: Caller,
    { pid = 0, resource, given, old }: {
      pid?: number;
      resource: number;
      given?: number | undefined;
      old?: number | undefined;
    },
  ) {
    const view = given === undefined ? undefined : await readView(caller, given, LIMIT_BYTES);
    const process = controlled(manager, caller, pid);
    if (resource >= RESOURCE_COUNT) invalid();
    const before = process.own.limits[resource]!;
    if (view) {
      const limit = { soft: view.getBigUint64(0, true), hard: view.getBigUint64(8, true) };
      if (limit.soft > limit.hard) invalid();
      if (limit.hard > before.hard && !isPrivileged(manager.processOf(caller))) forbidden();
      if (resource === Resource.descriptors && limit.hard > MAX_DESCRIPTOR_LIMIT) forbidden();
      setLimit(manager, process, resource, limit);
    }
    if (old !== undefined) await caller.write(old, words(before.soft, before.hard));
    return SUCCESS;
  }

  return {
    getrlimit: ({ resource, limit }, caller) => prlimit(caller, { resource, old: limit }),
    setrlimit: ({ resource, limit }, caller) => prlimit(caller, { resource, given: limit }),
    prlimit64: ({ pid, resource, limit, old }, caller) =>
      prlimit(caller, { pid, resource, given: limit || undefined, old: old || undefined }),

    async times({ times }, caller) {
      const process = manager.processOf(caller);
      const [own, children] = [processTime(manager, process), process.ofChildren.time];
      if (times !== 0) await caller.write(times, words(ticks(own), 0, ticks(children), 0));
      return { result: ticks(manager.now()) };
    },

    async getrusage({ who, usage: address }, caller) {
      const thread = manager.threadOf(caller);
      if (!Object.values<number>(Who).includes(who)) invalid();
      const { process } = thread;
      const usage = who === Who.children ? process.ofChildren : usageOf(manager, process);
      if (who === Who.thread) usage.time = threadTime(manager, thread);
      await caller.write(address, encodeUsage(usage));
      return SUCCESS;
    },
  };
}
