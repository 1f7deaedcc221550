// Shared memory: shmget, shmat and shmctl. The pager has the pages and knows who maps them.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Received } from "../../../libsos/abi/protocol.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { type PagerSegments, Protection } from "../../../libsos/protocol/pager.ts";
import type { ProcessSysv } from "../../../libsos/protocol/process_sysv.ts";
import { Resource } from "../records/limits.ts";
import { isPrivileged } from "../records/permissions.ts";
import type { Manager } from "../manager.ts";
import { concat, ints, words } from "../support/bytes.ts";
import { forbidden, ignoreFailure, invalid } from "../support/failures.ts";
import {
  Access,
  encodePermissions,
  find,
  findAt,
  findOwn,
  forgetKey,
  getByKey,
  highestIndex,
  IpcCommand,
  setOwnPermissions,
  unregister,
  wallSeconds,
} from "./objects.ts";
import { Limit, type Registry, type Segment, type SysvState } from "./records.ts";

type Calls = Pick<Handlers<typeof ProcessSysv.methods>, "shmget" | "shmat" | "shmctl">;
type Status = Received<typeof PagerSegments.methods.status.reply> & { mode: number };

const Command = {
  ...IpcCommand,
  lock: 11,
  unlock: 12,
  statAt: 13,
  usage: 14,
  statAny: 15,
} as const;
const AttachFlag = {
  readOnly: 0o10000,
  round: 0o20000,
  remap: 0o40000,
  execute: 0o100000,
} as const;
const ModeFlag = { removed: 0o1000, locked: 0o2000 } as const;
const SHM_HUGETLB = 0o4000;

function pagesFor(bytes: number): number {
  return Math.ceil(bytes / PAGE_SIZE);
}

/** What the pager knows of a segment, with its times in seconds since 1970. */
export function statusOf(manager: Manager, segment: Segment): Status {
  const status = manager.segments.now.status({ segment: segment.memory });
  const seconds = (time: number): number => time && wallSeconds(manager, time);
  return {
    ...status,
    attachedAt: seconds(status.attachedAt),
    detachedAt: seconds(status.detachedAt),
    mode: segment.mode | (segment.removed ? ModeFlag.removed : 0) |
      (status.locked ? ModeFlag.locked : 0),
  };
}

/** The pager does not report that a removed segment has lost its last attachment, so this asks. */
export function forgetDetached(manager: Manager, segments: Registry<Segment>): void {
  for (const segment of segments.byIndex.values()) {
    if (!segment.removed) continue;
    try {
      if (statusOf(manager, segment).attachments > 0) continue;
    } catch (error) {
      ignoreFailure(error);
    }
    segments.used -= pagesFor(segment.bytes);
    unregister(segments, segment);
  }
}

/** This cannot be taken back, so it waits until the manager's own records are saved. */
export function releasePages(manager: Manager, segment: number): void {
  manager.inBackground(() => manager.segments.later.remove({ segment }));
}

/** After a crash: frees the memory of segments that were being made or removed. */
export function releaseStraySegments(manager: Manager): void {
  const inUse = new Set(
    manager.state.sysv.values().flatMap(({ segments }) => segments.byIndex.values())
      .filter(({ removed }) => !removed).map(({ memory }) => memory),
  );
  try {
    for (let after: number | undefined = 0; after !== undefined;) {
      const { segments }: { segments: number[] } = manager.segments.now.list({ after });
      for (const segment of segments) if (!inUse.has(segment)) releasePages(manager, segment);
      after = segments.at(-1);
    }
  } catch (error) {
    // A replacement pager may have no segments.
    ignoreFailure(error);
  }
}

