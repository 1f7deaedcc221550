/**
 * Where a region keeps the guest's registers and flags while its code is being written.
 *
 * Each register has one local, which caches it. A write goes to the local at once, and to memory
 * before the next place at which the region could be left. So leaving needs no code of its own, and
 * every fault is precise.
 */

import {
  conditionOf,
  type Flags,
  FlagsKind,
  FlagsWord,
  NZCV_SHIFT,
  nzcvOf,
} from "../code/flags.ts";
import { Load, Store, WHOLE_STORE } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, isSmallConstant, Source, Type, type Value } from "../code/value.ts";
import {
  FIRST_VECTOR,
  PAGE_MASK,
  Register,
  REGISTER_COUNT,
  registerAddress,
  State,
} from "../layout.ts";
import { FLOAT_IS_PLAIN } from "../plain_float.ts";
import { FunctionWriter, Opcode } from "../wasm/function.ts";
import { type Bank, PC } from "../wasm/linkage.ts";
import { Signature } from "../wasm/module.ts";
import { type Knowledge, NO_WINDOWS } from "./knowledge.ts";
import { RegisterSet } from "./register_set.ts";

/** The functions that a module of regions imports. */
export const REGION_IMPORTS = {
  settleFlags: Signature.query,
  helper: Signature.procedure,
  drive: Signature.driver,
};
export const Callee = { settleFlags: 0, helper: 1, drive: 2 } as const;

const MAX_INLINE_RIGHT = 2 ** (32 - FlagsWord.rightShift);

export class GuestState extends FunctionWriter {
  /** The offset of the region's entry in its page. */
  entryOffset = 0;
  /** The bank of the TLB that the region looks into. */
  bank: Bank = undefined;
  /** The distance of the current instruction from the region's entry. */
  distance = 0;
  plain = false;
  pages = 1;
  windows = NO_WINDOWS.slice();
  #cached = new RegisterSet();
  #dirty = new RegisterSet();
  #flags: Flags | undefined = undefined;
  #flagsAreDirty = false;
  readonly #registers = new Array<Value | undefined>(REGISTER_COUNT).fill(undefined);
  /** The locals for the operands of the flags, by role and type. */
  readonly #operands = new Map<number, Value>();

  /** What is known here. Nothing may be waiting to be stored. */
  get knowledge(): Knowledge {
    const { pages, plain } = this;
    const [cached, windows] = [this.#cached.copy(), this.windows.slice()];
    return { cached, windows, pages, flags: this.#flags, plain };
  }

  set knowledge({ cached, windows, pages, flags, plain }: Knowledge) {
    this.#cached = cached.copy();
    this.windows = windows.slice();
    this.pages = pages;
    this.#flags = flags;
    this.plain = plain;
  }

  /** Forgets all that a call may have changed. Nothing may be waiting to be stored. */
  forgetAcrossCall(): void {
    const { pages } = this;
    this.knowledge = {
      cached: new RegisterSet(),
      windows: NO_WINDOWS,
      pages,
      flags: undefined,
      plain: false,
    };
  }

  /** Makes sure that a register's local holds it. Not for use inside an arm. */
  cache(register: number): void {
    if (this.#cached.has(register)) return;
    this.integer(0);
    this.operator(register < FIRST_VECTOR ? Load.i64 : Load.v128, registerAddress(register));
    this.pop(this.localOf(register));
    this.#cached.add(register);
  }

  /** Makes sure that the flags are known. Not for use inside an arm. */
  cacheFlags(): void {
    if (this.#flags) return;
    const left = this.#operand(0, Type.i32);
    this.op(Opcode.call, Callee.settleFlags);
    this.pop(left);
    this.#flags = { kind: FlagsKind.known, left, right: undefined, guard: undefined, otherwise: 0 };
  }

  /** Takes the top of the stack as a register's new value. */
  popRegister(register: number): void {
    this.pop(this.localOf(register));
    this.#cached.add(register);
    this.#dirty.add(register);
  }

  /** Computes the operands of new flags and makes them current. It must follow every use of the old. */
  setFlags({ kind, left, right, guard, otherwise }: Flags): void {
    const parts = [left, right, guard];
    const kept = parts.map((part, role) =>
      part && part.source !== Source.constant ? this.#operand(role, part.type) : part
    );
    parts.forEach((part, role) => part !== kept[role] && this.push(part!));
    for (let role = parts.length - 1; role >= 0; role--) {
      if (parts[role] !== kept[role]) this.pop(kept[role]!);
    }
    this.#flags = { kind, left: kept[0]!, right: kept[1], guard: kept[2] as I32, otherwise };
    this.#flagsAreDirty = true;
  }

  /** Brings memory up to date. */
  flush(): void {
    this.#dirty.forEach((register) => {
      const local = this.localOf(register);
      this.store(WHOLE_STORE[local.type], undefined, registerAddress(register), local);
    });
    this.#dirty.clear();
    if (this.#flagsAreDirty) this.#storeFlags(this.#flags!);
    this.#flagsAreDirty = false;
  }

  protected override resolve(value: Value): Value {
    switch (value.source) {
      case Source.register:
        return this.localOf(value.low);
      case Source.pc:
        return i64.add(PC, this.distance + value.low);
      case Source.page:
        return i64.add(PC, this.distance - (this.entryOffset + this.distance & PAGE_MASK));
      case Source.condition:
        return conditionOf(this.#flags!, value.low);
      case Source.flags:
        return nzcvOf(this.#flags!);
      case Source.plainFloat:
        return this.plain ? i32.const(1) : FLOAT_IS_PLAIN;
      default:
        throw new Error("a value is used outside the arm that made it");
    }
  }

  #storeFlags({ kind, left, right, guard, otherwise }: Flags): void {
    let word = left as I32;
    if (kind !== FlagsKind.known) {
      this.store(WHOLE_STORE[left.type], undefined, State.flagsLeft, left);
      word = i32.const(kind);
      if (right && isSmallConstant(right) && right.low >= 0 && right.low < MAX_INLINE_RIGHT) {
        word = i32.const(kind | FlagsWord.inlineRight | right.low << FlagsWord.rightShift);
      } else if (right) {
        this.store(WHOLE_STORE[right.type], undefined, State.flagsRight, right);
      }
    }
    if (guard) word = i32.select(word, otherwise << NZCV_SHIFT, guard);
    this.store(Store.i32, undefined, Register.flags, word);
  }

  /** The local that caches a register. */
  localOf(register: number): Value {
    return this.#registers[register] ??= this.local(register < FIRST_VECTOR ? Type.i64 : Type.v128);
  }

  #operand(role: number, type: Type): Value {
    const key = role << 8 | type;
    if (!this.#operands.has(key)) this.#operands.set(key, this.local(type));
    return this.#operands.get(key)!;
  }
}
