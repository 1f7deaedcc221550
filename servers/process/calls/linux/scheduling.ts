// Nice values, scheduling policies and cores.

import { PAGE_SIZE } from "../../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import type { Manager } from "../../manager.ts";
import { canSee } from "../../namespaces/namespace.ts";
import { isPrivileged, mayFavour, maySchedule } from "../../records/permissions.ts";
import type { Thread } from "../../records/records.ts";
import { MANAGER_PID } from "../../records/table.ts";
import { renice } from "../../scheduling/nice.ts";
import { clampNice, Policy } from "../../scheduling/weights.ts";
import { getWord, ints, readView, timeFields, viewOf, words } from "../../support/bytes.ts";
import { forbidden, invalid, noSuchProcess } from "../../support/failures.ts";
import { type LinuxHandlers, SUCCESS } from "./calls.ts";

const Which = { process: 0, group: 1, user: 2 } as const;
const RESET_ON_FORK = 0x4000_0000;
const MAX_REAL_TIME_PRIORITY = 99;
/** `getpriority` gives this less the nice value, so that no result looks like an error. */
const NICE_BIAS = 20;
/** An I/O priority is a class, and below that a level. */
const IoClass = { none: 0, realTime: 1, idle: 3, shift: 13 } as const;
const IO_LEVELS = 8;
/** The `ioprio` calls count `which` from here. */
const IO_WHICH = 1;
const AFFINITY_BYTES = 8;
/** Every command of `membarrier` up to the registration of SYNC_CORE, as a mask. */
const BARRIER_COMMANDS = 0x7f;
/** The private commands. Each needs a registration first, whose command is the next bit. */
const PRIVATE_BARRIERS = 0x28;
/** `struct sched_attr`, as far as Linux's first version of it. */
const AttributeAt = { size: 0, policy: 4, flags: 8, nice: 16, priority: 20, end: 48 } as const;
const AttributeFlag = { resetOnFork: 1, keepPolicy: 8, keepParameters: 16 } as const;

interface PolicyRequest {
  policy: number;
  priority: number;
  nice: number;
  resetOnFork: boolean;
}

function isRealTime(policy: number): boolean {
  if (!Object.values<number>(Policy).includes(policy)) invalid();
  return policy === Policy.fifo || policy === Policy.roundRobin;
}

function policyOf({ policy, resetOnFork }: Thread): number {
  return resetOnFork ? policy | RESET_ON_FORK : policy;
}

