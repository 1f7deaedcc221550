/**
 * The meaning of one instruction word, as the emitter records it and the two back ends read it.
 * It does not depend on the instruction's address.
 *
 * The statements run in order, and only they can fault. Then the register writes, the flags and
 * the jump take effect together.
 */

import type { Flags } from "./flags.ts";
import type { Helper } from "./helper.ts";
import type { Load, Store } from "./memory.ts";
import type { I32, I64, Value } from "./value.ts";

/** Translates a guest address into an address in the WebAssembly memory, or faults. */
export interface AccessStatement {
  readonly kind: "access";
  readonly result: I32;
  readonly address: I64;
  readonly size: number;
  readonly write: boolean;
  /** The address must be a multiple of the size. */
  readonly aligned: boolean;
  /** A cache operation: it needs the page to be readable, and touches nothing. */
  readonly maintenance: boolean;
  /** It has EL0's rights, at any exception level. */
  readonly unprivileged: boolean;
}

export interface LoadStatement {
  readonly kind: "load";
  readonly result: Value;
  readonly operator: Load;
  readonly base: I32 | undefined;
  readonly offset: number;
}

export interface StoreStatement {
  readonly kind: "store";
  readonly operator: Store;
  readonly base: I32 | undefined;
  readonly offset: number;
  readonly value: Value;
}

export interface CallStatement {
  readonly kind: "call";
  readonly helper: Helper;
}

/** The instruction is undefined after all. Only in an arm that is left to the interpreter. */
export interface TrapStatement {
  readonly kind: "trap";
}

export interface Arm {
  readonly statements: Statement[];
  readonly value: Value | undefined;
}

export interface ChoiceStatement {
  readonly kind: "choice";
  readonly result: Value | undefined;
  readonly condition: I32;
  readonly yes: Arm;
  readonly no: Arm;
  /** `no` is rare enough to be left to the interpreter. */
  readonly usual: boolean;
  /** `yes` is much the commoner arm, although regions hold both. */
  readonly likely: boolean;
}

export type Statement =
  | AccessStatement
  | LoadStatement
  | StoreStatement
  | CallStatement
  | TrapStatement
  | ChoiceStatement;

/** Where control goes after the instruction. */
export type Ending =
  | { readonly kind: "next" }
  /** To the instruction's address plus `offset`, if the condition is absent or not zero. */
  | { readonly kind: "branch"; readonly offset: number; readonly condition: I32 | undefined }
  /** `returns` is a hint that the target is where the last call came from. */
  | { readonly kind: "jump"; readonly target: I64; readonly returns: boolean }
  /** An exception. If the instruction `completes`, it is counted and ELR is the next one. */
  | { readonly kind: "exception"; readonly syndrome: number; readonly completes: boolean }
  /** The run ends after the instruction. */
  | { readonly kind: "wait" };

export interface RegisterWrite {
  readonly register: number;
  readonly value: Value;
}

export interface Meaning {
  readonly statements: Statement[];
  readonly writes: RegisterWrite[];
  readonly flags: Flags | undefined;
  readonly ending: Ending;
  /** The instruction needs exact state or changes the mode, so regions leave it out. */
  readonly interpreted: boolean;
}
