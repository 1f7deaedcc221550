// What queues, semaphore sets and segments have in common: keys, ids, owners and permissions.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import { isPrivileged } from "../records/permissions.ts";
import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";
import { kept } from "../recovery/kept.ts";
import { concat, ints, MILLISECOND, readView, words } from "../support/bytes.ts";
import { forbidden, invalid } from "../support/failures.ts";
import type { IpcObject, Registry } from "./records.ts";

export const IPC_PRIVATE = 0;
export const IpcFlag = { create: 0o1000, exclusive: 0o2000, noWait: 0o4000 } as const;
export const IpcCommand = { remove: 0, set: 1, stat: 2, info: 3 } as const;
export const Access = { read: 4, write: 2, execute: 1 } as const;

/** As on Linux, an id is an index below this, plus a multiple that tells its reuses apart. */
const INDEXES = 32768;
const MAX_ID = 2 ** 31;
const MODE_BITS = 0o777;
/** Where the fields that can be set lie in a `struct ipc64_perm`. */
const Field = { uid: 4, gid: 8, mode: 20 } as const;
const PERMISSIONS_BYTES = 48;
const NO_ID = 0xffff_ffff;

/** Seconds since 1970, of a time in nanoseconds since boot. */
export function wallSeconds(manager: Manager, time: number = manager.now()): number {
  return Math.floor((manager.config.epochMillis + time / MILLISECOND) / 1000);
}

function checkAccess({ settings }: Process, object: IpcObject, wanted: number): void {
  const groups = [settings.groups[1], ...settings.otherGroups];
  const isOwner = [object.uid, object.creatorUid].includes(settings.users[1]);
  const isMember = groups.includes(object.gid) || groups.includes(object.creatorGid);
  const granted = object.mode >> (isOwner ? 6 : isMember ? 3 : 0);
  if (wanted & ~granted & 7) throw new Failure(Errno.EACCES);
}

export function byId<Of extends IpcObject>(registry: Registry<Of>, id: number): Of {
  const object = registry.byIndex.get(id % INDEXES);
  return object?.id === id ? object : invalid();
}

/** The object with this id, if `process` may use it in the `wanted` ways. */
export function find<Of extends IpcObject>(
  registry: Registry<Of>,
  id: number,
  process: Process,
  wanted: number,
): Of {
  const object = byId(registry, id);
  if (!isPrivileged(process)) checkAccess(process, object, wanted);
  return object;
}

/** As `find`, for the commands that list objects by their indexes. */
export function findAt<Of extends IpcObject>(
  registry: Registry<Of>,
  index: number,
  process: Process,
  wanted: number,
): Of {
  return find(registry, registry.byIndex.get(index % INDEXES)?.id ?? invalid(), process, wanted);
}

/** The object with this id, if `process` may change or remove it. */
export function findOwn<Of extends IpcObject>(
  registry: Registry<Of>,
  id: number,
  process: Process,
): Of {
  const object = find(registry, id, process, 0);
  const isOwner = [object.uid, object.creatorUid].includes(process.settings.users[1]);
  return isOwner || isPrivileged(process) ? object : forbidden();
}

/** How one kind of object takes part in `msgget`, `semget` or `shmget`. */
export interface Kind<Of extends IpcObject> {
  registry: Registry<Of>;
  maxObjects: number;
  /** Whether an object that has the key already is as large as the call asks. */
  suits(existing: Of): boolean;
  /** Makes the fields that are this kind's own, or fails. */
  create(id: number): Omit<Of, keyof IpcObject>;
}

/** The id of the object with this key, which is made if `flags` say so. */
export function getByKey<Of extends IpcObject>(
  manager: Manager,
  process: Process,
  { key, flags }: { key: number; flags: number },
  { registry, maxObjects, suits, create }: Kind<Of>,
): number {
  const existing = registry.byKey.get(key);
  if (existing) {
    if (flags & IpcFlag.create && flags & IpcFlag.exclusive) throw new Failure(Errno.EEXIST);
    if (!suits(existing)) invalid();
    return find(registry, existing.id, process, flags >> 6 | flags >> 3 | flags).id;
  }
  if (key !== IPC_PRIVATE && !(flags & IpcFlag.create)) throw new Failure(Errno.ENOENT);
  if (registry.byIndex.size >= maxObjects) throw new Failure(Errno.ENOSPC);
  let id = registry.nextId;
  while (registry.byIndex.has(id % INDEXES)) id = (id + 1) % MAX_ID;
  const [uid, gid] = [process.settings.users[1], process.settings.groups[1]];
  const common: IpcObject = {
    id,
    key,
    uid,
    gid,
    creatorUid: uid,
    creatorGid: gid,
    mode: flags & MODE_BITS,
    changedAt: wallSeconds(manager),
  };
  const object = kept({ ...common, ...create(id) } as Of);
  registry.nextId = (id + 1) % MAX_ID;
  registry.byIndex.set(id % INDEXES, object);
  if (key !== IPC_PRIVATE) registry.byKey.set(key, object);
  return id;
}

export function forgetKey(registry: Registry<IpcObject>, object: IpcObject): void {
  registry.byKey.delete(object.key);
  object.key = IPC_PRIVATE;
}

export function unregister(registry: Registry<IpcObject>, object: IpcObject): void {
  forgetKey(registry, object);
  registry.byIndex.delete(object.id % INDEXES);
}

/** `IPC_SET`: takes the owner and the mode from a structure that starts with them. */
export function setPermissions(manager: Manager, object: IpcObject, given: DataView): void {
  const [uid, gid] = [given.getUint32(Field.uid, true), given.getUint32(Field.gid, true)];
  if (uid === NO_ID || gid === NO_ID) invalid();
  const mode = given.getUint16(Field.mode, true) & MODE_BITS;
  Object.assign(object, { uid, gid, mode, changedAt: wallSeconds(manager) });
}

/** `IPC_SET`, for a kind that has nothing else to set. */
export async function setOwnPermissions(
  manager: Manager,
  caller: Caller,
  registry: Registry<IpcObject>,
  id: number,
  buffer: number,
): Promise<number> {
  const given = await readView(caller, buffer, PERMISSIONS_BYTES);
  setPermissions(manager, findOwn(registry, id, manager.processOf(caller)), given);
  return 0;
}

/** A `struct ipc64_perm`. */
export function encodePermissions(object: IpcObject, mode: number = object.mode): Uint8Array {
  const { key, uid, gid, creatorUid, creatorGid, id } = object;
  const sequence = Math.floor(id / INDEXES);
  return concat([ints(key, uid, gid, creatorUid, creatorGid, mode, sequence, 0), words(0, 0)]);
}

/** What the commands that ask about the whole machine return. */
export function highestIndex({ byIndex }: Registry<IpcObject>): number {
  return byIndex.keys().reduce((highest, index) => Math.max(highest, index), 0);
}
