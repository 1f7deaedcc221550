// Resource limits, and what has been used.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { Signal } from "../../../../libsos/linux/signals.ts";
import { MAX_DESCRIPTOR_LIMIT } from "../../../../libsos/protocol/file.ts";
import { limitMemory } from "../../lifecycle/credentials.ts";
import type { Manager } from "../../manager.ts";
import {
  type Limit,
  Resource,
  RESOURCE_COUNT,
  spaceLimits,
  UNLIMITED,
} from "../../records/limits.ts";
import { isPrivileged, mayLimit } from "../../records/permissions.ts";
import type { Process } from "../../records/records.ts";
import { encodeUsage, processTime, threadTime, ticks, usageOf } from "../../records/usage.ts";
import { answerOnce } from "../../recovery/once.ts";
import { readView, SECOND, words } from "../../support/bytes.ts";
import { attempt, forbidden, invalid } from "../../support/failures.ts";
import { setTimer } from "../../time/interval_timer.ts";
import { targetOf } from "../native.ts";
import { type Calls, SUCCESS } from "./calls.ts";
import { namedTimer } from "./timers.ts";

const Who = { self: 0, children: -1, thread: 1 } as const;
const LIMIT_BYTES = 16;
const CPU_LIMIT_TIMER = "limit";

/** SIGXCPU at the soft limit and every second after it, and SIGKILL at the hard limit. */
export function enforceCpuLimit(manager: Manager, process: Process): void {
  const { soft } = process.settings.limits[Resource.cpu]!;
  if (soft === UNLIMITED && !process.timers.has(CPU_LIMIT_TIMER)) return;
  const timer = namedTimer(process, CPU_LIMIT_TIMER, Signal.SIGXCPU);
  const deadline = Number(soft) * SECOND;
  setTimer(manager, timer, soft === UNLIMITED ? undefined : deadline, SECOND);
}

function setLimit(manager: Manager, process: Process, resource: number, limit: Limit): void {
  process.settings.limits = process.settings.limits.with(resource, limit);
  const soft = Math.min(Number(limit.soft), Number.MAX_SAFE_INTEGER);
  const client = process.pid;
  if (resource === Resource.cpu) enforceCpuLimit(manager, process);
  if (resource === Resource.fileSize) manager.file.order.configure({ client, fileSizeLimit: soft });
  if (resource === Resource.descriptors) {
    manager.file.order.configure({ client, descriptorLimit: soft });
  }
  if (resource === Resource.data || resource === Resource.lockedMemory) {
    limitMemory(manager, process);
  }
  // A vfork child must not change its parent's space; its limits hold from its `execve` on.
  if (
    (resource === Resource.stack || resource === Resource.addresses) && process.memory?.users === 1
  ) {
    const { space } = process.memory;
    attempt(() => manager.pager.now.configure({ space, ...spaceLimits(process.settings.limits) }));
  }
}

export function resourceCalls(
  manager: Manager,
): Calls<"getrlimit" | "setrlimit" | "prlimit64" | "times" | "getrusage"> {
  /** `given` is where the new limit is, if there is one. */
  const prlimit = (caller: Caller, pid: number, resource: number, given?: number, old = 0) =>
    answerOnce(manager, caller, async () => {
      const view = given === undefined ? undefined : await readView(caller, given, LIMIT_BYTES);
      const process = targetOf(manager, caller, pid, mayLimit);
      if (resource >= RESOURCE_COUNT) invalid();
      const before = process.settings.limits[resource]!;
      if (view) {
        const limit = { soft: view.getBigUint64(0, true), hard: view.getBigUint64(8, true) };
        if (limit.soft > limit.hard) invalid();
        if (limit.hard > before.hard && !isPrivileged(manager.processOf(caller))) forbidden();
        if (resource === Resource.descriptors && limit.hard > MAX_DESCRIPTOR_LIMIT) forbidden();
        setLimit(manager, process, resource, limit);
      }
      return { outputs: [[old, words(before.soft, before.hard)]] };
    });

  return {
    getrlimit({ resource, limit }, caller) {
      if (limit === 0) throw new Failure(Errno.EFAULT);
      return prlimit(caller, 0, resource, undefined, limit);
    },
    setrlimit: ({ resource, limit }, caller) => prlimit(caller, 0, resource, limit),
    prlimit64: ({ pid, resource, limit, old }, caller) =>
      prlimit(caller, pid, resource, limit || undefined, old),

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
