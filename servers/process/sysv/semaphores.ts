// Semaphore sets: semget, semop, semtimedop and semctl.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Received } from "../../../libsos/abi/protocol.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { ProcessSysv } from "../../../libsos/protocol/process_sysv.ts";
import type { Manager } from "../manager.ts";
import { kept } from "../recovery/kept.ts";
import { once } from "../recovery/once.ts";
import { concat, getTime, ints, readView, words } from "../support/bytes.ts";
import { invalid } from "../support/failures.ts";
import {
  Access,
  byId,
  encodePermissions,
  find,
  findAt,
  findOwn,
  getByKey,
  highestIndex,
  IpcCommand,
  IpcFlag,
  setOwnPermissions,
  unregister,
  wallSeconds,
} from "./objects.ts";
import { Limit, type SemaphoreSet, type SysvState } from "./records.ts";
import { adjust, clearAdjustments } from "./undo.ts";
import {
  dismissWaiters,
  type Operation,
  perform,
  serveWaiters,
  waitingOperations,
} from "./waiting.ts";

type Methods = typeof ProcessSysv.methods;
type Calls = Pick<Handlers<Methods>, "semget" | "semop" | "semtimedop" | "semctl">;

const Command = {
  ...IpcCommand,
  getPid: 11,
  getValue: 12,
  getAll: 13,
  countTakers: 14,
  countZeroWaiters: 15,
  setValue: 16,
  setAll: 17,
  statAt: 18,
  usage: 19,
  statAny: 20,
} as const;
const SEM_UNDO = 0x1000;
const STEP_BYTES = 6;
const TIMESPEC_BYTES = 16;
/** What Linux reports as the size of its `struct sem_undo`. */
const UNDO_BYTES = 20;

/** A `struct sembuf`. A change of 0 waits for the value to be 0. */
interface Step {
  number: number;
  change: number;
  flags: number;
}

/** The steps of one `semop`, which happen together or not at all. */
class SemaphoreOperation implements Operation {
  readonly reason: string;
  readonly alters: boolean;
  /** The step that held up the latest attempt. */
  blockedAt: Step | undefined;

  constructor(
    private readonly manager: Manager,
    private readonly sysv: SysvState,
    private readonly pid: number,
    private readonly set: SemaphoreSet,
    private readonly steps: Step[],
  ) {
    this.reason = `semaphore set ${set.id}`;
    this.alters = steps.some(({ change }) => change !== 0);
  }

  attempt(): boolean {
    const { manager, pid, set } = this;
    const values = new Map<number, number>();
    const reversals = new Map<number, number>();
    for (const step of this.steps) {
      const { number, change, flags } = step;
      const value = (values.get(number) ?? set.values[number]!) + change;
      if (change === 0 ? value !== 0 : value < 0) {
        if (flags & IpcFlag.noWait) throw new Failure(Errno.EAGAIN);
        this.blockedAt = step;
        return false;
      }
      if (value > Limit.semvmx) throw new Failure(Errno.ERANGE);
      values.set(number, value);
      if (flags & SEM_UNDO) reversals.set(number, (reversals.get(number) ?? 0) - change);
    }
    adjust(this.sysv, pid, set, reversals);
    for (const [number, value] of values) {
      set.values[number] = value;
      set.lastUsers[number] = pid;
    }
    set.operatedAt = wallSeconds(manager);
    return true;
  }
}

async function readSteps(caller: Caller, address: number, count: number): Promise<Step[]> {
  if (count > Limit.semopm) throw new Failure(Errno.E2BIG);
  if (count === 0) invalid();
  const view = await readView(caller, address, count * STEP_BYTES);
  return Array.from({ length: count }, (_, at) => ({
    number: view.getUint16(at * STEP_BYTES, true),
    change: view.getInt16(at * STEP_BYTES + 2, true),
    flags: view.getInt16(at * STEP_BYTES + 4, true),
  }));
}

function countWaiters(set: SemaphoreSet, number: number, forZero: boolean): number {
  return waitingOperations(set).filter((operation) => {
    const step = (operation as SemaphoreOperation).blockedAt!;
    return step.number === number && (step.change === 0) === forZero;
  }).length;
}

/** A `struct semid64_ds`. */
function encodeStatus(set: SemaphoreSet): Uint8Array {
  const { operatedAt, changedAt, values } = set;
  return concat([encodePermissions(set), words(operatedAt, changedAt, values.length, 0, 0)]);
}

