/**
 * The format of routines. A routine is one instruction's meaning as a list of 16-byte steps, which
 * name their operands by address: a register, a temporary, or a constant.
 *
 *     0      2      4             8      12
 *     | kind | third | destination | first | second |
 */

export const StepField = { kind: 0, third: 2, destination: 4, first: 8, second: 12 } as const;
export const STEP_SIZE = 16;

/** Set in the kind of a step after which control goes on to the next instruction. */
export const LAST_STEP = 0x8000;

/** Kinds of step. Where one takes a number and not an address, the number is `second`. */
export const Step = {
  next: 0,
  /** Raises the syndrome in the number. `third` is 1 if the instruction completes. */
  raise: 1,
  wait: 2,
  /** Translates `first` plus the number. `third` is the access's description. */
  read: 3,
  write: 4,
  /** Skips the number of bytes of steps: always, or if `first` is zero. */
  skip: 5,
  skipUnless: 6,
  call: 7,
  move: 8,
  moveVector: 9,
  /** The instruction's address plus the number. */
  pc: 10,
  /** Looks the flags up in the truth table in the number. */
  condition: 11,
  page: 12,
  /** Plus a `FlagsKind`: sets NZCV from two operands. */
  flags: 13,
  /** Plus an operator's id: applies it. A load or store adds the number to its address. */
  operator: 22,
} as const;

/** The description of an access is its size and these bits. */
export const AccessBits = {
  size: 0xff,
  write: 0x100,
  aligned: 0x200,
  maintenance: 0x400,
  unprivileged: 0x800,
} as const;

/** What the handler of a TLB miss gives, if not the address to use. */
export const MissResult = { fault: 0, retry: 1 } as const;

/** What a routine gives. The first two are those of a miss. */
export const Outcome = {
  stop: MissResult.fault,
  retry: MissResult.retry,
  next: 2,
  stopAfter: 3,
} as const;
