// Bounds on what the manager stores for all processes together, so that they cannot fill its heap.
// Each process has a little for certain. Only one that wants more makes the manager add up.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { PendingSignals } from "../signals/signal.ts";
import type { Process, Program } from "./records.ts";
import type { Table } from "./table.ts";

const ARGUMENT_BYTES = { certain: 32 << 10, inAll: 48 << 20 };
const QUEUED_SIGNALS = { certain: 8, inAll: 8192 };
const TIMERS = { certain: 8, inAll: 4096 };

function sum<Item>(items: Iterable<Item>, count: (item: Item) => number): number {
  return [...items].reduce((total, item) => total + count(item), 0);
}

export function checkArgumentRoom({ processes }: Table, program: Program): void {
  const bytes = ({ args, env }: Program): number => args.length + env.length;
  if (bytes(program) <= ARGUMENT_BYTES.certain) return;
  // A fork shares its parent's.
  const programs = new Set(processes.values().map(({ settings }) => settings.program)).add(program);
  if (sum(programs, bytes) <= ARGUMENT_BYTES.inAll) return;
  const most = `${ARGUMENT_BYTES.inAll >> 20} MiB`;
  throw new Failure(Errno.ENOMEM, `the arguments of all processes may take ${most}`);
}

export function checkSignalRoom({ processes, threads }: Table, queue: PendingSignals): void {
  if (queue.size < QUEUED_SIGNALS.certain) return;
  const queued = sum([...processes.values(), ...threads.values()], ({ pending }) => pending.size);
  if (queued >= QUEUED_SIGNALS.inAll) throw new Failure(Errno.EAGAIN);
}

export function checkTimerRoom({ processes }: Table, process: Process): void {
  if (process.timers.size < TIMERS.certain) return;
  if (sum(processes.values(), ({ timers }) => timers.size) >= TIMERS.inAll) {
    throw new Failure(Errno.EAGAIN);
  }
}