export function semaphoreCalls(manager: Manager, sysv: SysvState): Calls {
  const { sets, quotas } = sysv;

  async function operate(
    caller: Caller,
    { id, operations, count }: Received<Methods["semop"]["request"]>,
    deadline?: number,
  ): Promise<{ result: number }> {
    const steps = await readSteps(caller, operations, count);
    const process = manager.processOf(caller);
    const set = byId(sets, id);
    if (steps.some(({ number }) => number >= set.values.length)) throw new Failure(Errno.EFBIG);
    const operation = new SemaphoreOperation(manager, sysv, process.pid, set, steps);
    find(sets, id, process, operation.alters ? Access.write : Access.read);
    await perform(manager, caller, set, operation, deadline);
    return { result: 0 };
  }

  /** Sets the semaphore `number`, or all of them. */
  function assign(set: SemaphoreSet, pid: number, values: number[], number?: number): number {
    values.forEach((value, at) => {
      set.values[number ?? at] = value;
      set.lastUsers[number ?? at] = pid;
    });
    clearAdjustments(sysv, set, number);
    set.changedAt = wallSeconds(manager);
    serveWaiters(set);
    return 0;
  }

  /** A `struct seminfo`. With `usage`, two of its fields say what is in use. */
  function encodeInfo(usage: boolean): Uint8Array {
    const { semmni, semmns, semmsl, semopm, semume, semvmx } = { ...Limit, ...quotas };
    const [semusz, semaem] = usage ? [sets.byIndex.size, sets.used] : [UNDO_BYTES, semvmx];
    return ints(semmns, semmni, semmns, semmns, semmsl, semopm, semume, semusz, semvmx, semaem);
  }

  async function control(
    caller: Caller,
    { id, number, command, argument }: Received<Methods["semctl"]["request"]>,
  ): Promise<number> {
    if (id < 0) invalid();
    const process = manager.processOf(caller);
    const buffer = Number(argument);
    /** The set, which must have the semaphore `number`. */
    const holder = (wanted: number): SemaphoreSet => {
      const set = find(sets, id, process, wanted);
      return number >= 0 && number < set.values.length ? set : invalid();
    };
    switch (command) {
      case Command.getValue:
        return holder(Access.read).values[number]!;
      case Command.getPid:
        return holder(Access.read).lastUsers[number]!;
      case Command.countTakers:
      case Command.countZeroWaiters:
        return countWaiters(holder(Access.read), number, command === Command.countZeroWaiters);
      case Command.getAll: {
        const values = Uint16Array.from(find(sets, id, process, Access.read).values);
        await caller.write(buffer, new Uint8Array(values.buffer));
        return 0;
      }
      case Command.setValue: {
        const value = Number(BigInt.asIntN(32, argument));
        if (value < 0 || value > Limit.semvmx) throw new Failure(Errno.ERANGE);
        return assign(holder(Access.write), process.pid, [value], number);
      }
      case Command.setAll: {
        const { length } = find(sets, id, process, Access.write).values;
        const values = [...new Uint16Array((await caller.read(buffer, 2 * length)).buffer)];
        if (values.some((value) => value > Limit.semvmx)) throw new Failure(Errno.ERANGE);
        return assign(byId(sets, id), process.pid, values);
      }
      case Command.info:
      case Command.usage:
        await caller.write(buffer, encodeInfo(command === Command.usage));
        return highestIndex(sets);
      case Command.stat:
        await caller.write(buffer, encodeStatus(find(sets, id, process, Access.read)));
        return 0;
      case Command.statAt:
      case Command.statAny: {
        const set = findAt(sets, id, process, command === Command.statAt ? Access.read : 0);
        await caller.write(buffer, encodeStatus(set));
        return set.id;
      }
      case Command.set:
        return setOwnPermissions(manager, caller, sets, id, buffer);
      case Command.remove: {
        const set = findOwn(sets, id, process);
        sets.used -= set.values.length;
        clearAdjustments(sysv, set);
        unregister(sets, set);
        dismissWaiters(set);
        return 0;
      }
      default:
        return invalid();
    }
  }

  return {
    semget({ key, count, flags }, caller) {
      if (count < 0 || count > Limit.semmsl) invalid();
      const result = getByKey(manager, manager.processOf(caller), { key, flags }, {
        registry: sets,
        maxObjects: quotas.semmni,
        suits: ({ values }) => count <= values.length,
        create() {
          if (count === 0) invalid();
          if (sets.used + count > quotas.semmns) throw new Failure(Errno.ENOSPC);
          sets.used += count;
          const zeros = (): number[] => kept(Array<number>(count).fill(0));
          return { values: zeros(), lastUsers: zeros(), operatedAt: 0 };
        },
      });
      return { result };
    },

    semop: (request, caller) => operate(caller, request),

    semtimedop(request, caller) {
      if (request.timeout === 0) return operate(caller, request);
      // The deadline is saved, so that a crash does not start the time again.
      const deadline = async (): Promise<number> =>
        manager.now() + getTime(await readView(caller, request.timeout, TIMESPEC_BYTES), 0, 1);
      return once(manager, caller, deadline, (time) => operate(caller, request, time));
    },

    semctl: async (request, caller) => ({ result: await control(caller, request) }),
  };
}
