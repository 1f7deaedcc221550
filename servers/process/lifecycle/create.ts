// The ways in which a process or thread comes to be: spawn, fork, a new thread, and exec.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import { Ioctl, TerminalDevice } from "../../../libsos/linux/termios.ts";
import {
  type Command,
  discardImage,
  type Image,
  load,
  nameOf,
  releaseMemory,
} from "../loading/loader.ts";
import type { Manager } from "../manager.ts";
import { checkNamespaceQuota } from "../namespaces/namespace.ts";
import { MAX_THREADS, RESERVE } from "../records/limits.ts";
import { checkUserThreadRoom } from "../records/quotas.ts";
import { type Memory, Process, Thread } from "../records/records.ts";
import { threadTime } from "../records/usage.ts";
import { kept } from "../recovery/kept.ts";
import type { Budget } from "../scheduling/scheduler.ts";
import { checkSignalsSoon } from "../signals/send.ts";
import { DEFAULT_ACTION, Handler } from "../signals/signal.ts";
import { ints, pack } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";
import { setTimer } from "../time/interval_timer.ts";
import { resetIdsAtExec } from "./credentials.ts";
import { abandon, endThreads, releaseImage } from "./exit.ts";
import type { KernelThread } from "./kernel_objects.ts";

export interface SpawnOptions {
  descriptors?: { child: number; parent: number }[] | undefined;
  /** 0 starts a new group. The default is the parent's. */
  group?: number | undefined;
  foreground?: boolean | undefined;
  share?: Budget | undefined;
  detached?: boolean;
}

function checkThreadQuota(manager: Manager, asker: Process): void {
  const { namespace } = asker.settings;
  if (namespace) return checkNamespaceQuota(manager.table, namespace, "threads");
  if (manager.table.threads.size >= MAX_THREADS + (asker === manager.state.first ? RESERVE : 0)) {
    throw new Failure(Errno.EAGAIN, `${MAX_THREADS} threads are the most at once`);
  }
  checkUserThreadRoom(manager.table, asker);
}

function checkProcessQuota(manager: Manager, parent: Process): void {
  const { namespace } = parent.settings;
  if (namespace) return checkNamespaceQuota(manager.table, namespace, "processes");
  const limit = manager.maxProcesses;
  if (manager.table.processes.size >= limit + (parent === manager.state.shell ? RESERVE : 0)) {
    throw new Failure(Errno.EAGAIN, `${limit} processes are the most at once`);
  }
}

/** Enters a child in the table, with its descriptors but with no memory or thread yet. */
function addChild(
  manager: Manager,
  { process: parent, tid }: Thread,
  files: { descriptors?: SpawnOptions["descriptors"]; exec: boolean },
): Process {
  checkProcessQuota(manager, parent);
  checkThreadQuota(manager, parent);
  const child = new Process(manager.table.nextId(), manager.now(), parent.settings);
  manager.file.now.fork({ client: child.pid, parent: parent.pid, ...files });
  child.name = parent.name;
  child.parent = parent;
  child.creator = tid;
  parent.children.add(child);
  manager.table.add(child, parent.group);
  manager.scheduler.join(child, parent.budgetGroup);
  manager.state.forks++;
  return child;
}

/** Enters a suspended thread in the table, with the settings that it takes from `model`. */
function addThread(
  manager: Manager,
  process: Process,
  tid: number,
  kernel: KernelThread,
  model: Thread | undefined,
): Thread {
  const thread = new Thread(tid, process, kernel);
  if (model) {
    const { affinity, nice, policy, ioPriority, mask } = model;
    Object.assign(thread, { affinity, nice, policy, ioPriority, mask });
    // Only at an `execve` has the model ended. That is no fork, so it resets nothing.
    if (model.ended) thread.resetOnFork = model.resetOnFork;
    else if (model.resetOnFork) thread.nice = Math.max(nice, 0);
  }
  process.threads.add(thread);
  manager.table.threads.set(tid, thread);
  manager.scheduler.admit(thread);
  manager.balancer.lookSoon();
  return thread;
}

/** Lets a new thread run, unless it has been killed meanwhile. */
export function start(manager: Manager, thread: Thread): void {
  if (thread.ended) return;
  thread.started = true;
  checkSignalsSoon(manager, thread);
  manager.kernel.control(thread.kernel).resume();
}

function install(manager: Manager, process: Process, image: Image, model?: Thread): Thread {
  process.name = image.name;
  process.settings.program = image.program;
  process.memory = image.memory;
  process.capabilities = image.capabilities;
  process.executed = true;
  process.family = undefined;
  manager.file.order.setProgram({ client: process.pid, handle: image.file?.handle });
  image.file?.close();
  resetIdsAtExec(manager, process);
  const thread = addThread(manager, process, process.pid, image.kernel, model);
  thread.ipcBuffer = image.ipcBuffer;
  return thread;
}

