// Sending signals, and the part of their effect that needs no thread: ending, stopping and
// continuing. A signal with a handler is queued, and one thread is interrupted to take it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { announce, kill } from "../lifecycle/exit.ts";
import { MAX_QUEUED_SIGNALS, Resource } from "../records/limits.ts";
import type { Manager } from "../manager.ts";
import { checkSignalRoom } from "../records/quotas.ts";
import type { Process, Thread } from "../records/records.ts";
import { MANAGER_PID, noSuchProcess } from "../records/table.ts";
import {
  bit,
  Code,
  effectOf,
  FIRST_REAL_TIME,
  has,
  infoOf,
  LAST_SIGNAL,
  Signal,
  type SignalInfo,
  STOPPING,
} from "./signal.ts";

export function deliverable(thread: Thread): bigint {
  return (thread.pending.mask | thread.process.pending.mask) & ~thread.mask;
}

/** Has a thread that is not waiting in any call come here before it runs, if it has cause to. */
export function attend(manager: Manager, thread: Thread): void {
  if (thread.process.stopped || deliverable(thread) !== 0n) {
    manager.kernel.interrupt(thread.kernel, false);
  }
}

/** Finds other threads for the process's signals, after the chosen one blocked them or ended. */
export function retarget(manager: Manager, process: Process): void {
  let left = process.pending.mask;
  for (const thread of left === 0n ? [] : process.threads) {
    if (thread.awaited && left & thread.awaited.mask) {
      left &= ~thread.awaited.mask;
      thread.awaited.wake();
    } else if (left & ~thread.mask) {
      left &= thread.mask;
      manager.kernel.interrupt(thread.kernel, !process.own.program.worker);
    }
  }
}

export function discardPending(process: Process, signals: bigint): void {
  process.pending.discard(signals);
  for (const thread of process.threads) thread.pending.discard(signals);
}

export function stop(manager: Manager, process: Process, signal: number): void {
  // Nobody would continue a group that no shell looks after.
  if (process.stopped || (signal !== Signal.STOP && manager.table.isOrphaned(process.group))) {
    return;
  }
  process.stopped = true;
  for (const { kernel } of process.threads) {
    // A read must not take input meanwhile, but a sleep should run on and keep its deadline.
    const reading = !process.own.program.worker &&
      manager.kernel.status(kernel).waitsFor.startsWith("file ");
    manager.kernel.interrupt(kernel, reading);
  }
  announce(manager, process, { kind: "stopped", value: signal });
}

function resume(manager: Manager, process: Process): void {
  process.stopped = false;
  process.notify();
  announce(manager, process, { kind: "continued", value: Signal.CONT });
  retarget(manager, process);
}

/** Signals a process, or with `target` one thread of it. */
export function sendSignal(
  manager: Manager,
  process: Process,
  info: SignalInfo,
  target?: Thread,
): void {
  const { signal } = info;
  if (process.ended) return;
  if (signal === Signal.KILL) return kill(manager, process);
  if (has(STOPPING, signal)) discardPending(process, bit(Signal.CONT));
  if (signal === Signal.CONT) {
    discardPending(process, STOPPING);
    if (process.stopped) resume(manager, process);
  }
  const threads = target ? [target] : [...process.threads];
  const { pending } = target ?? process;
  const waiter = threads.find(({ awaited }) => awaited && has(awaited.mask, signal));
  const taker = threads.find(({ mask }) => !has(mask, signal));
  if (waiter || (!taker && threads.length > 0)) {
    pending.add(info);
    process.notify();
    return waiter?.awaited?.wake();
  }
  const effect = effectOf(signal, process.own.actions[signal]!);
  if (effect === "handle" || (effect === "end" && process.stopped)) {
    pending.add(info);
    if (taker) manager.kernel.interrupt(taker.kernel, !process.own.program.worker);
    return;
  }
  info.timer?.taken(info);
  if (effect === "end") kill(manager, process, signal);
  else if (effect === "stop") stop(manager, process, signal);
  else if (signal === Signal.INT) {
    process.ignoredInterrupts++;
    process.notify();
  }
}

/** A signal from the system itself. An empty group is no error. */
export function signalGroup(manager: Manager, group: number, signal: number): void {
  for (const process of [...manager.table.groups.get(group) ?? []]) {
    sendSignal(manager, process, infoOf(signal, Code.kernel));
  }
}

export function checkSignal(signal: number): void {
  if (signal < 0 || signal > LAST_SIGNAL) throw new Failure(Errno.EINVAL, "no such signal");
}

/** Whether `sender` may signal `target`, or change its scheduling or limits. */
export function mayControl(sender: Process, target: Process): boolean {
  const [real, effective] = sender.own.users;
  const [targetReal, , targetSaved] = target.own.users;
  return effective === 0 ||
    [real, effective].some((user) => user === targetReal || user === targetSaved);
}

/** A signal from a process, which needs the right to send it. Signal 0 only checks that. */
export function sendFrom(
  manager: Manager,
  sender: Process,
  process: Process,
  info: SignalInfo,
  target?: Thread,
): void {
  const continues = info.signal === Signal.CONT && sender.own.session === process.own.session;
  if (!continues && !mayControl(sender, process)) throw new Failure(Errno.EPERM);
  if (info.signal >= FIRST_REAL_TIME) {
    const limit = Math.min(Number(process.own.limits[Resource.signals]!.soft), MAX_QUEUED_SIGNALS);
    if ((target ?? process).pending.size >= limit) throw new Failure(Errno.EAGAIN);
    checkSignalRoom(manager.table, (target ?? process).pending);
  }
  if (info.signal !== 0) sendSignal(manager, process, info, target);
}

/** As Linux's `kill`: a process, 0 for the sender's group, -1 for all others, or minus a group. */
export function sendByPid(manager: Manager, sender: Process, pid: number, signal: number): void {
  checkSignal(signal);
  const { table } = manager;
  const info = infoOf(signal, Code.user, sender.pid, sender.own.users[0]);
  if (pid === MANAGER_PID) throw new Failure(Errno.EPERM, "process 1 is the process manager");
  if (pid > 0) return sendFrom(manager, sender, table.process(pid), info);
  const targets = pid === -1
    ? [...table.processes.values()].filter((other) =>
      other !== sender && other !== manager.state.first
    )
    : table.members(-pid || sender.group);
  if (targets.length === 0) noSuchProcess();
  const allowed = targets.filter((target) => mayControl(sender, target));
  if (allowed.length === 0) throw new Failure(Errno.EPERM);
  for (const target of allowed) sendFrom(manager, sender, target, info);
}
