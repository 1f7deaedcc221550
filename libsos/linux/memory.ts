// The constants of Linux's memory calls on arm64.

export const Prot = {
  none: 0,
  read: 1,
  write: 2,
  execute: 4,
  semaphore: 8,
  growsDown: 0x0100_0000,
  growsUp: 0x0200_0000,
} as const;

export const MapFlag = {
  shared: 1,
  private: 2,
  sharedValidate: 3,
  typeMask: 0xf,
  fixed: 0x10,
  anonymous: 0x20,
  growsDown: 0x100,
  denyWrite: 0x800,
  executable: 0x1000,
  locked: 0x2000,
  noReserve: 0x4000,
  populate: 0x8000,
  nonBlock: 0x1_0000,
  stack: 0x2_0000,
  hugeTlb: 0x4_0000,
  fixedNoReplace: 0x10_0000,
} as const;

export const RemapFlag = { mayMove: 1, fixed: 2, dontUnmap: 4 } as const;
export const SyncFlag = { async: 1, invalidate: 2, sync: 4 } as const;
export const LockAllFlag = { current: 1, future: 2, onFault: 4 } as const;
export const LockFlag = { onFault: 1 } as const;

export const Advice = {
  normal: 0,
  random: 1,
  sequential: 2,
  willNeed: 3,
  dontNeed: 4,
  free: 8,
  remove: 9,
  dontFork: 10,
  doFork: 11,
  mergeable: 12,
  unmergeable: 13,
  hugePage: 14,
  noHugePage: 15,
  dontDump: 16,
  doDump: 17,
  wipeOnFork: 18,
  keepOnFork: 19,
  cold: 20,
  pageOut: 21,
  populateRead: 22,
  populateWrite: 23,
  dontNeedLocked: 24,
} as const;
