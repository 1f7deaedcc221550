// The processes, threads and process groups by number. Numbers are handed out in a circle.

import { Kept, KeptMap, KeptSet } from "../recovery/kept.ts";
import { noSuchProcess } from "../support/failures.ts";
import type { Process, Thread } from "./records.ts";

/** The parent of the first program and of orphans: the manager itself, which has no record. */
export const MANAGER_PID = 1;
/** Not 1, since `kill(-1)` could not name a group of that number. */
export const FIRST_PID = 2;
export const PID_LIMIT = 32768;

export class Table extends Kept {
  readonly processes = new KeptMap<number, Process>();
  readonly threads = new KeptMap<number, Thread>();
  readonly groups = new KeptMap<number, Set<Process>>();
  /** The number of groups in each session. */
  private readonly sessions = new KeptMap<number, number>();
  last = FIRST_PID - 1;

  /** The next number that names nothing. The quotas keep most of them free. */
  nextId(): number {
    let id = this.last;
    do id = id + 1 < PID_LIMIT ? id + 1 : FIRST_PID + 1; while (
      this.processes.has(id) || this.threads.has(id) || this.groups.has(id) ||
      this.sessions.has(id)
    );
    return this.last = id;
  }

  add(process: Process, group: number): void {
    this.processes.set(process.pid, process);
    this.join(process, group);
  }

  /** Takes an ended process out of the table, and away from its parent. */
  remove(process: Process): void {
    process.parent?.children.delete(process);
    process.parent?.changed.delete(process);
    process.change = undefined;
    this.leave(process);
    this.processes.delete(process.pid);
  }

  move(process: Process, group: number, session: number = process.settings.session): void {
    this.leave(process);
    process.settings.session = session;
    this.join(process, group);
  }

  process(pid: number): Process {
    return this.processes.get(pid) ?? this.threads.get(pid)?.process ?? noSuchProcess();
  }

  /** A process that has not ended. */
  living(pid: number): Process {
    const process = this.process(pid);
    return process.ended ? noSuchProcess() : process;
  }

  /** Capability 1 keeps the main thread's badge after that thread has ended. */
  thread(tid: number): Thread {
    return this.threads.get(tid) ?? this.processes.get(tid)?.leader ?? noSuchProcess();
  }

  members(group: number): Process[] {
    return [...this.groups.get(group) ?? noSuchProcess()];
  }

  sessionOf(group: number): number | undefined {
    return this.groups.get(group)?.values().next().value?.settings.session;
  }

  /** Whether no member has a parent elsewhere in the session, which could continue the group. */
  isOrphaned(group: number): boolean {
    for (const { ended, parent, settings } of this.groups.get(group) ?? []) {
      if (
        !ended && parent && parent.group !== group && parent.settings.session === settings.session
      ) {
        return false;
      }
    }
    return true;
  }

  private join(process: Process, group: number): void {
    process.group = group;
    if (!this.groups.has(group)) {
      this.groups.set(group, new KeptSet());
      this.countGroup(process.settings.session, 1);
    }
    this.groups.get(group)!.add(process);
  }

  private leave(process: Process): void {
    const members = this.groups.get(process.group)!;
    members.delete(process);
    if (members.size > 0) return;
    this.groups.delete(process.group);
    this.countGroup(process.settings.session, -1);
  }

  private countGroup(session: number, change: number): void {
    const count = (this.sessions.get(session) ?? 0) + change;
    if (count > 0) this.sessions.set(session, count);
    else this.sessions.delete(session);
  }
}

export function parentPid(process: Process): number {
  return process.pid === MANAGER_PID ? 0 : process.parent?.pid ?? MANAGER_PID;
}
