// The bits of FPCR and FPSR.

export const Fpcr = {
  roundingShift: 22,
  rounding: 3 << 22,
  flushToZero: 1 << 24,
  defaultNaN: 1 << 25,
  alternativeHalf: 1 << 26,
} as const;

export const Fpsr = {
  invalid: 1 << 0,
  divideByZero: 1 << 1,
  overflow: 1 << 2,
  underflow: 1 << 3,
  inexact: 1 << 4,
  inputDenormal: 1 << 7,
  saturated: 1 << 27,
} as const;

/** The first four are numbered as in FPCR.RMode. `current` stands for whatever that field says. */
export const Rounding = { even: 0, up: 1, down: 2, zero: 3, away: 4, odd: 5, current: 6 } as const;
export type Rounding = typeof Rounding[keyof typeof Rounding];

/** What an operation reads its modes from and adds its flags to. */
export interface Status {
  fpcr: number;
  fpsr: number;
}

export function resolveRounding(status: Status, rounding: Rounding): Rounding {
  if (rounding !== Rounding.current) return rounding;
  return ((status.fpcr & Fpcr.rounding) >>> Fpcr.roundingShift) as Rounding;
}
