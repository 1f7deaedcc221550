// The rows of `ps`: the servers, then the processes in order of id.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Sent } from "../../../libsos/abi/protocol.ts";
import type { Process as Native } from "../../../libsos/protocol/process.ts";
import type { Manager } from "../manager.ts";
import { canSee } from "../namespaces/namespace.ts";
import { clip, decode } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";
import type { Process, Thread } from "./records.ts";
import { parentPid, PID_LIMIT } from "./table.ts";
import { processTime } from "./usage.ts";

type Row = Sent<typeof Native.methods.list.reply>;

/** A cursor below this is the index of a server, and one above it is this plus a pid. */
const PROCESS_CURSOR = 1 << 16;
const COMMAND_BYTES = 120;

export type ProcessState = "loading" | "running" | "blocked" | "stopped" | "zombie";

/** A cycle of processes that each wait for the end of the next, if `process` starts one. */
function waitCycle(process: Process): string {
  const cycle = [process];
  for (const { threads, leader } of cycle) {
    const next = threads.size === 1 ? leader!.waiting?.process : undefined;
    if (next === process) {
      return [...cycle, process].map(({ name, pid }) => `${name}[${pid}]`).join(" -> ");
    }
    if (next && !cycle.includes(next)) cycle.push(next);
  }
  return "";
}

/** The state of a process, or with `threads` of only those of its threads. */
export function stateOf(
  manager: Manager,
  process: Process,
  threads: Iterable<Thread> = process.threads,
): ProcessState {
  if (process.ended) return "zombie";
  if (process.stopped) return "stopped";
  if (!process.leader) return "loading";
  for (const { kernel } of threads) if (manager.kernel.activity(kernel).runnable) return "running";
  return "blocked";
}

/** The columns of `ps` that say what a process does. The one that asks is running, not waiting. */
function describe(
  manager: Manager,
  process: Process,
  asker: Process | undefined,
): Pick<Row, "state" | "waitsFor" | "deadlock"> {
  const state = process === asker ? "running" : stateOf(manager, process);
  if (process === asker || (state !== "running" && state !== "blocked")) {
    return { state, waitsFor: "", deadlock: "" };
  }
  const { kernel, waiting } =
    process.threads.values().find(({ kernel }) => manager.kernel.activity(kernel).runnable) ??
      process.leader!;
  const status = manager.kernel.status(kernel);
  return {
    state: status.state,
    waitsFor: clip(waiting?.reason ?? status.waitsFor, 200),
    deadlock: clip(status.deadlock || waitCycle(process), 300),
  };
}

export function pagesOf(manager: Manager, { memory }: Process): number {
  return memory ? manager.pager.now.usage({ space: memory.space }).resident : 0;
}

function processRow(manager: Manager, process: Process, asker: Process | undefined): Row {
  const { pid, group, leader } = process;
  const args = process.settings.program.args.subarray(0, -1).subarray(0, COMMAND_BYTES);
  return {
    next: PROCESS_CURSOR + pid + 1,
    server: false,
    pid,
    parent: parentPid(process),
    group,
    name: clip(process.name, 64),
    command: clip(decode(args).replaceAll("\0", " "), COMMAND_BYTES),
    ...describe(manager, process, asker),
    priority: leader?.priority ?? 0,
    nice: leader?.nice ?? 0,
    core: leader?.core ?? 0,
    threads: process.threads.size,
    ...manager.scheduler.budgetOf(process),
    used: processTime(manager, process),
    started: process.started,
    pages: pagesOf(manager, process),
    restarts: 0,
  };
}

export async function listRow(manager: Manager, cursor: number, asker?: Process): Promise<Row> {
  const server = cursor < PROCESS_CURSOR && !asker?.settings.namespace &&
    await manager.root.later.server({ index: cursor }).catch(ignoreFailure);
  if (server) {
    return {
      ...{ pid: 0, parent: 0, group: 0, nice: 0, core: 0, threads: 1, started: 0, pages: 0 },
      ...server,
      next: cursor + 1,
      server: true,
      command: server.name,
      waitsFor: clip(server.waitsFor, 200),
      deadlock: "",
    };
  }
  for (let pid = Math.max(cursor - PROCESS_CURSOR, 0); pid < PID_LIMIT; pid++) {
    const process = manager.table.processes.get(pid);
    if (process && (!asker || canSee(asker, process))) return processRow(manager, process, asker);
  }
  throw new Failure(Errno.ENOENT, "no more processes");
}
