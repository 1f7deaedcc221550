// Interval timers and POSIX timers. A process keeps the first by name and the second by number.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import {
  getLong,
  getTime,
  ints,
  MICROSECOND,
  MILLISECOND,
  readView,
  timeFields,
  viewOf,
  words,
} from "../bytes.ts";
import { IntervalTimer, type Setting } from "../interval_timer.ts";
import { MAX_TIMERS } from "../limits.ts";
import type { Manager } from "../manager.ts";
import type { Process, Thread } from "../records.ts";
import { sendSignal } from "../signals/send.ts";
import { Code, InfoField, infoOf, LAST_SIGNAL, Signal } from "../signals/signal.ts";
import { ClockId, cpuClock, processTime } from "../usage.ts";
import { type Calls, invalid, SUCCESS } from "./calls.ts";

export const TIMESPEC_BYTES = 16;
/** An `itimerval` or `itimerspec` is the interval, then the value. */
const SETTING_BYTES = 2 * TIMESPEC_BYTES;
const INTERVAL_TIMERS = [
  { name: "real", signal: Signal.ALRM },
  { name: "virtual", signal: Signal.VTALRM },
  { name: "profile", signal: Signal.PROF },
];
const ABSOLUTE = 1;
const EventField = { value: 0, signal: 8, notify: 12, thread: 16, size: 20 } as const;
const Notify = { signal: 0, none: 1, newThread: 2, thread: 4 } as const;
const MAX_OVERRUN = 2 ** 31 - 1;

/** A `timespec` of the wall clock, as a time since boot. */
export function getWallTime(manager: Manager, view: DataView, at: number): number {
  const { epochMillis } = manager.config;
  return getTime(view, at, 1, Math.floor(epochMillis / 1000)) - epochMillis % 1000 * MILLISECOND;
}

/** A timer on the CPU time of a whole process. */
export function cpuTimer(manager: Manager, process: Process, expire: () => void): IntervalTimer {
  const clock = (): number => processTime(manager, process);
  return new IntervalTimer(manager.alarms, manager.now, expire, clock, manager.config.cores);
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

/** It has one signal pending at most; the expiries that come meanwhile are its overrun. */
class PosixTimer extends IntervalTimer {
  overrun = 0;
  #pending: { expiries: number } | undefined;

  constructor(manager: Manager, owner: Thread, id: number, readonly clockId: number, event: Event) {
    const wall = ([ClockId.realTime, ClockId.monotonic, ClockId.bootTime] as number[])
      .includes(clockId);
    super(
      manager.alarms,
      manager.now,
      (count) => this.#expire(manager, owner.process, id, event, count),
      wall ? manager.now : cpuClock(manager, owner, clockId),
      wall ? 1 : manager.config.cores,
    );
  }

  #expire(manager: Manager, process: Process, id: number, event: Event, count: number): void {
    if (event.signal === 0 || event.thread?.ended) return;
    if (this.#pending) return void (this.#pending.expiries += count);
    const pending = this.#pending = { expiries: count };
    const { signal, bytes } = infoOf(event.signal, Code.timer, id);
    bytes.set(event.value, InfoField.value);
    const taken = (): void => {
      this.#pending = undefined;
      this.overrun = Math.min(pending.expiries - 1, MAX_OVERRUN);
      viewOf(bytes).setInt32(InfoField.overrun, this.overrun, true);
    };
    sendSignal(manager, process, { signal, bytes, taken }, event.thread);
  }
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
    const process = manager.processOf(caller);
    const { name, signal } = INTERVAL_TIMERS[which] ?? invalid();
    const expire = (): void => sendSignal(manager, process, infoOf(signal, Code.kernel));
    const timer = process.timers.get(name) ??
      (signal === Signal.ALRM
        ? new IntervalTimer(manager.alarms, manager.now, expire)
        : cpuTimer(manager, process, expire));
    process.timers.set(name, timer);
    return timer;
  }

  function posixTimer(caller: Caller, id: number): PosixTimer {
    const timer = manager.processOf(caller).timers.get(id);
    return timer instanceof PosixTimer ? timer : invalid();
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

  return {
    async getitimer({ which, value }, caller) {
      await caller.write(value, encodeSetting(intervalTimer(caller, which).get(), MICROSECOND));
      return SUCCESS;
    },

    async setitimer({ which, value, old }, caller) {
      const view = value === 0
        ? viewOf(new Uint8Array(SETTING_BYTES))
        : await readView(caller, value, SETTING_BYTES);
      const interval = getTime(view, 0, MICROSECOND);
      const delay = getTime(view, TIMESPEC_BYTES, MICROSECOND);
      const timer = intervalTimer(caller, which);
      const before = timer.get();
      timer.set(delay === 0 ? undefined : timer.clock() + delay, interval);
      if (old !== 0) await caller.write(old, encodeSetting(before, MICROSECOND));
      return SUCCESS;
    },

    async timer_create({ clock, event, id: idAt }, caller) {
      const given = event === 0 ? undefined : await caller.read(event, EventField.size);
      const thread = manager.threadOf(caller);
      const { process } = thread;
      let id = 0;
      while (process.timers.has(id)) id++;
      if (id >= MAX_TIMERS) throw new Failure(Errno.EAGAIN);
      const chosen = given ? eventOf(process, given) : { signal: Signal.ALRM, value: words(id) };
      process.timers.set(id, new PosixTimer(manager, thread, id, clock, chosen));
      await caller.write(idAt, ints(id)).catch((error) => {
        process.timers.delete(id);
        throw error;
      });
      return SUCCESS;
    },

    async timer_gettime({ id, value }, caller) {
      await caller.write(value, encodeSetting(posixTimer(caller, id).get(), 1));
      return SUCCESS;
    },

    timer_getoverrun: ({ id }, caller) => ({ result: posixTimer(caller, id).overrun }),

    async timer_settime({ id, flags, value, old }, caller) {
      if (value === 0) invalid();
      const view = await readView(caller, value, SETTING_BYTES);
      const timer = posixTimer(caller, id);
      const interval = getTime(view, 0, 1);
      let deadline = getTime(view, TIMESPEC_BYTES, 1);
      if (!(flags & ABSOLUTE)) deadline += timer.clock();
      else if (timer.clockId === ClockId.realTime) {
        deadline = getWallTime(manager, view, TIMESPEC_BYTES);
      }
      const armed = getLong(view, TIMESPEC_BYTES) !== 0 || getLong(view, TIMESPEC_BYTES + 8) !== 0;
      const before = timer.get();
      timer.set(armed ? deadline : undefined, interval);
      if (old !== 0) await caller.write(old, encodeSetting(before, 1));
      return SUCCESS;
    },

    timer_delete({ id }, caller) {
      posixTimer(caller, id).set(undefined);
      manager.processOf(caller).timers.delete(id);
      return SUCCESS;
    },
  };
}
