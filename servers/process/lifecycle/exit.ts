// How threads and processes end, and how their parents hear of it. Nothing here waits: deleting a
// thread cancels whatever call it was in, so a process can be killed at any moment.

import { setTimer } from "../time/interval_timer.ts";
import { releaseMemory } from "../loading/loader.ts";
import type { Manager } from "../manager.ts";
import type { Change, Process, Thread } from "../records/records.ts";
import { releaseLocksOfDead } from "../futex/robust_list.ts";
import { sendSignal, signalGroup } from "../signals/send.ts";
import { ActionFlag, Code, Handler, infoOf, Signal, type SignalInfo } from "../signals/signal.ts";
import { endSession } from "../signals/terminals.ts";
import { addUsage, memoryUsage } from "../records/usage.ts";

/** How many ended children a parent can still name to the SOS wait call. */
const MAX_DEPARTED = 1024;

export function endThread(manager: Manager, thread: Thread): void {
  const time = manager.kernel.timeUsed(thread.kernel);
  thread.process.past.time += time;
  thread.earlierTime += time;
  manager.state.pastTime[thread.core]! += time;
  manager.kernel.destroyThread(thread.kernel);
  manager.scheduler.dismiss(thread);
  manager.table.threads.delete(thread.tid);
  thread.process.threads.delete(thread);
  thread.ended = true;
  manager.balancer.lookSoon();
}

/** Gives up the memory and the capabilities of a process that has no thread left. */
export function vacate(manager: Manager, process: Process): void {
  const { memory, realm } = process;
  if (!memory || !realm) return;
  // A vfork child's memory counts as its parent's.
  if (memory !== process.parent?.memory) addUsage(process.past, memoryUsage(manager, process));
  manager.kernel.destroyRealm(realm);
  releaseMemory(manager, memory);
  if (process.own.program.worker) manager.workers--;
  process.memory = process.realm = undefined;
}

function dismantle(manager: Manager, process: Process, how: Change): void {
  process.ended = how;
  process.stopped = false;
  const threads = [...process.threads];
  for (const thread of threads) endThread(manager, thread);
  if (process.memory) releaseLocksOfDead(manager, process.memory, threads);
  vacate(manager, process);
  manager.file.order.destroy({ client: process.pid });
  manager.scheduler.join(process, undefined);
  for (const timer of process.timers.values()) setTimer(manager, timer);
  process.timers.clear();
}

/** Takes back a process that could not be started, as if it had never been. */
export function abandon(manager: Manager, process: Process): void {
  dismantle(manager, process, { kind: "killed", value: Signal.KILL });
  forget(manager, process);
  process.notify();
  process.parent?.notify();
}

function forget(manager: Manager, process: Process): void {
  process.parent?.children.delete(process);
  process.parent?.changed.delete(process);
  process.change = undefined;
  manager.table.remove(process);
}

/** Removes an ended child that its parent has waited for. */
export function collect(manager: Manager, child: Process): void {
  addUsage(addUsage(child.parent!.ofChildren, child.past), child.ofChildren);
  forget(manager, child);
}

export function childInfo(child: Process, signal: number, { kind, value }: Change): SignalInfo {
  return infoOf(signal, Code[kind], child.pid, child.own.users[0], value);
}

/** Lets the parent's `wait` see a change, and sends it SIGCHLD. */
export function announce(manager: Manager, child: Process, change: Change): void {
  const { parent } = child;
  if (!parent) return child.ended && forget(manager, child);
  const { handler, flags } = parent.own.actions[Signal.CHLD]!;
  const unwanted = handler === Handler.ignore || (flags & ActionFlag.noChildWait) !== 0;
  if (child.ended && (child.detached || (unwanted && child.exitSignal === Signal.CHLD))) {
    forget(manager, child);
  } else {
    child.change = change;
    parent.changed.add(child);
  }
  parent.notify();
  const signal = child.ended ? child.exitSignal : flags & ActionFlag.noChildStop ? 0 : Signal.CHLD;
  if (signal !== 0) sendSignal(manager, parent, childInfo(child, signal, change));
}

/** A group that nobody can continue any more is hung up, and continued, if it has stopped. */
function hangUpIfStranded(manager: Manager, group: number): void {
  const members = manager.table.groups.get(group);
  if (!members?.values().some(({ stopped }) => stopped) || !manager.table.isOrphaned(group)) return;
  for (const signal of [Signal.HUP, Signal.CONT]) signalGroup(manager, group, signal);
}

function handOverChildren(manager: Manager, process: Process): void {
  let heir = process.parent;
  while (heir && (heir.ended || !heir.subreaper)) heir = heir.parent;
  const children = [...process.children];
  process.children.clear();
  process.changed.clear();
  for (const child of children) {
    child.parent = heir;
    child.exitSignal = Signal.CHLD;
    heir?.children.add(child);
    if (child.ended) announce(manager, child, child.ended);
  }
  for (const child of children) {
    if (child.parentDeathSignal) {
      sendSignal(manager, child, infoOf(child.parentDeathSignal, Code.user, process.pid));
    }
    if (child.group !== process.group && child.own.session === process.own.session) {
      hangUpIfStranded(manager, child.group);
    }
  }
}

export function endProcess(manager: Manager, process: Process, how: Change): void {
  if (process.ended) return;
  dismantle(manager, process, how);
  endSession(manager, process);
  handOverChildren(manager, process);
  const { parent } = process;
  if (parent && parent.group !== process.group && parent.own.session === process.own.session) {
    hangUpIfStranded(manager, process.group);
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
}

export function kill(manager: Manager, process: Process, signal: number = Signal.KILL): void {
  endProcess(manager, process, { kind: "killed", value: signal });
}
