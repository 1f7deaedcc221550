/** Helpers: TypeScript functions that instructions call for what is rare or intricate. */

import type { Counters } from "../counters.ts";
import type { RegisterFile } from "../registers.ts";

/** What a helper works on. */
export interface HelperContext {
  /** Argument `i` is at byte 16 × `i`, little-endian. Results go anywhere in it. */
  readonly scratch: DataView;
  /** Only `fpcr` and `fpsr` may be read, and only `fpsr` written, by raising flags. */
  readonly registers: Pick<RegisterFile, "fpcr" | "fpsr">;
  /** The running core's counters. Only for an instruction that is marked `interpreted`. */
  readonly counters: Counters;
  /** Decodes a word again, for what its row notes down as it runs. */
  decode(word: number): void;
  /** Set while a guest runs. */
  readonly guest: {
    /** The count that the guest reads when this core's system counter is at `now`. */
    count(now: number): number;
    /** Puts the guest's present address space in EL0's bank of the TLB. */
    loadUserBank(): void;
  } | undefined;
}

/** Make helpers at module level: each takes a place in a list for good. */
export class Helper {
  static readonly all: Helper[] = [];
  readonly id: number = Helper.all.push(this) - 1;

  constructor(readonly run: (context: HelperContext) => void) {}
}
