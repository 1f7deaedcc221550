// Interval timers and POSIX timers. A process keeps the first by name and the second by number.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { LAST_SIGNAL, Signal } from "../../../../libsos/linux/signals.ts";
import type { Manager } from "../../manager.ts";
import { MAX_TIMERS } from "../../records/limits.ts";
import { isPrivileged } from "../../records/permissions.ts";
import { checkTimerRoom } from "../../records/quotas.ts";
import type { Process, Thread } from "../../records/records.ts";
import { ClockId, cpuClock } from "../../records/usage.ts";
import { answerOnce, once } from "../../recovery/once.ts";
import {
  getTime,
  ints,
  MICROSECOND,
  MILLISECOND,
  readView,
  timeFields,
  viewOf,
  words,
} from "../../support/bytes.ts";
import { forbidden, invalid } from "../../support/failures.ts";
import {
  clockOf,
  IntervalTimer,
  setTimer,
  type Setting,
  settingOf,
} from "../../time/interval_timer.ts";
import { type Calls, SUCCESS } from "./calls.ts";

export const TIMESPEC_BYTES = 16;
/** An `itimerval` or `itimerspec` is the interval, then the value. */
const SETTING_BYTES = 2 * TIMESPEC_BYTES;
const INTERVAL_TIMERS = [
  { name: "real", signal: Signal.SIGALRM },
  { name: "virtual", signal: Signal.SIGVTALRM },
  { name: "profile", signal: Signal.SIGPROF },
];
const ABSOLUTE = 1;
const EventField = { value: 0, signal: 8, notify: 12, thread: 16, size: 20 } as const;
const Notify = { signal: 0, none: 1, newThread: 2, thread: 4 } as const;
/** The clocks that count from 1970, and those that count from boot. */
const WALL_CLOCKS: number[] = [ClockId.realTime, ClockId.realTimeAlarm, ClockId.tai];
const BOOT_CLOCKS: number[] = [ClockId.monotonic, ClockId.bootTime, ClockId.bootTimeAlarm];
/** On Linux these wake a suspended machine, which takes privilege. */
const ALARM_CLOCKS: number[] = [ClockId.realTimeAlarm, ClockId.bootTimeAlarm];
const READ_ONLY_CLOCKS: number[] = [
  ClockId.monotonicRaw,
  ClockId.realTimeCoarse,
  ClockId.monotonicCoarse,
];

/** A `timespec` of the wall clock, as a time since boot. */
export function getWallTime(manager: Manager, view: DataView, at: number): number {
  const { epochMillis } = manager.config;
  return getTime(view, at, 1, Math.floor(epochMillis / 1000)) - epochMillis % 1000 * MILLISECOND;
}

/** The process's timer that sends `signal`. All but the one for SIGALRM count its CPU time. */
export function namedTimer(process: Process, name: string, signal: number): IntervalTimer {
  if (!process.timers.has(name)) {
    const clock = signal === Signal.SIGALRM ? undefined : process;
    process.timers.set(name, new IntervalTimer(process, clock, { signal }));
  }
  return process.timers.get(name)!;
}

function encodeSetting({ value, interval }: Setting, unit: number): Uint8Array {
  // Rounding up keeps an armed timer from reading as disarmed.
  return words(...timeFields(interval, unit), ...timeFields(Math.ceil(value / unit) * unit, unit));
}

interface Event {
  signal: number;
  value: Uint8Array;
  thread?: Thread | undefined;
}

export function timerCalls(manager: Manager): Calls<
  | "getitimer"
  | "setitimer"
  | "timer_create"
  | "timer_gettime"
  | "timer_getoverrun"
  | "timer_settime"
  | "timer_delete"
