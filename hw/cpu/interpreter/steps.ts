/**
 * The format of routines. A routine is one instruction's meaning as a list of 16-byte steps, which
 * name their operands by address: a register, a temporary, or a constant stored before the steps.
 *
 *     0      2      4             8      12
 *     | kind | third | destination | first | second |
 */

export const StepField = { kind: 0, third: 2, destination: 4, first: 8, second: 12 } as const;
export const STEP_SIZE = 16;

/** Kinds of step. Where one takes a number and not an address, the number is `second`. */
export const Step = {
  /** Goes on to the next instruction; the second form first finishes a pending store. */
  next: 0,
  nextAfterStore: 1,
  /** Branches by the number: always, if `first` is not zero, or by the truth table in `third`. */
  branch: 2,
  branchIf: 3,
  branchOnFlags: 4,
  jump: 5,
  /** Raises the syndrome in the number. `third` is 1 if the instruction completes. */
  raise: 6,
  wait: 7,
  /** Translates `first` plus the number. `third` is the access's description. */
  read: 8,
  write: 9,
  /** Skips the number of bytes of steps: always, or if `first` is zero. */
  skip: 10,
  skipUnless: 11,
  call: 12,
  move: 13,
  moveVector: 14,
  /** The instruction's address plus the number. */
  pc: 15,
  /** Looks the flags up in the truth table in the number. */
  condition: 16,
  /** Plus a `FlagsKind`: sets NZCV from two operands. */
  flags: 17,
  /** Plus an operator's id: applies it. A load or store adds the number to its address. */
  operator: 26,
} as const;

/** The description of an access is its size and these bits. */
export const AccessBits = { size: 0xff, write: 0x100, aligned: 0x200, maintenance: 0x400 } as const;

/** What the handler of a TLB miss gives, if not the address to use. */
export const MissResult = { fault: 0, retry: 1 } as const;
