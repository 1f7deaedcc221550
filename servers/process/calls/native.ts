// The native calls, which sosh and TypeScript programs make.

import { NO_CAP } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import type { Process as Native, ProcessKernel } from "../../../libsos/protocol/process.ts";
import { spawn } from "../lifecycle/create.ts";
import { endProcess } from "../lifecycle/exit.ts";
import { waitForChild, waitForEnd } from "../lifecycle/wait.ts";
import { ArgumentReader, PATH_MAX } from "../loading/arguments.ts";
import type { Manager } from "../manager.ts";
import { mapsOf } from "../proc/maps.ts";
import { listRow } from "../records/listing.ts";
import { mayInspect, maySchedule } from "../records/permissions.ts";
import { type Change, type Process, shellStatus } from "../records/records.ts";
import { parentPid } from "../records/table.ts";
import { once } from "../recovery/once.ts";
import { renice } from "../scheduling/nice.ts";
import { sendByPid } from "../signals/send.ts";
import { forbidden } from "../support/failures.ts";

/** The living process `pid`, or the caller for 0, if `permitted` allows the caller to act on it. */
export function targetOf(
  manager: Manager,
  caller: Caller,
  pid: number,
  permitted: (asker: Process, target: Process) => boolean,
): Process {
  const asker = manager.processOf(caller);
  const process = pid === 0 ? asker : manager.table.living(pid);
  return permitted(asker, process) ? process : forbidden();
}

function loaded<Part>(part: Part | undefined): Part {
  if (part === undefined) throw new Failure(Errno.EAGAIN, "the process is still loading");
  return part;
}

export function nativeHandlers(manager: Manager): Handlers<typeof Native.methods> {
  const waited = (pid: number, change: Change, used: number) => ({
    pid,
    status: shellStatus(change),
    signal: change.kind === "exited" ? 0 : change.value,
    stopped: change.kind === "stopped",
    used,
  });
  const nothingYet = waited(0, { kind: "exited", value: 0 }, 0);

  return {
    async spawn(request, caller) {
      const reader = new ArgumentReader(caller);
      const path = await caller.readUntilZero(request.path, PATH_MAX);
      const args = await reader.packed(request.args);
      const env = await reader.packed(request.env);
      const { pid } = await spawn(manager, manager.threadOf(caller), { path, args, env }, request);
      return { pid };
    },

    async wait({ pid, poll = false, stops = false, interruptible }, caller) {
      const other = manager.table.processes.get(pid);
      if (other && other.parent !== manager.processOf(caller)) {
        if (poll && !other.ended) return nothingYet;
        return waited(
          pid,
          await waitForEnd(manager, caller, other, interruptible),
          other.past.time,
        );
      }
      const query = { pid, ends: true, stops, continues: false, poll, interruptible };
      const report = await waitForChild(manager, caller, query);
      return report ? waited(report.child.pid, report.change, report.usage.time) : nothingYet;
    },

    kill: ({ pid, signal = Signal.SIGKILL }, caller) =>
      sendByPid(manager, manager.processOf(caller), pid, signal),

    exit: ({ status }, caller) =>
      endProcess(manager, manager.processOf(caller), { kind: "exited", value: status }),

    self(_, caller) {
      const process = manager.processOf(caller);
      const { pid, group, settings: { session } } = process;
      return { pid, parent: parentPid(process), group, session };
    },

    // The host, which is no process, calls with badge 0.
    list: ({ cursor }, caller) =>
      listRow(manager, cursor, caller.badge === 0 ? undefined : manager.processOf(caller)),

    setBudget({ pid, budget, period }, caller) {
      const process = targetOf(manager, caller, pid, maySchedule);
      manager.scheduler.setBudget(process, { budget, period }, manager.processOf(caller));
    },

    nice({ pid, nice }, caller) {
      const process = targetOf(manager, caller, pid, maySchedule);
      loaded(process.leader);
      for (const thread of process.threads) {
        renice(manager, manager.processOf(caller), thread, nice);
      }
    },

    async crash({ name }, caller) {
      requireShell(manager, caller, "make a server fail");
      // If the victim is this server, the call comes again and must not repeat the crash.
      let done: Promise<unknown> | undefined;
      const crash = () => manager.root.later.crash({ name });
      await once(manager, caller, () => void (done = manager.turns.afterwards(crash)), () => done);
    },

    async reload({ name }, caller) {
      requireShell(manager, caller, "reload a server or a program");
      // If this server is the one, the call comes again and must not repeat the reload.
      let done: Promise<unknown> | undefined;
      const reload = () => manager.root.later.reload({ name });
      const begin = (): void => void (done = manager.turns.afterwards(reload));
      await once(manager, caller, begin, () => done);
    },

    serverCapability(request, caller) {
      requireShell(manager, caller, "inspect a server");
      return manager.root.later.capability(request);
    },

    serverMemory(request, caller) {
      requireShell(manager, caller, "inspect a server");
      return manager.root.later.memory(request);
    },

    setServerBudget(request, caller) {
      requireShell(manager, caller, "change a server's budget");
      return manager.root.later.setBudget(request);
    },

    capability: ({ pid, from }, caller) =>
      manager.kernel.capabilityOf(
        loaded(targetOf(manager, caller, pid, mayInspect).capabilities),
        from,
      ),

    async maps({ pid, into }, caller) {
      const text = await mapsOf(manager, loaded(targetOf(manager, caller, pid, mayInspect).memory));
      await caller.write(into.address, text.subarray(0, into.length));
      return { size: text.length };
    },

    async usage() {
      // What has ended should count as free.
      await manager.settled();
      const { frames, freeFrames, cachedFrames, swapSlots, freeSwapSlots } = manager.memory.now
        .memory();
      return {
        processes: manager.table.processes.size,
        threads: manager.table.threads.size,
        ...manager.kernel.usage(),
        descriptors: manager.file.now.usage().descriptors,
        frames,
        framesUsed: frames - freeFrames - cachedFrames,
        swapSlots,
        swapSlotsUsed: swapSlots - freeSwapSlots,
        cores: manager.config.cores,
      };
    },
  };
}