export function schedulingCalls(manager: Manager) {
  const { table, scheduler } = manager;

  function named(caller: Caller, tid: number): Thread {
    return tid < 0 ? invalid() : tid === 0 ? manager.threadOf(caller) : table.thread(tid);
  }

  function controlled(caller: Caller, thread: Thread): Thread {
    return maySchedule(manager.processOf(caller), thread.process) ? thread : forbidden();
  }

  function chosen(caller: Caller, which: number, who: number): Thread[] {
    if (which === Which.process) return [table.thread(who || caller.badge)];
    if (which !== Which.group && which !== Which.user) invalid();
    const asker = manager.processOf(caller);
    const threads = [...table.threads.values()].filter(({ process }) =>
      canSee(asker, process) &&
      (which === Which.group
        ? process.group === (who || asker.group)
        : process.settings.users[0] === (who || asker.settings.users[0]))
    );
    return threads.length > 0 ? threads : noSuchProcess();
  }

  /** The real-time policies are refused as on a Linux that gives them no time: use a budget. */
  function setPolicy(caller: Caller, thread: Thread, request: PolicyRequest): typeof SUCCESS {
    const { policy, priority, resetOnFork } = request;
    const asker = manager.processOf(caller);
    if (isRealTime(policy) && priority >= 1 && priority <= MAX_REAL_TIME_PRIORITY) forbidden();
    if (isRealTime(policy) || policy === Policy.deadline || priority !== 0) invalid();
    controlled(caller, thread);
    const nice = policy === Policy.idle ? thread.nice : clampNice(request.nice);
    const gains = nice < thread.nice || (thread.policy === Policy.idle && policy !== Policy.idle);
    if (gains && !mayFavour(asker, thread, nice)) forbidden();
    if (thread.resetOnFork && !resetOnFork && !isPrivileged(asker)) forbidden();
    scheduler.update(Object.assign(thread, { policy, nice, resetOnFork }));
    return SUCCESS;
  }

  /** Without `given`, the policy stays. */
  async function setParameters(caller: Caller, tid: number, parameters: number, given?: number) {
    if (parameters === 0 || tid < 0) invalid();
    const priority = (await readView(caller, parameters, 4)).getInt32(0, true);
    const thread = named(caller, tid);
    const wanted = given ?? policyOf(thread);
    const [policy, resetOnFork] = [wanted & ~RESET_ON_FORK, (wanted & RESET_ON_FORK) !== 0];
    return setPolicy(caller, thread, { policy, priority, nice: thread.nice, resetOnFork });
  }

  return {
    getpriority: ({ which, who }, caller) => ({
      result: NICE_BIAS - Math.min(...chosen(caller, which, who).map(({ nice }) => nice)),
    }),

    setpriority({ which, who, nice }, caller) {
      for (const thread of chosen(caller, which, who)) {
        renice(manager, manager.processOf(caller), thread, nice);
      }
      return SUCCESS;
    },

    ioprio_get({ which, who }, caller) {
      const set = chosen(caller, which - IO_WHICH, who).map(({ ioPriority }) => ioPriority).filter(
        Boolean,
      );
      return { result: set.length > 0 ? Math.min(...set) : 0 };
    },

    ioprio_set({ which, who, priority }, caller) {
      const [kind, level] = [priority >>> IoClass.shift, priority % (1 << IoClass.shift)];
      if (kind > IoClass.idle || level >= (kind === IoClass.none ? 1 : IO_LEVELS)) invalid();
      if (kind === IoClass.realTime && !isPrivileged(manager.processOf(caller))) forbidden();
      for (const thread of chosen(caller, which - IO_WHICH, who)) {
        controlled(caller, thread).ioPriority = priority;
      }
      return SUCCESS;
    },

    sched_setparam: ({ tid, parameters }, caller) => setParameters(caller, tid, parameters),
    sched_setscheduler: ({ tid, policy, parameters }, caller) =>
      setParameters(caller, tid, parameters, policy),
    sched_getscheduler: ({ tid }, caller) => ({
      result: tid === MANAGER_PID ? Policy.normal : policyOf(named(caller, tid)),
    }),

    async sched_setattr({ tid, attributes, flags }, caller) {
      if (attributes === 0 || tid < 0 || flags !== 0) invalid();
      const size = (await readView(caller, attributes, 4)).getUint32(0, true) || AttributeAt.end;
      const bytes = size >= AttributeAt.end && size <= PAGE_SIZE &&
        await caller.read(attributes, size);
      if (!bytes || bytes.subarray(AttributeAt.end).some(Boolean)) {
        await caller.write(attributes, ints(AttributeAt.end));
        throw new Failure(Errno.E2BIG);
      }
      const [view, thread] = [viewOf(bytes), named(caller, tid)];
      const options = getWord(view, AttributeAt.flags);
      const { resetOnFork, keepPolicy, keepParameters } = AttributeFlag;
      if (options !== (options & (resetOnFork | keepPolicy | keepParameters))) invalid();
      const field = (at: number, keep: number, old: number): number =>
        options & keep ? old : view.getInt32(at, true);
      return setPolicy(caller, thread, {
        policy: field(AttributeAt.policy, keepPolicy, thread.policy),
        priority: field(AttributeAt.priority, keepParameters, 0),
        nice: field(AttributeAt.nice, keepParameters, thread.nice),
        resetOnFork: options & keepPolicy ? thread.resetOnFork : (options & resetOnFork) !== 0,
      });
    },

    async sched_getattr({ tid, attributes, size, flags }, caller) {
      if (attributes === 0 || size < AttributeAt.end || size > PAGE_SIZE || flags !== 0) invalid();
      const { policy, resetOnFork, nice } = named(caller, tid);
      const bytes = new Uint8Array(AttributeAt.end);
      bytes.set(ints(bytes.length, policy, Number(resetOnFork), 0, nice));
      await caller.write(attributes, bytes);
      return SUCCESS;
    },

    async sched_getparam({ tid, parameters }, caller) {
      if (parameters === 0) invalid();
      if (tid !== MANAGER_PID) named(caller, tid);
      await caller.write(parameters, ints(0));
      return SUCCESS;
    },

    async sched_setaffinity({ tid, size, mask }, caller) {
      // Eight cores are the most, so the first byte is all that counts.
      const [cores = 0] = await caller.read(mask, Math.min(size, AFFINITY_BYTES));
      const thread = controlled(caller, table.thread(tid || caller.badge));
      scheduler.setAffinity(thread, cores & scheduler.allCores || invalid());
      return SUCCESS;
    },

    async sched_getaffinity({ tid, size, mask }, caller) {
      if (size === 0 || size % AFFINITY_BYTES !== 0) invalid();
      const { affinity } = table.thread(tid || caller.badge);
      await caller.write(mask, words(affinity & scheduler.allCores));
      return { result: AFFINITY_BYTES };
    },

    // With its turn ended, the answer puts the caller behind the other ready threads of its priority.
    sched_yield(_, caller) {
      const { core, kernel } = manager.threadOf(caller);
      manager.kernel.keepPlace(core, kernel);
      return SUCCESS;
    },

    sched_get_priority_max: ({ policy }) => ({
      result: isRealTime(policy) ? MAX_REAL_TIME_PRIORITY : 0,
    }),
    sched_get_priority_min: ({ policy }) => ({ result: isRealTime(policy) ? 1 : 0 }),

    async sched_rr_get_interval({ tid, interval }, caller) {
      await caller.write(interval, words(...timeFields(scheduler.sliceOf(named(caller, tid)), 1)));
      return SUCCESS;
    },

    async getcpu({ core, node }, caller) {
      if (core !== 0) await caller.write(core, ints(manager.threadOf(caller).core));
      if (node !== 0) await caller.write(node, ints(0));
      return SUCCESS;
    },

    // Memory is sequentially consistent, so every barrier holds already.
    membarrier({ command, flags }, caller) {
      if (flags !== 0 || command & ~BARRIER_COMMANDS || command & (command - 1)) invalid();
      const memory = manager.processOf(caller).memory!;
      if (!(command & PRIVATE_BARRIERS)) memory.barriers |= command & PRIVATE_BARRIERS << 1;
      else if (!(memory.barriers & command << 1)) forbidden();
      return { result: command === 0 ? BARRIER_COMMANDS : 0 };
    },
  } satisfies Partial<LinuxHandlers>;
}
