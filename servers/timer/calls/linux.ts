// Linux's clock and sleep calls. The machine never suspends and nobody sets its clock, so there are
// only two clocks besides those of CPU time: since boot, and that plus the time of boot.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { handle, type Service } from "../../../libsos/ipc/handlers.ts";
import { TimerLinux } from "../../../libsos/protocol/timer.ts";
import type { SleepingClock } from "../alarms/alarm_clock.ts";

export interface LinuxParts {
  clock: SleepingClock;
  epochMillis: number;
  /** Nanoseconds on a CPU-time clock, as `thread` names it. */
  cpuTime(thread: number, clock: number): Promise<number>;
  /** Whether `thread` acts as user 0. */
  isPrivileged(thread: number): Promise<boolean>;
}

const Clock = {
  realtime: 0,
  monotonic: 1,
  processCpuTime: 2,
  threadCpuTime: 3,
  monotonicRaw: 4,
  realtimeCoarse: 5,
  monotonicCoarse: 6,
  boottime: 7,
  realtimeAlarm: 8,
  boottimeAlarm: 9,
  tai: 11,
} as const;

const WALL: number[] = [Clock.realtime, Clock.realtimeCoarse, Clock.realtimeAlarm, Clock.tai];
const KNOWN: number[] = Object.values(Clock);
const READ_ONLY: number[] = [Clock.monotonicRaw, Clock.realtimeCoarse, Clock.monotonicCoarse];
/** On Linux a sleep on these wakes a suspended machine, which takes privilege. */
const ALARM: number[] = [Clock.realtimeAlarm, Clock.boottimeAlarm];
const TIMER_ABSTIME = 1;
/** Tells the process manager to give EINTR if a handler runs, and otherwise to call again. */
const ERESTARTNOHAND = 514;
const SECOND = 1e9;
/** Linux cuts a time to this many nanoseconds, about 292 years. */
const MAX_TIME = 2 ** 63;
const TIMESPEC_SIZE = 16;
const TIMEZONE_SIZE = 8;
const OK = { result: 0 };

/** Seconds and nanoseconds apart, since a double cannot hold the wall clock in nanoseconds. */
type Time = [seconds: number, nanoseconds: number];

function split(nanoseconds: number, seconds = 0): Time {
  const rest = nanoseconds % SECOND;
  return [seconds + Math.round((nanoseconds - rest) / SECOND), rest];
}

function encode([seconds, fraction]: Time): Uint8Array {
  return new Uint8Array(BigInt64Array.of(BigInt(seconds), BigInt(fraction)).buffer);
}

async function readTime(caller: Caller, address: number): Promise<Time> {
  const fields = new BigInt64Array((await caller.read(address, TIMESPEC_SIZE)).slice().buffer);
  const [seconds, nanoseconds] = [Number(fields[0]), Number(fields[1])];
  if (seconds < 0 || nanoseconds < 0 || nanoseconds >= SECOND) throw new Failure(Errno.EINVAL);
  return [seconds, nanoseconds];
}

function isCpuClock(id: number): boolean {
  return id < 0 || id === Clock.processCpuTime || id === Clock.threadCpuTime;
}

function refuseToSet(): never {
  throw new Failure(Errno.EPERM, "programs cannot set the clock");
}

export function linuxCalls({ clock, epochMillis, cpuTime, isPrivileged }: LinuxParts): Service {
  const bootTime: Time = [Math.floor(epochMillis / 1000), Math.floor(epochMillis % 1000 * 1e6)];

  /** What a clock showed at boot. */
  function origin(id: number): Time {
    if (!KNOWN.includes(id)) throw new Failure(Errno.EINVAL);
    return WALL.includes(id) ? bootTime : [0, 0];
  }

  function timeOf(id: number): Time {
    const [seconds, nanoseconds] = origin(id);
    return split(nanoseconds + clock.now(), seconds);
  }

  /** Gives the time that is left. The machine's clock ends after 104 days, so a later time never comes. */
  async function sleepUntil(deadline: number, caller: Caller): Promise<number> {
    if (deadline <= Number.MAX_SAFE_INTEGER) return await clock.sleepUntil(deadline, caller);
    await new Promise<void>((resolve) => caller.onCancel(resolve));
    return Math.min(deadline, MAX_TIME) - clock.now();
  }

  async function sleep(caller: Caller, id: number, flags: number, time: number, left: number) {
    if (id === Clock.threadCpuTime) throw new Failure(Errno.EINVAL);
    if (isCpuClock(id) || READ_ONLY.includes(id)) throw new Failure(Errno.EOPNOTSUPP);
    const zero = origin(id);
    const [seconds, nanoseconds] = await readTime(caller, time);
    if (ALARM.includes(id)) {
      if (flags & ~TIMER_ABSTIME) throw new Failure(Errno.EINVAL);
      if (!await isPrivileged(caller.badge)) throw new Failure(Errno.EPERM);
    }
    const absolute = (flags & TIMER_ABSTIME) !== 0;
    const deadline = absolute
      ? (seconds - zero[0]) * SECOND + (nanoseconds - zero[1])
      : clock.now() + seconds * SECOND + nanoseconds;
    const remaining = await sleepUntil(deadline, caller);
    if (remaining === 0) return OK;
    if (!absolute && left !== 0) await caller.write(left, encode(split(remaining)));
    throw new Failure(ERESTARTNOHAND);
  }

  return handle(TimerLinux, {
    nanosleep: ({ duration, remaining }, caller) =>
      sleep(caller, Clock.monotonic, 0, duration, remaining),
    clock_nanosleep: ({ clock: id, flags, time, remaining }, caller) =>
      sleep(caller, id, flags, time, remaining),
    async clock_gettime({ clock: id, time }, caller) {
      const now = isCpuClock(id) ? split(await cpuTime(caller.badge, id)) : timeOf(id);
      await caller.write(time, encode(now));
      return OK;
    },
    async clock_getres({ clock: id, resolution }, caller) {
      // Both fail for a clock that does not exist.
      if (id < 0) await cpuTime(caller.badge, id);
      else origin(id);
      if (resolution !== 0) await caller.write(resolution, encode([0, 1]));
      return OK;
    },
    async gettimeofday({ time, zone }, caller) {
      const [seconds, nanoseconds] = timeOf(Clock.realtime);
      if (time !== 0) await caller.write(time, encode([seconds, Math.floor(nanoseconds / 1000)]));
      if (zone !== 0) await caller.write(zone, new Uint8Array(TIMEZONE_SIZE));
      return OK;
    },
    clock_settime: refuseToSet,
    settimeofday: refuseToSet,
  });
}
