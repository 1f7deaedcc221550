// The timer server: the time since boot, and sleeping. A sleeper never wakes early.

import { call, cint, long, pointer, protocol, uint } from "../abi/protocol.ts";

export interface TimerConfig {
  /** The wall-clock time at boot, in milliseconds since 1970. */
  epochMillis: number;
}

/** The memory that the server keeps across a crash: the deadlines of 65,535 sleepers. */
export const TIMER_RETAINED_BYTES = 32 << 20;

const result = { result: long };

/** For servers and TypeScript programs. Times are in nanoseconds. */
export const Timer = protocol("timer", {
  /** The time since boot. */
  now: call({}, { nanoseconds: uint }),
  /** Answers once `nanoseconds` have passed, or with EINTR when cancelled. */
  sleep: call({ nanoseconds: uint }, {}),
  /** Answers once the time since boot reaches `deadline`, or with EINTR when cancelled. */
  sleepUntil: call({ deadline: uint }, {}),
});

export const TimerSos = protocol("timer.sos", {
  /** Sleeps, and answers 1. EINVAL for a negative time. */
  usleep: call({ microseconds: long }, result, { number: 35 }),
  /** Microseconds since boot. */
  timestamp: call({}, result, { number: 201 }),
});

export const TimerLinux = protocol("timer.linux", {
  /** Sleeps for a timespec. When interrupted it leaves the time left in `remaining`. */
  nanosleep: call({ duration: pointer, remaining: pointer }, result, { trap: 101 }),
  /** EPERM: programs cannot set the clock. */
  clock_settime: call({ clock: cint, time: pointer }, result, { trap: 112 }),
  /** Reads the wall clock, the time since boot, or the CPU time of a process or thread. */
  clock_gettime: call({ clock: cint, time: pointer }, result, { trap: 113 }),
  /** Every clock counts single nanoseconds. */
  clock_getres: call({ clock: cint, resolution: pointer }, result, { trap: 114 }),
  /** As `nanosleep`, or until a time of `clock` with TIMER_ABSTIME. */
  clock_nanosleep: call({ clock: cint, flags: cint, time: pointer, remaining: pointer }, result, {
    trap: 115,
  }),
  /** The wall clock in microseconds. The zone is always UTC. */
  gettimeofday: call({ time: pointer, zone: pointer }, result, { trap: 169 }),
  /** EPERM: programs cannot set the clock. */
  settimeofday: call({ time: pointer, zone: pointer }, result, { trap: 170 }),
});

export const TIMER_PROGRAM_PROTOCOLS = [Timer, TimerSos, TimerLinux];
export const TIMER_PROTOCOLS = TIMER_PROGRAM_PROTOCOLS;
