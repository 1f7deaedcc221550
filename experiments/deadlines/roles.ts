// What the programs and the servers of a random system are told to do. Times are in nanoseconds.

import { call, protocol } from "../../libsos/abi/protocol.ts";

export const MAX_SERVERS = 3;

/** One for each server, so that a call table can tell them apart. */
export const WORK = Array.from(
  { length: MAX_SERVERS },
  (_, index) => protocol(`work${index}`, { work: call({}, {}) }),
);

export interface ServerRole {
  index: number;
  burn: number;
  /** The server that it calls in the middle of each request. */
  next: number | undefined;
}

export interface ProgramRole {
  /**
   * A `task` uses `nextJob`, and a `sleeper` times its jobs by the timer server. An `unruly` task
   * saves its budget for the end of a period, and then overruns. A `hog` begins a request just
   * before each release, and calls until its budget is gone. `end` stops the machine at `start`.
   */
  kind: "task" | "sleeper" | "unruly" | "hog" | "end";
  start: number;
  period: number;
  burn: number;
  /** The servers that it calls, in order. */
  requests: number[];
}

/** A turn of the loop is one metered step. */
export function burn(nanoseconds: number): void {
  for (let turn = 0; turn < nanoseconds / 10; turn++);
}
