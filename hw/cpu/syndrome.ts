/** The layout of ESR_EL1. */

/** The class of an abort is one more when it is taken from EL1. */
export const ExceptionClass = {
  undefined: 0x00,
  wait: 0x01,
  floatAccess: 0x07,
  illegalState: 0x0e,
  supervisorCall: 0x15,
  systemAccess: 0x18,
  instructionAbort: 0x20,
  pcAlignment: 0x22,
  dataAbort: 0x24,
  step: 0x32,
  watchpoint: 0x34,
  breakpoint: 0x3c,
} as const;

export const CLASS_SHIFT = 26;

/** Bits in the syndrome of a data abort or a watchpoint. */
export const Abort = { write: 1 << 6, cacheMaintenance: 1 << 8, debugEvent: 0x22 } as const;

/** IL: the instruction has 32 bits. */
const INSTRUCTION_LENGTH = 1 << 25;

/** A value of ESR_EL1. */
export function syndrome(exceptionClass: number, details = 0): number {
  return (exceptionClass << CLASS_SHIFT | INSTRUCTION_LENGTH | details) >>> 0;
}
