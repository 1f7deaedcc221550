// The two clocks that files need: nanoseconds since boot, and the wall clock.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Time } from "../../libsos/linux/file.ts";
import type { Environment } from "./environment.ts";
import {
  type Listener,
  listenTo,
  type Source,
  type Unsubscribe,
  unsubscribeAll,
} from "./waiting.ts";

export const SECOND = 1e9;
export const MILLISECOND = 1e6;
/** Linux cuts a time to this, about 292 years. Beyond 104 days one is exact to a microsecond. */
const MAX_TIME = 2 ** 63;
export const NEVER = 2 ** 64;

export function timeOf(nanoseconds: number): Time {
  const rest = nanoseconds % SECOND;
  return { seconds: Math.round((nanoseconds - rest) / SECOND), nanoseconds: rest };
}

export function timeOfMillis(millis: number): Time {
  const seconds = Math.floor(millis / 1000);
  return { seconds, nanoseconds: (millis - seconds * 1000) * MILLISECOND };
}

export function millisOf({ seconds, nanoseconds }: Time): number {
  return seconds * 1000 + Math.floor(nanoseconds / MILLISECOND);
}

/** The nanoseconds from `since` to a program's `timespec`. EINVAL unless that is a proper one. */
export function durationOf(time: Time, since: Time = timeOf(0)): number {
  if (time.seconds < 0 || time.nanoseconds < 0 || time.nanoseconds >= SECOND) {
    throw new Failure(Errno.EINVAL);
  }
  const seconds = time.seconds - since.seconds;
  return Math.min(seconds * SECOND + time.nanoseconds - since.nanoseconds, MAX_TIME);
}

export class Clock {
  readonly boot: Time;
  readonly now: () => number;

  constructor(private readonly outside: Environment) {
    this.boot = timeOfMillis(Math.floor(outside.epochMillis));
    this.now = outside.now;
  }

  wall(sinceBoot: number = this.now()): Time {
    const time = timeOf(this.boot.nanoseconds + Math.floor(sinceBoot));
    time.seconds += this.boot.seconds;
    return time;
  }

  after(duration: number): number {
    return Math.min(Math.ceil(this.now() + duration), MAX_TIME);
  }

  alarm(deadline: number, listener: Listener): Unsubscribe {
    // The machine's clock does not reach so far.
    if (deadline > Number.MAX_SAFE_INTEGER) return () => {};
    return listenTo(this.outside.timer.sleepUntil({ deadline }), listener);
  }

  /** The events of `source`, and one more at `deadline`. */
  orUntil(source: Source, deadline: number): Source {
    if (deadline === NEVER) return source;
    return {
      subscribe: (listener) =>
        unsubscribeAll([source.subscribe(listener), this.alarm(deadline, listener)]),
    };
  }
}
