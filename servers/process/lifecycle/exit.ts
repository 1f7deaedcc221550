// How threads and processes end, and how their parents hear of it. Nothing here waits: deleting a
// thread cancels whatever call it was in, so a process can be killed at any moment.

import { Signal } from "../../../libsos/linux/signals.ts";
import { releaseLocksOfDead } from "../futex/robust_list.ts";
import { releaseMemory } from "../loading/loader.ts";
import type { Manager } from "../manager.ts";
import { membersOf } from "../namespaces/namespace.ts";
import type { Change, Process, Thread } from "../records/records.ts";
import { addUsage, memoryUsage } from "../records/usage.ts";
import { announce, retarget, sendSignal, signalGroup } from "../signals/send.ts";
import { Code, infoOf } from "../signals/signal.ts";
import { endSession } from "../signals/terminals.ts";
import { leaveSysv, removeSysv } from "../sysv/exit.ts";
import { setTimer } from "../time/interval_timer.ts";

/** How many ended children a parent can still name to the SOS wait call. */
const MAX_DEPARTED = 1024;

export function endThread(manager: Manager, thread: Thread): void {
  const time = manager.kernel.timeUsed(thread.kernel);
  thread.process.past.time += time;
  const { namespace } = thread.process.settings;
  if (namespace) namespace.pastTime += time;
  thread.earlierTime += time;
  manager.state.pastTime[thread.core]! += time;
  manager.kernel.destroyThread(thread.kernel);
  manager.table.threads.delete(thread.tid);
  thread.process.threads.delete(thread);
  thread.ended = true;
  manager.scheduler.dismiss(thread);
  if (thread.robustList === 0) manager.locks.ownerEnded(thread);
  manager.balancer.lookSoon();
}

/** Ends every thread, and has the robust locks that they hold marked. */
export function endThreads(manager: Manager, process: Process): void {
  const threads = [...process.threads];
  for (const thread of threads) endThread(manager, thread);
  if (process.memory) releaseLocksOfDead(manager, process.memory, threads);
}

/** Gives up the memory and the capabilities of a process that has no thread left. */
export function releaseImage(manager: Manager, process: Process): void {
  const { memory, capabilities } = process;
  if (!memory || !capabilities) return;
  // A vfork child's memory counts as its parent's.
  if (memory !== process.parent?.memory) addUsage(process.past, memoryUsage(manager, process));
  manager.kernel.destroyCapabilitySpace(capabilities);
  releaseMemory(manager, memory);
  if (process.settings.program.worker) manager.workers--;
  process.memory = process.capabilities = undefined;
}

function releaseResources(manager: Manager, process: Process, how: Change): void {
  process.ended = how;
  process.stopped = false;
  endThreads(manager, process);
  releaseImage(manager, process);
  manager.file.order.destroy({ client: process.pid });
  manager.scheduler.join(process, undefined);
  for (const timer of process.timers.values()) setTimer(manager, timer);
  process.timers.clear();
}

/** Takes back a process that could not be started, as if it had never been. */
export function abandon(manager: Manager, process: Process): void {
  releaseResources(manager, process, { kind: "killed", value: Signal.SIGKILL });
  manager.table.remove(process);
  process.notify();
  process.parent?.notify();
}

/** Removes an ended child that its parent has waited for. */
export function collect(manager: Manager, child: Process): void {
  addUsage(addUsage(child.parent!.ofChildren, child.past), child.ofChildren);
  manager.table.remove(child);
}

/** A group that nobody can continue any more is hung up, and continued, if it has stopped. */
function hangUpIfOrphaned(manager: Manager, group: number): void {
  const members = manager.table.groups.get(group);
  if (!members?.values().some(({ stopped }) => stopped) || !manager.table.isOrphaned(group)) return;
  for (const signal of [Signal.SIGHUP, Signal.SIGCONT]) signalGroup(manager, group, signal);
}

function signalParentDeath(manager: Manager, child: Process, { pid, settings }: Process): void {
  const signal = child.parentDeathSignal;
  if (signal !== 0) sendSignal(manager, child, infoOf(signal, Code.user, pid, settings.users[0]));
}

/** Ends one thread of several. The children that it started pass to the oldest that is left. */
export function exitThread(manager: Manager, thread: Thread): void {
  const { process } = thread;
  endThread(manager, thread);
  for (const child of [...process.children].filter(({ creator }) => creator === thread.tid)) {
    child.creator = process.leader?.tid ?? 0;
    signalParentDeath(manager, child, process);
  }
  retarget(manager, process);
}

function reparentChildren(manager: Manager, process: Process): void {
  let reaper = process.parent;
  while (reaper && (reaper.ended || !reaper.subreaper)) reaper = reaper.parent;
  const children = [...process.children];
  process.children.clear();
  process.changed.clear();
  for (const child of children) {
    child.parent = reaper;
    child.creator = reaper?.leader?.tid ?? 0;
    child.exitSignal = Signal.SIGCHLD;
    child.unreported = 0;
    reaper?.children.add(child);
    if (child.ended) announce(manager, child, child.ended);
  }
  for (const child of children) {
    signalParentDeath(manager, child, process);
    if (child.group !== process.group && child.settings.session === process.settings.session) {
      hangUpIfOrphaned(manager, child.group);
    }
  }
}

export function endProcess(manager: Manager, process: Process, how: Change): void {
  if (process.ended) return;
  releaseResources(manager, process, how);
  leaveSysv(manager, process);
  endSession(manager, process);
  reparentChildren(manager, process);
  const { parent } = process;
  if (
    parent && parent.group !== process.group && parent.settings.session === process.settings.session
  ) {
    hangUpIfOrphaned(manager, process.group);
  }
  if (parent && process.detached && how.kind === "exited") {
    parent.departed.add(process.pid);
    if (parent.departed.size > MAX_DEPARTED) {
      parent.departed.delete(parent.departed.values().next().value!);
    }
  }
  announce(manager, process, how);
  process.notify();
  manager.anyWaiters.values().next().value?.(process.pid);
  const { namespace } = process.settings;
  if (namespace && manager.state.namespaces.get(namespace.id) === process) {
    for (const member of membersOf(manager.table, namespace)) kill(manager, member);
    removeSysv(manager, namespace.id);
  }
}

export function kill(manager: Manager, process: Process, signal: number = Signal.SIGKILL): void {
  endProcess(manager, process, { kind: "killed", value: signal });
}