export function segmentCalls(manager: Manager, { segments, quotas }: SysvState): Calls {
  /** A `struct shmid64_ds`. */
  function encodeStatus(segment: Segment): Uint8Array {
    const { mode, attachedAt, detachedAt, lastClient, attachments } = statusOf(manager, segment);
    return concat([
      encodePermissions(segment, mode),
      words(segment.bytes, attachedAt, detachedAt, segment.changedAt),
      ints(segment.creator, lastClient),
      words(attachments, 0, 0),
    ]);
  }

  /** A `struct shm_info`. */
  function encodeUsage(): Uint8Array {
    const all = [...segments.byIndex.values()].map((segment) => statusOf(manager, segment));
    const total = (name: "resident" | "swapped"): number =>
      all.reduce((sum, status) => sum + status[name], 0);
    return words(all.length, segments.used, total("resident"), total("swapped"), 0, 0);
  }

  async function control(caller: Caller, id: number, command: number, buffer: number) {
    if (id < 0) invalid();
    const process = manager.processOf(caller);
    forgetDetached(manager, segments);
    switch (command) {
      case Command.info: {
        const { shmmax, shmmni, shmall } = { ...Limit, ...quotas };
        await caller.write(buffer, words(shmmax, 1, shmmni, shmmni, shmall, 0, 0, 0, 0));
        return highestIndex(segments);
      }
      case Command.usage:
        await caller.write(buffer, encodeUsage());
        return highestIndex(segments);
      case Command.stat:
        await caller.write(buffer, encodeStatus(find(segments, id, process, Access.read)));
        return 0;
      case Command.statAt:
      case Command.statAny: {
        const segment = findAt(segments, id, process, command === Command.statAt ? Access.read : 0);
        await caller.write(buffer, encodeStatus(segment));
        return segment.id;
      }
      case Command.set:
        return setOwnPermissions(manager, caller, segments, id, buffer);
      case Command.lock:
      case Command.unlock: {
        const segment = findOwn(segments, id, process);
        const locked = command === Command.lock;
        const limit = process.settings.limits[Resource.lockedMemory]!.soft;
        if (locked && !isPrivileged(process) && segment.bytes > limit) {
          if (limit === 0n) forbidden();
          throw new Failure(Errno.ENOMEM);
        }
        manager.segments.now.lock({ segment: segment.memory, locked });
        return 0;
      }
      case Command.remove: {
        const segment = findOwn(segments, id, process);
        segment.removed = true;
        forgetKey(segments, segment);
        releasePages(manager, segment.memory);
        return 0;
      }
      default:
        return invalid();
    }
  }

  return {
    shmget({ key, size, flags }, caller) {
      const process = manager.processOf(caller);
      forgetDetached(manager, segments);
      const result = getByKey(manager, process, { key, flags }, {
        registry: segments,
        maxObjects: quotas.shmmni,
        suits: ({ bytes }) => size <= bytes,
        create(id) {
          if (size === 0 || size > Limit.shmmax) invalid();
          const pages = pagesFor(size);
          if (segments.used + pages > Limit.shmall) throw new Failure(Errno.ENOSPC);
          if (flags & SHM_HUGETLB) throw new Failure(Errno.ENOMEM, "there are no huge pages");
          const name = `/SYSV${(key >>> 0).toString(16).padStart(8, "0")} (deleted)`;
          const { segment: memory } = manager.segments.now.create({ pages, name, inode: id });
          segments.used += pages;
          return { memory, bytes: size, creator: process.pid, removed: false };
        },
      });
      return { result };
    },

    shmat({ id, address, flags }, caller) {
      const process = manager.processOf(caller);
      const replace = (flags & AttachFlag.remap) !== 0;
      if (flags & AttachFlag.round) address -= address % PAGE_SIZE;
      if (address % PAGE_SIZE !== 0 || (address === 0 && replace)) invalid();
      const [writes, executes] = [!(flags & AttachFlag.readOnly), flags & AttachFlag.execute];
      const wanted = Access.read | (writes ? Access.write : 0) | (executes ? Access.execute : 0);
      forgetDetached(manager, segments);
      const attached = manager.segments.now.attach({
        space: process.memory!.space,
        segment: find(segments, id, process, wanted).memory,
        address,
        protection: Protection.read | (writes ? Protection.write : 0) |
          (executes ? Protection.execute : 0),
        replace,
        // If the manager crashes now, the call comes again with the same number.
        token: caller.serial,
      });
      return { result: attached.address };
    },

    shmctl: async ({ id, command, buffer }, caller) => ({
      result: await control(caller, id, command, buffer),
    }),
  };
}