/** Loads and starts a process that has no program yet. Killing it ends the wait at once. */
export async function launch(
  manager: Manager,
  process: Process,
  command: Command,
  model?: Thread,
): Promise<void> {
  process.name = nameOf(command.path);
  process.settings.program = {
    path: "",
    args: pack(command.args.slice(0, 1)),
    env: pack([]),
    worker: false,
  };
  const killed = new Promise<void>(function watch(resolve): void {
    if (process.ended) resolve();
    else if (!process.memory) process.watchers.add(() => watch(resolve));
  });
  const started = load(manager, process, command).then((image) => {
    if (process.ended) return discardImage(manager, image);
    const thread = install(manager, process, image, model);
    thread.mask = 0n;
    start(manager, thread);
  });
  await Promise.race([killed, started]);
  started.catch(ignoreFailure);
}

/** Puts the process's group in the foreground. A script is no terminal, and has none. */
export async function giveTerminal(manager: Manager, { settings, group }: Process): Promise<void> {
  const { terminals } = manager.state;
  if (terminals.has(settings.terminal)) {
    terminals.set(settings.terminal, { session: settings.session, foreground: group });
  }
  if (settings.terminal !== TerminalDevice.console) return;
  const request = { request: Ioctl.TIOCSPGRP, argument: ints(group) };
  await manager.console.later.ioctl(request).catch(ignoreFailure);
}

export async function spawn(
  manager: Manager,
  asker: Thread,
  command: Command,
  { descriptors, group, foreground, share, detached = false }: SpawnOptions,
): Promise<Process> {
  const parent = asker.process;
  if (group && manager.table.sessionOf(group) !== parent.settings.session) {
    throw new Failure(Errno.EPERM, `there is no process group ${group} in this session`);
  }
  const child = addChild(manager, asker, { descriptors, exec: true });
  child.detached = detached;
  child.settings.actions = parent.settings.actions.map(() => DEFAULT_ACTION);
  if (group !== undefined) manager.table.move(child, group || child.pid);
  try {
    if (share) manager.scheduler.setBudget(child, share);
    if (foreground) await giveTerminal(manager, child);
    await launch(manager, child, command, asker);
  } catch (error) {
    if (!child.ended) {
      abandon(manager, child);
      throw error;
    }
    ignoreFailure(error);
  }
  return child;
}

/** A copy of `asker`'s process with one suspended thread, in the same memory or in a copy. */
export function fork(manager: Manager, asker: Thread, sharesMemory: boolean): Thread {
  const parent = asker.process;
  const child = addChild(manager, asker, { exec: false });
  child.family = parent.family ??= { progenitor: parent };
  const { pid, name } = child;
  let memory: Memory | undefined;
  try {
    const original = parent.memory!;
    memory = sharesMemory ? original : kept({
      ...manager.pager.now.fork({ space: original.space, fileClient: pid }),
      users: 0,
      trampoline: original.trampoline,
      barriers: original.barriers,
    });
    memory.users++;
    const { space, addressSpace } = memory;
    const { ipcBuffer } = asker;
    const setup = {
      name,
      pid,
      tid: pid,
      space,
      addressSpace,
      ipcBuffer,
      ports: child.settings.bounds.ports,
    };
    const { capabilities, kernel } = manager.kernel.makeCapabilitySpace(setup);
    Object.assign(child, { memory, capabilities });
    const thread = addThread(manager, child, pid, kernel, asker);
    return Object.assign(thread, { ipcBuffer, signalStack: asker.signalStack, name: asker.name });
  } catch (error) {
    if (memory && !child.memory) releaseMemory(manager, memory);
    abandon(manager, child);
    throw error;
  }
}

/** Another thread in `asker`'s process, suspended. */
export function newThread(manager: Manager, asker: Thread): Thread {
  const { process } = asker;
  checkThreadQuota(manager, process);
  const { space, addressSpace } = process.memory!;
  const tid = manager.table.nextId();
  const { name, pid, settings: { bounds: { ports } } } = process;
  const setup = { name, pid, tid, space, addressSpace, ipcBuffer: 0, ports };
  const kernel = manager.kernel.makeThread(process.capabilities!, setup);
  return Object.assign(addThread(manager, process, tid, kernel, asker), { name: asker.name });
}

/** Gives every signal its default action, except those that are ignored. */
export function resetHandlers({ settings }: Process): void {
  settings.actions = settings.actions.map(({ handler }) =>
    handler === Handler.ignore ? { ...DEFAULT_ACTION, handler } : DEFAULT_ACTION
  );
}

/** Replaces the program of `asker`'s process. Every thread of it ends, and a new one starts. */
export async function exec(manager: Manager, asker: Thread, command: Command): Promise<void> {
  const { process } = asker;
  const image = await load(manager, process, command);
  if (asker.ended) return discardImage(manager, image);
  const earlierTime = threadTime(manager, asker);
  endThreads(manager, process);
  for (const child of process.children) child.creator = process.pid;
  releaseImage(manager, process);
  manager.file.order.exec({ client: process.pid });
  resetHandlers(process);
  process.exitSignal = Signal.SIGCHLD;
  for (const [id, timer] of process.timers) {
    // POSIX timers have numbers, and end here. The interval timers go on.
    if (typeof id !== "number") continue;
    setTimer(manager, timer);
    process.timers.delete(id);
  }
  const thread = install(manager, process, image, asker);
  thread.earlierTime = earlierTime;
  for (let info; (info = asker.pending.take(asker.pending.mask));) thread.pending.add(info);
  start(manager, thread);
  process.notify();
}
