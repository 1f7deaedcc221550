// A process's timer, which expires once or periodically, by the machine's clock or by one of CPU
// time, and then sends a signal.

import { Signal } from "../../../libsos/linux/signals.ts";
import type { Manager } from "../manager.ts";
import { Resource } from "../records/limits.ts";
import type { Process, Thread } from "../records/records.ts";
import { cpuTime } from "../records/usage.ts";
import { Kept } from "../recovery/kept.ts";
import { sendSignal } from "../signals/send.ts";
import { Code, InfoField, infoOf, type SignalInfo } from "../signals/signal.ts";
import { MICROSECOND, MILLISECOND, SECOND, viewOf } from "../support/bytes.ts";
import type { Alarm } from "./alarms.ts";

/**
 * Expiries that come faster than this, times the number of periodic timers, are reported together.
 * So however many there are, they cannot flood the manager.
 */
const MIN_GAP = 200 * MICROSECOND;
const MAX_CPU_POLL = 100 * MILLISECOND;
const MAX_OVERRUN = 2 ** 31 - 1;

export interface Setting {
  /** The time until the next expiry; 0 if it is disarmed. */
  value: number;
  interval: number;
}

export interface TimerEvent {
  /** 0 for none. */
  signal: number;
  /** What only a timer from `timer_create` has. */
  posix?: { id: number; clockId: number; value: Uint8Array; thread?: Thread | undefined };
}

export class IntervalTimer extends Kept {
  static override transient(): Partial<IntervalTimer> {
    return { alarm: undefined };
  }

  /** A time of its clock. Undefined while it is disarmed. */
  deadline: number | undefined;
  interval = 0;
  alarm: Alarm | undefined;
  /** A POSIX timer has one signal pending at most, which stands for this many expiries. */
  expiries = 0;
  overrun = 0;

  /** `clock` is whose CPU time it counts, if it does not follow the machine's clock. */
  constructor(
    readonly process: Process,
    readonly clock: Process | Thread | undefined,
    readonly event: TimerEvent,
  ) {
    super();
  }

  /** Its signal has stopped being pending. */
  taken({ bytes }: SignalInfo): void {
    this.overrun = Math.min(this.expiries - 1, MAX_OVERRUN);
    this.expiries = 0;
    viewOf(bytes).setInt32(InfoField.overrun, this.overrun, true);
  }
}

export function clockOf(manager: Manager, { clock }: IntervalTimer): number {
  return clock ? cpuTime(manager, clock) : manager.now();
}

export function settingOf(manager: Manager, timer: IntervalTimer): Setting {
  const { deadline, interval } = timer;
  const value = deadline === undefined ? 0 : Math.max(deadline - clockOf(manager, timer), 1);
  return { value, interval };
}

/** Without a `deadline` it is disarmed. */
export function setTimer(
  manager: Manager,
  timer: IntervalTimer,
  deadline?: number,
  interval: number = 0,
): void {
  manager.alarms.cancel(timer.alarm);
  manager.ticking.delete(timer);
  timer.deadline = deadline;
  timer.interval = deadline === undefined ? 0 : interval;
  watchTimer(manager, timer);
}

/**
 * Looks again at the earliest moment at which the timer could be due. CPU time passes no faster
 * than the machine's time on all cores together.
 */
export function watchTimer(manager: Manager, timer: IntervalTimer, atLeast: number = 0): void {
  if (timer.deadline === undefined) return;
  const time = clockOf(manager, timer);
  const speed = timer.clock ? manager.config.cores : 1;
  const delay = Math.max((timer.deadline - time) / speed, atLeast);
  timer.alarm = manager.alarms.at(manager.now() + delay, () => look(manager, timer, time, delay));
}

function look(manager: Manager, timer: IntervalTimer, before: number, delay: number): void {
  const { deadline, interval } = timer;
  const time = clockOf(manager, timer);
  const late = time - deadline!;
  if (late < 0) {
    // A blocked thread uses no time, and should not be looked at ever more often.
    const idle = time === before ? Math.min(delay * 2, MAX_CPU_POLL) : 0;
    return watchTimer(manager, timer, Math.max(idle, MIN_GAP));
  }
  const count = interval > 0 ? Math.floor(late / interval) + 1 : 1;
  timer.deadline = interval > 0 ? deadline! + count * interval : undefined;
  if (interval > 0) manager.ticking.add(timer);
  watchTimer(manager, timer, MIN_GAP * manager.ticking.size);
  expire(manager, timer, count, time);
}

function expire(manager: Manager, timer: IntervalTimer, count: number, time: number): void {
  const { process, event: { signal, posix } } = timer;
  if (!posix) {
    const hardLimit = Number(process.settings.limits[Resource.cpu]!.hard) * SECOND;
    const fatal = signal === Signal.SIGXCPU && time >= hardLimit;
    return sendSignal(manager, process, infoOf(fatal ? Signal.SIGKILL : signal, Code.kernel));
  }
  if (signal === 0 || posix.thread?.ended || (timer.expiries += count) > count) return;
  const { bytes } = infoOf(signal, Code.timer, posix.id);
  bytes.set(posix.value, InfoField.value);
  sendSignal(manager, process, { signal, bytes, timer }, posix.thread);
}
