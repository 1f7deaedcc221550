// The rows of `ps`: the servers, then the processes in order of id.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Sent } from "../../../libsos/abi/protocol.ts";
import type { Process as Native } from "../../../libsos/protocol/process.ts";
import type { Manager } from "../manager.ts";
import { canSee } from "../namespaces/namespace.ts";
import { clip, decode } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";
import type { Process } from "./records.ts";
import { parentPid, PID_LIMIT } from "./table.ts";
import { processTime } from "./usage.ts";

type Row = Sent<typeof Native.methods.list.reply>;

/** A cursor below this is the index of a server, and one above it is this plus a pid. */
const PROCESS_CURSOR = 1 << 16;
const COMMAND_BYTES = 120;

export interface Activity {
  state: "loading" | "running" | "blocked" | "stopped" | "zombie";
  /** The kernel's word for it, where it has one. */
  detail: string;
  waitsFor: string;
  deadlock: string;
}

/** Whether the kernel's word for a thread's state means that it wants a core. */
export function isRunnable(state: string): boolean {
  return state === "running" || state === "ready" || state === "throttled";
}

/** A cycle of processes that each wait for the end of the next, if `process` starts one. */
function waitCycle(manager: Manager, process: Process): string {
  const cycle = [process];
  for (const { threads, leader } of cycle) {
    const awaited = threads.size === 1 && /^process (\d+)$/.exec(leader!.waitsFor);
    const next = awaited ? manager.table.processes.get(Number(awaited[1])) : undefined;
    if (next === process) {
      return [...cycle, process].map(({ name, pid }) => `${name}[${pid}]`).join(" -> ");
    }
    if (next && !cycle.includes(next)) cycle.push(next);
  }
  return "";
}

export function activityOf(manager: Manager, process: Process): Activity {
  if (process.stopped || !process.leader) {
    const state = process.ended ? "zombie" : process.stopped ? "stopped" : "loading";
    return { state, detail: state, waitsFor: "", deadlock: "" };
  }
  let first: Activity | undefined;
  for (const thread of process.threads) {
    const { state: detail, waitsFor, deadlock } = manager.kernel.status(thread.kernel);
    if (isRunnable(detail)) return { state: "running", detail, waitsFor, deadlock };
    first ??= { state: "blocked", detail, waitsFor: thread.waitsFor || waitsFor, deadlock };
  }
  return { ...first!, deadlock: first!.deadlock || waitCycle(manager, process) };
}

export function pagesOf(manager: Manager, { memory }: Process): number {
  return memory ? manager.pager.now.usage({ space: memory.space }).resident : 0;
}

function processRow(manager: Manager, process: Process): Row {
  const { pid, group, leader } = process;
  const { detail, waitsFor, deadlock } = activityOf(manager, process);
  const args = process.settings.program.args.subarray(0, -1).subarray(0, COMMAND_BYTES);
  return {
    next: PROCESS_CURSOR + pid + 1,
    server: false,
    pid,
    parent: parentPid(process),
    group,
    name: clip(process.name, 64),
    command: clip(decode(args).replaceAll("\0", " "), COMMAND_BYTES),
    state: detail,
    waitsFor: clip(waitsFor, 200),
    deadlock: clip(deadlock, 300),
    priority: leader ? manager.scheduler.priorityOf(leader) : 0,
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
    if (process && (!asker || canSee(asker, process))) return processRow(manager, process);
  }
  throw new Failure(Errno.ENOENT, "no more processes");
}
