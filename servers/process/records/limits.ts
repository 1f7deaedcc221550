// The quotas of the whole machine, and the resource limits that each process inherits.

import { DEFAULT_DESCRIPTOR_LIMIT, MAX_DESCRIPTOR_LIMIT } from "../../../libsos/protocol/file.ts";
import { Layout } from "../../../libsos/protocol/pager_control.ts";

export const DEFAULT_MAX_PROCESSES = 512;
export const MAX_THREADS = 4096;
/** Each TypeScript program is a host thread with a heap of its own. */
export const MAX_WORKERS = 64;
/** The first program may exceed each of these by so many, so that it works on a full machine. */
export const RESERVE = 8;
export const DEFAULT_HEAP_BYTES = 512 << 20;
export const MAX_QUEUED_SIGNALS = 1024;
export const MAX_GROUPS = 64;
export const MAX_TIMERS = 256;
/** Of the kernel's memory, for the objects that one program makes, and for those of all. */
export const MAX_UNTYPED_PAGES = 16384;
export const MAX_UNTYPED_PAGES_IN_ALL = 32768;

export const Resource = {
  cpu: 0,
  fileSize: 1,
  data: 2,
  stack: 3,
  core: 4,
  processes: 6,
  descriptors: 7,
  lockedMemory: 8,
  addresses: 9,
  signals: 11,
  nice: 13,
  realTimePriority: 14,
} as const;
export const RESOURCE_COUNT = 16;
export const UNLIMITED = 0xffff_ffff_ffff_ffffn;

export interface Limit {
  readonly soft: bigint;
  readonly hard: bigint;
}

export function defaultLimits(): Limit[] {
  const limits = Array<Limit>(RESOURCE_COUNT).fill({ soft: UNLIMITED, hard: UNLIMITED });
  const set = (resource: number, soft: number, hard: number | bigint = soft): void => {
    limits[resource] = { soft: BigInt(soft), hard: BigInt(hard) };
  };
  set(Resource.stack, Layout.defaultStackBytes, UNLIMITED);
  set(Resource.core, 0, UNLIMITED);
  set(Resource.processes, MAX_THREADS);
  set(Resource.descriptors, DEFAULT_DESCRIPTOR_LIMIT, MAX_DESCRIPTOR_LIMIT);
  set(Resource.signals, MAX_QUEUED_SIGNALS);
  set(Resource.nice, 0);
  set(Resource.realTimePriority, 0);
  return limits;
}

const MIN_STACK_BYTES = 64 << 10;
const MAX_STACK_BYTES = 2 ** 36;

/** The size that a stack may grow to under `limits`. */
export function stackBytes(limits: readonly Limit[]): number {
  const wanted = Number(limits[Resource.stack]!.soft);
  return Math.min(Math.max(wanted, MIN_STACK_BYTES), MAX_STACK_BYTES);
}

/** What the pager enforces of `limits`. */
export function spaceLimits(
  limits: readonly Limit[],
): { stackBytes: number; addressBytes: number } {
  const addressBytes = Math.min(Number(limits[Resource.addresses]!.soft), Layout.end);
  return { stackBytes: stackBytes(limits), addressBytes };
}
