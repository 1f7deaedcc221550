// System V IPC in /proc: the three tables of /proc/sysvipc, and the limits in /proc/sys/kernel.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import type { Manager } from "../manager.ts";
import { type Entry, file, folder, lines } from "../proc/entries.ts";
import type { Process } from "../records/records.ts";
import { type IpcObject, Limit, type Registry, sysvOf, type SysvState } from "./records.ts";
import { forgetDetached, statusOf } from "./segments.ts";

const COLUMN_WIDTH = 10;

/** `fields` gives the columns after the key and the id, in the order of `headings`. */
function table<Of extends IpcObject>(
  { byIndex }: Registry<Of>,
  headings: string,
  fields: (object: Of) => (number | string)[],
): string {
  const objects = [...byIndex].sort(([one], [other]) => one - other);
  const rows = objects.map(([, object]) => [object.key, object.id, ...fields(object)]);
  return lines(
    [headings.split(" "), ...rows]
      .map((row) => row.map((cell) => String(cell).padStart(COLUMN_WIDTH)).join(" ")),
  );
}

function owners({ uid, gid, creatorUid, creatorGid }: IpcObject): number[] {
  return [uid, gid, creatorUid, creatorGid];
}

function queueTable({ queues }: SysvState): string {
  const headings = "key msqid perms cbytes qnum lspid lrpid uid gid cuid cgid stime rtime ctime";
  return table(queues, headings, (queue) => {
    const { mode, bytes, messages, lastSender, lastReceiver } = queue;
    const times = [queue.sentAt, queue.receivedAt, queue.changedAt];
    const contents = [bytes, messages.size, lastSender, lastReceiver];
    return [mode.toString(8), ...contents, ...owners(queue), ...times];
  });
}

function semaphoreTable({ sets }: SysvState): string {
  const headings = "key semid perms nsems uid gid cuid cgid otime ctime";
  return table(sets, headings, (set) => {
    return [set.mode.toString(8), set.values.length, ...owners(set), set.operatedAt, set.changedAt];
  });
}

function segmentTable(manager: Manager, { segments }: SysvState): string {
  forgetDetached(manager, segments);
  const headings =
    "key shmid perms size cpid lpid nattch uid gid cuid cgid atime dtime ctime rss swap";
  return table(segments, headings, (segment) => {
    const status = statusOf(manager, segment);
    const users = [segment.creator, status.lastClient, status.attachments, ...owners(segment)];
    const times = [status.attachedAt, status.detachedAt, segment.changedAt];
    const sizes = [status.resident * PAGE_SIZE, status.swapped * PAGE_SIZE];
    return [status.mode.toString(8), segment.bytes, ...users, ...times, ...sizes];
  });
}

export function sysvFolder(manager: Manager, reader: Process): Entry {
  return folder(() => ({
    msg: file(() => queueTable(sysvOf(manager, reader))),
    sem: file(() => semaphoreTable(sysvOf(manager, reader))),
    shm: file(() => segmentTable(manager, sysvOf(manager, reader))),
  }));
}

export function sysvLimitEntries(manager: Manager, reader: Process): Record<string, Entry> {
  const { quotas } = sysvOf(manager, reader);
  const numbers = (...values: number[]): Entry => file(() => `${values.join("\t")}\n`);
  return {
    msgmax: numbers(Limit.msgmax),
    msgmnb: numbers(Limit.msgmnb),
    msgmni: numbers(quotas.msgmni),
    sem: numbers(Limit.semmsl, quotas.semmns, Limit.semopm, quotas.semmni),
    shmall: numbers(Limit.shmall),
    shmmax: numbers(Limit.shmmax),
    shmmni: numbers(quotas.shmmni),
  };
}
