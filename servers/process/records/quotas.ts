// Bounds on what the manager stores for all processes together, so that they cannot fill its heap.
// Each process is guaranteed a small amount. The total is added up only when one wants more.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { PendingSignals } from "../signals/signal.ts";
import { Resource } from "./limits.ts";
import { isPrivileged } from "./permissions.ts";
import type { Process, Program } from "./records.ts";
import type { Table } from "./table.ts";

const ARGUMENT_BYTES = { guaranteed: 32 << 10, inAll: 48 << 20 };
const QUEUED_SIGNALS = { guaranteed: 8, inAll: 8192 };
const TIMERS = { guaranteed: 8, inAll: 4096 };

function sum<Item>(items: Iterable<Item>, count: (item: Item) => number): number {
  return [...items].reduce((total, item) => total + count(item), 0);
}

export function checkArgumentRoom({ processes }: Table, program: Program): void {
  const bytes = ({ args, env }: Program): number => args.length + env.length;
  if (bytes(program) <= ARGUMENT_BYTES.guaranteed) return;
  // A fork shares its parent's.
  const programs = new Set(processes.values().map(({ settings }) => settings.program)).add(program);
  if (sum(programs, bytes) <= ARGUMENT_BYTES.inAll) return;
  const most = `${ARGUMENT_BYTES.inAll >> 20} MiB`;
  throw new Failure(Errno.ENOMEM, `the arguments of all processes may take ${most}`);
}

export function checkSignalRoom({ processes, threads }: Table, queue: PendingSignals): void {
  if (queue.size < QUEUED_SIGNALS.guaranteed) return;
  const queued = sum([...processes.values(), ...threads.values()], ({ pending }) => pending.size);
  if (queued >= QUEUED_SIGNALS.inAll) throw new Failure(Errno.EAGAIN);
}

export function checkTimerRoom({ processes }: Table, process: Process): void {
  if (process.timers.size < TIMERS.guaranteed) return;
  if (sum(processes.values(), ({ timers }) => timers.size) >= TIMERS.inAll) {
    throw new Failure(Errno.EAGAIN);
  }
}

/** RLIMIT_NPROC counts the threads and zombies of the real user, and does not bind user 0. */
export function checkUserThreadRoom({ processes, threads }: Table, process: Process): void {
  const { users: [user], limits } = process.settings;
  const limit = Number(limits[Resource.processes]!.soft);
  if (user === 0 || isPrivileged(process) || processes.size + threads.size < limit) return;
  const users = processes.values().filter(({ settings }) => settings.users[0] === user);
  if (sum(users, ({ threads }) => Math.max(threads.size, 1)) < limit) return;
  throw new Failure(Errno.EAGAIN, `user ${user} may have ${limit} processes and threads at once`);
}
