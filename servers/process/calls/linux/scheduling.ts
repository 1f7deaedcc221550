// Nice values, scheduling policies and cores.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import type { Manager } from "../../manager.ts";
import { canSee } from "../../namespaces/namespace.ts";
import type { Thread } from "../../records/records.ts";
import { MANAGER_PID } from "../../records/table.ts";
import { TIME_SLICE } from "../../scheduling/scheduler.ts";
import { mayControl } from "../../signals/send.ts";
import { ints, readView, timeFields, words } from "../../support/bytes.ts";
import { forbidden, invalid, noSuchProcess } from "../../support/failures.ts";
import { type LinuxHandlers, SUCCESS } from "./calls.ts";
import { isPrivileged } from "./identity.ts";

const Which = { process: 0, group: 1, user: 2 } as const;
const Policy = { normal: 0, fifo: 1, roundRobin: 2, batch: 3, idle: 5, deadline: 6 } as const;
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

function isRealTime(policy: number): boolean {
  if (!Object.values<number>(Policy).includes(policy)) invalid();
  return policy === Policy.fifo || policy === Policy.roundRobin;
}

export function schedulingCalls(manager: Manager) {
  const { table, scheduler } = manager;

  function named(caller: Caller, tid: number): Thread {
    return tid < 0 ? invalid() : tid === 0 ? manager.threadOf(caller) : table.thread(tid);
  }

  function controlled(caller: Caller, thread: Thread): Thread {
    return mayControl(manager.processOf(caller), thread.process) ? thread : forbidden();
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

  async function setPolicy(caller: Caller, tid: number, parameters: number, policy?: number) {
    if (parameters === 0 || tid < 0) invalid();
    const priority = (await readView(caller, parameters, 4)).getInt32(0, true);
    const thread = controlled(caller, named(caller, tid));
    const wanted = (policy ?? thread.policy) & ~RESET_ON_FORK;
    if (isRealTime(wanted) && priority >= 1 && priority <= MAX_REAL_TIME_PRIORITY) forbidden();
    if (isRealTime(wanted) || wanted === Policy.deadline || priority !== 0) invalid();
    thread.policy = policy ?? thread.policy;
    return SUCCESS;
  }

  return {
    getpriority: ({ which, who }, caller) => ({
      result: NICE_BIAS - Math.min(...chosen(caller, which, who).map(({ nice }) => nice)),
    }),

    setpriority({ which, who, nice }, caller) {
      for (const thread of chosen(caller, which, who)) {
        controlled(caller, thread);
        if (nice < thread.nice && !isPrivileged(manager.processOf(caller))) {
          throw new Failure(Errno.EACCES);
        }
        scheduler.setNice(thread, nice);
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

    sched_setparam: ({ tid, parameters }, caller) => setPolicy(caller, tid, parameters),
    sched_setscheduler: ({ tid, policy, parameters }, caller) =>
      setPolicy(caller, tid, parameters, policy),
    sched_getscheduler: ({ tid }, caller) => ({
      result: tid === MANAGER_PID ? Policy.normal : named(caller, tid).policy,
    }),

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

    // The answer puts the caller behind the other ready threads of its priority.
    sched_yield: () => SUCCESS,

    sched_get_priority_max: ({ policy }) => ({
      result: isRealTime(policy) ? MAX_REAL_TIME_PRIORITY : 0,
    }),
    sched_get_priority_min: ({ policy }) => ({ result: isRealTime(policy) ? 1 : 0 }),

    async sched_rr_get_interval({ tid, interval }, caller) {
      named(caller, tid);
      await caller.write(interval, words(...timeFields(TIME_SLICE, 1)));
      return SUCCESS;
    },

    async getcpu({ core, node }, caller) {
      if (core !== 0) await caller.write(core, ints(manager.threadOf(caller).core));
      if (node !== 0) await caller.write(node, ints(0));
      return SUCCESS;
    },

    membarrier({ command, flags }) {
      if (flags !== 0 || command & ~BARRIER_COMMANDS || command & (command - 1)) invalid();
      return { result: command === 0 ? BARRIER_COMMANDS : 0 };
    },
  } satisfies Partial<LinuxHandlers>;
}
