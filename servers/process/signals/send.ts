// Sending signals, and the part of their effect that needs no thread: ending, stopping and
// continuing. A signal with a handler is queued, and one thread is interrupted to take it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { FIRST_REAL_TIME_SIGNAL, LAST_SIGNAL, Signal } from "../../../libsos/linux/signals.ts";
import type { Manager } from "../manager.ts";
import { canSee } from "../namespaces/namespace.ts";
import { MAX_QUEUED_SIGNALS, Resource } from "../records/limits.ts";
import { maySignal } from "../records/permissions.ts";
import { checkSignalRoom } from "../records/quotas.ts";
import { type Change, eventOf, type Process, type Thread } from "../records/records.ts";
import { MANAGER_PID } from "../records/table.ts";
import { forbidden, noSuchProcess } from "../support/failures.ts";
import {
  ActionFlag,
  bit,
  Code,
  effectOf,
  Handler,
  has,
  infoOf,
  type SignalInfo,
  STOPPING,
} from "./signal.ts";

export function deliverable(thread: Thread): bigint {
  return (thread.pending.mask | thread.process.pending.mask) & ~thread.mask;
}

/** If a thread has a signal to take or must stop, it comes to the manager before it runs again. */
export function checkSignalsSoon(manager: Manager, thread: Thread): void {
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
      manager.kernel.interrupt(thread.kernel, !process.settings.program.worker);
    }
  }
}

export function discardPending(process: Process, signals: bigint): void {
  process.pending.discard(signals);
  for (const thread of process.threads) thread.pending.discard(signals);
}

export function childInfo(child: Process, signal: number, { kind, value }: Change): SignalInfo {
  return infoOf(signal, Code[kind], child.pid, child.settings.users[0], value);
}

/** Lets the parent's `wait` see a change, and sends it SIGCHLD. */
export function announce(manager: Manager, child: Process, change: Change): void {
  const { parent } = child;
  if (!parent) return child.ended && manager.table.remove(child);
  if (child.unreported & eventOf(change)) {
    child.change = undefined;
    parent.changed.delete(child);
    if (child.ended) manager.table.remove(child);
    // A `wait` fails once no child is left.
    return parent.notify();
  }
  const { handler, flags } = parent.settings.actions[Signal.SIGCHLD]!;
  const unwanted = handler === Handler.ignore || (flags & ActionFlag.noChildWait) !== 0;
  if (child.ended && (child.detached || (unwanted && child.exitSignal === Signal.SIGCHLD))) {
    manager.table.remove(child);
  } else {
    child.change = change;
    parent.changed.add(child);
  }
  parent.notify();
  const signal = child.ended
    ? child.exitSignal
    : flags & ActionFlag.noChildStop
    ? 0
    : Signal.SIGCHLD;
  if (signal !== 0) sendSignal(manager, parent, childInfo(child, signal, change));
}

export function stop(manager: Manager, process: Process, signal: number): void {
  // Nobody would continue a group that no shell looks after.
  if (process.stopped || (signal !== Signal.SIGSTOP && manager.table.isOrphaned(process.group))) {
    return;
  }
  process.stopped = true;
  for (const { kernel } of process.threads) {
    // A read must not take input meanwhile, but a sleep should run on and keep its deadline.
    const reading = !process.settings.program.worker &&
      manager.kernel.isCallingFileServer(kernel);
    manager.kernel.interrupt(kernel, reading);
  }
  announce(manager, process, { kind: "stopped", value: signal });
}

function resume(manager: Manager, process: Process): void {
  process.stopped = false;
  process.notify();
  announce(manager, process, { kind: "continued", value: Signal.SIGCONT });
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
  if (signal === Signal.SIGKILL) return manager.kill(process, signal);
  if (has(STOPPING, signal)) discardPending(process, bit(Signal.SIGCONT));
  if (signal === Signal.SIGCONT) {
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
  const effect = effectOf(signal, process.settings.actions[signal]!);
  if (effect === "handle" || (effect === "end" && process.stopped)) {
    pending.add(info);
    if (taker) manager.kernel.interrupt(taker.kernel, !process.settings.program.worker);
    return;
  }
  info.timer?.taken(info);
  if (effect === "end") manager.kill(process, signal);
  else if (effect === "stop") stop(manager, process, signal);
  else if (signal === Signal.SIGINT) {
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

/** A signal from a process, which needs the right to send it. Signal 0 only checks that. */
export function sendFrom(
  manager: Manager,
  sender: Process,
  process: Process,
  info: SignalInfo,
  target?: Thread,
): void {
  if (process.pid === MANAGER_PID || !maySignal(sender, process, info.signal)) forbidden();
  if (info.signal >= FIRST_REAL_TIME_SIGNAL) {
    const limit = Math.min(
      Number(process.settings.limits[Resource.signals]!.soft),
      MAX_QUEUED_SIGNALS,
    );
    if ((target ?? process).pending.size >= limit) throw new Failure(Errno.EAGAIN);
    checkSignalRoom(manager.table, (target ?? process).pending);
  }
  if (info.signal !== 0) sendSignal(manager, process, info, target);
}

/** As Linux's `kill`: a process, 0 for the sender's group, -1 for all others, or minus a group. */
export function sendByPid(manager: Manager, sender: Process, pid: number, signal: number): void {
  checkSignal(signal);
  const { table } = manager;
  const info = infoOf(signal, Code.user, sender.pid, sender.settings.users[0]);
  if (pid === MANAGER_PID) throw new Failure(Errno.EPERM, "process 1 is the process manager");
  if (pid > 0) return sendFrom(manager, sender, table.process(pid), info);
  const targets = pid === -1
    ? [...table.processes.values()].filter((other) =>
      other !== sender && other !== manager.state.first && canSee(sender, other)
    )
    : table.members(-pid || sender.group);
  if (targets.length === 0) noSuchProcess();
  const allowed = targets.filter((target) => maySignal(sender, target, signal));
  if (allowed.length === 0) throw new Failure(Errno.EPERM);
  for (const target of allowed) sendFrom(manager, sender, target, info);
}
