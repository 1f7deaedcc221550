// The CPU time and the memory that threads and processes have used.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Manager } from "../manager.ts";
import { canSee } from "../namespaces/namespace.ts";
import { MICROSECOND, SECOND, timeFields, words } from "../support/bytes.ts";
import { attempt, invalid } from "../support/failures.ts";
import type { Process, Thread, Usage } from "./records.ts";

export const TICKS_PER_SECOND = 100;

export const ClockId = {
  realTime: 0,
  monotonic: 1,
  process: 2,
  thread: 3,
  monotonicRaw: 4,
  realTimeCoarse: 5,
  monotonicCoarse: 6,
  bootTime: 7,
  realTimeAlarm: 8,
  bootTimeAlarm: 9,
  tai: 11,
} as const;
/** A negative clock id is the complement of a process or thread id, above these three bits. */
const PER_THREAD = 4;
/** Both lower bits set mean a clock behind a descriptor, of which there are none. */
const OF_DESCRIPTOR = 3;
const CLOCK_ID_SHIFT = 3;

export function ticks(nanoseconds: number): number {
  return Math.floor(nanoseconds / (SECOND / TICKS_PER_SECOND));
}

export function threadTime(manager: Manager, thread: Thread): number {
  return thread.earlierTime + (thread.ended ? 0 : manager.kernel.timeUsed(thread.kernel));
}

export function processTime(manager: Manager, process: Process): number {
  let time = process.past.time;
  for (const thread of process.threads) time += manager.kernel.timeUsed(thread.kernel);
  return time;
}

export function cpuTime(manager: Manager, of: Process | Thread): number {
  return "tid" in of ? threadTime(manager, of) : processTime(manager, of);
}

/** Whose time a CPU-time clock counts, as `asker` names it. */
export function cpuClock(manager: Manager, asker: Thread, clock: number): Process | Thread {
  if (clock === ClockId.process) return asker.process;
  if (clock === ClockId.thread) return asker;
  if ((clock & OF_DESCRIPTOR) === OF_DESCRIPTOR) invalid();
  const id = ~(clock >> CLOCK_ID_SHIFT);
  if (clock < 0 && clock & PER_THREAD) {
    const thread = id === 0 ? asker : manager.table.threads.get(id);
    if (thread?.process === asker.process) return thread;
  } else if (clock < 0) {
    const process = id === 0 ? asker.process : manager.table.processes.get(id);
    if (process && canSee(asker.process, process)) return process;
  }
  throw new Failure(Errno.EINVAL);
}

export function addUsage(sum: Usage, more: Usage): Usage {
  sum.time += more.time;
  sum.peakPages = Math.max(sum.peakPages, more.peakPages);
  sum.faults += more.faults;
  sum.majorFaults += more.majorFaults;
  return sum;
}

/** What the process's present address space adds to its usage: nothing, if the pager cannot say. */
export function memoryUsage(manager: Manager, { memory }: Process): Usage {
  const { peakResident = 0, faults = 0, majorFaults = 0 } =
    (memory && attempt(() => manager.pager.now.usage({ space: memory.space }))) ?? {};
  return { time: 0, peakPages: peakResident, faults, majorFaults };
}

export function usageOf(manager: Manager, process: Process): Usage {
  const usage = addUsage(memoryUsage(manager, process), process.past);
  return { ...usage, time: processTime(manager, process) };
}

/** A `struct rusage`. */
export function encodeUsage({ time, peakPages, faults, majorFaults }: Usage): Uint8Array {
  const fields = Array<number>(18).fill(0);
  [fields[0], fields[1]] = timeFields(time, MICROSECOND);
  fields[4] = peakPages * PAGE_SIZE / 1024;
  [fields[8], fields[9]] = [Math.max(faults - majorFaults, 0), majorFaults];
  return words(...fields);
}