export function kernelHandlers(manager: Manager): Handlers<typeof ProcessKernel.methods> {
  const { kernel, scheduler } = manager;
  return {
    untyped: ({ pages }, caller) => ({
      cap: kernel.lendUntyped(manager.processOf(caller).capabilities!, pages),
    }),

    objects(_, caller) {
      const thread = manager.threadOf(caller);
      const { capabilities, memory, settings } = thread.process;
      return {
        authority: kernel.lendAuthority(capabilities!, scheduler.priorityOf(thread.process)),
        cspace: capabilities!.cspace,
        addressSpace: settings.program.worker ? NO_CAP : memory!.addressSpace,
        callTable: kernel.lendCallTable(capabilities!, thread.kernel),
      };
    },

    configureContext({ core = 0, parent, ...setup }, caller) {
      try {
        if (core >= manager.config.cores) throw new Failure(Errno.EINVAL, `no core ${core}`);
        const only = manager.processOf(caller).settings.bounds.core ?? core;
        if (core !== only) throw new Failure(Errno.EINVAL, `the system keeps it on core ${only}`);
        // A context of the program's has time only if it came through here, and so is below a share.
        const { context: share } = scheduler.ownBudgetGroup(manager.processOf(caller));
        kernel.configureLentContext(core, { ...setup, parent: parent || share });
      } finally {
        for (const copy of [setup.context, parent, setup.scheduler]) if (copy) kernel.delete(copy);
      }
    },
  };
}

function requireShell(manager: Manager, caller: Caller, action: string): void {
  if (manager.processOf(caller) === manager.state.shell) return;
  throw new Failure(Errno.EPERM, `only the shell may ${action}`);
}