> {
  function intervalTimer(caller: Caller, which: number): IntervalTimer {
    const { name, signal } = INTERVAL_TIMERS[which] ?? invalid();
    return namedTimer(manager.processOf(caller), name, signal);
  }

  function posixTimer(caller: Caller, id: number): IntervalTimer {
    return manager.processOf(caller).timers.get(id) ?? invalid();
  }

  function eventOf(process: Process, bytes: Uint8Array): Event {
    const view = viewOf(bytes);
    const notify = view.getInt32(EventField.notify, true);
    const signal = view.getInt32(EventField.signal, true);
    const value = bytes.subarray(EventField.value, EventField.signal);
    if (notify === Notify.none) return { signal: 0, value };
    if (signal < 1 || signal > LAST_SIGNAL) invalid();
    if (notify === Notify.signal || notify === Notify.newThread) return { signal, value };
    const thread = manager.table.threads.get(view.getInt32(EventField.thread, true));
    return notify === Notify.thread && thread?.process === process
      ? { signal, value, thread }
      : invalid();
  }

  async function createTimer(caller: Caller, clockId: number, event: number): Promise<number> {
    const given = event === 0 ? undefined : await caller.read(event, EventField.size);
    const owner = manager.threadOf(caller);
    const { process } = owner;
    let id = 0;
    while (process.timers.has(id)) id++;
    if (id >= MAX_TIMERS) throw new Failure(Errno.EAGAIN);
    checkTimerRoom(manager.table, process);
    if (READ_ONLY_CLOCKS.includes(clockId)) throw new Failure(Errno.EOPNOTSUPP);
    if (ALARM_CLOCKS.includes(clockId) && !isPrivileged(process)) forbidden();
    const clock = [...WALL_CLOCKS, ...BOOT_CLOCKS].includes(clockId)
      ? undefined
      : cpuClock(manager, owner, clockId);
    const { signal, ...rest }: Event = given
      ? eventOf(process, given)
      : { signal: Signal.SIGALRM, value: words(id) };
    const posix = { id, clockId, ...rest };
    process.timers.set(id, new IntervalTimer(process, clock, { signal, posix }));
    return id;
  }

  return {
    async getitimer({ which, value }, caller) {
      const setting = settingOf(manager, intervalTimer(caller, which));
      await caller.write(value, encodeSetting(setting, MICROSECOND));
      return SUCCESS;
    },

    setitimer: ({ which, value, old }, caller) =>
      answerOnce(manager, caller, async () => {
        const view = value === 0
          ? viewOf(new Uint8Array(SETTING_BYTES))
          : await readView(caller, value, SETTING_BYTES);
        const interval = getTime(view, 0, MICROSECOND);
        const delay = getTime(view, TIMESPEC_BYTES, MICROSECOND);
        const timer = intervalTimer(caller, which);
        const before = settingOf(manager, timer);
        setTimer(
          manager,
          timer,
          delay === 0 ? undefined : clockOf(manager, timer) + delay,
          interval,
        );
        return { outputs: [[old, encodeSetting(before, MICROSECOND)]] };
      }),

    timer_create: ({ clock, event, id: idAt }, caller) =>
      once(manager, caller, () => createTimer(caller, clock, event), async (id) => {
        await caller.write(idAt, ints(id)).catch((error) => {
          manager.processOf(caller).timers.delete(id);
          throw error;
        });
        return SUCCESS;
      }),

    async timer_gettime({ id, value }, caller) {
      await caller.write(value, encodeSetting(settingOf(manager, posixTimer(caller, id)), 1));
      return SUCCESS;
    },

    timer_getoverrun: ({ id }, caller) => ({ result: posixTimer(caller, id).overrun }),

    timer_settime: ({ id, flags, value, old }, caller) =>
      answerOnce(manager, caller, async () => {
        if (value === 0) invalid();
        const view = await readView(caller, value, SETTING_BYTES);
        const timer = posixTimer(caller, id);
        const interval = getTime(view, 0, 1);
        let deadline = getTime(view, TIMESPEC_BYTES, 1);
        const armed = deadline !== 0;
        if (!(flags & ABSOLUTE)) deadline += clockOf(manager, timer);
        else if (WALL_CLOCKS.includes(timer.event.posix!.clockId)) {
          deadline = getWallTime(manager, view, TIMESPEC_BYTES);
        }
        const before = settingOf(manager, timer);
        setTimer(manager, timer, armed ? deadline : undefined, interval);
        return { outputs: [[old, encodeSetting(before, 1)]] };
      }),

    timer_delete({ id }, caller) {
      setTimer(manager, posixTimer(caller, id));
      manager.processOf(caller).timers.delete(id);
      return SUCCESS;
    },
  };
}
