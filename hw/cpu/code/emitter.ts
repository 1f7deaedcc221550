/**
 * What a row uses to say what its instruction does. The rules:
 *
 * - Reading a register or the flags gives the value from **before** the instruction, always.
 * - Register and flag writes take effect together at its end, so a fault leaves nothing half done.
 *   They cannot be made inside an arm of a choice: let the choice give the value.
 * - An instruction makes at most one guest access, of up to 64 bytes, outside any choice.
 * - What an arm loads or chooses exists only inside that arm.
 */

import {
  FIRST_VECTOR,
  MAX_ACCESS_SIZE,
  Register,
  SP,
  State,
  System,
  VECTOR_SIZE,
} from "../layout.ts";
import { Condition, type Flags, FlagsKind } from "./flags.ts";
import type { Helper } from "./helper.ts";
import type { Arm, Ending, Meaning, RegisterWrite, Statement } from "./meaning.ts";
import { Load, Store, WHOLE_STORE } from "./memory.ts";
import { i32, i64 } from "./scalar.ts";
import {
  type F32,
  type F64,
  type I32,
  type I64,
  lift,
  type Operand,
  Source,
  Type,
  type V128,
  Value,
} from "./value.ts";
import { f32x4, f64x2, v128 } from "./vector.ts";

/** Register number 31 in most encodings. */
const ZERO_REGISTER = 31;
const NO_WRITES: RegisterWrite[] = [];
const NEXT: Ending = { kind: "next" };

const GENERAL = Array.from({ length: 32 }, (_, n) => new Value(Type.i64, Source.register, n));
const GENERAL_OR_ZERO = GENERAL.with(ZERO_REGISTER, i64.const(0));
const VECTORS = GENERAL.map((_, n) => new Value(Type.v128, Source.register, FIRST_VECTOR + n));

/** Thrown by `Emitter.unallocated`, and caught by the decoder. */
export const UNALLOCATED: unique symbol = Symbol("unallocated encoding");

/** Guest memory that has been checked, so that using it cannot fault. */
export class Window {
  constructor(private readonly emitter: Emitter, private readonly base: I32) {}

  load<T extends Type>(operator: Load<T>, offset = 0): Value<T> {
    const result = new Value<T>(operator.result, Source.result);
    this.emitter.statements.push({ kind: "load", result, operator, base: this.base, offset });
    return result;
  }

  store<T extends Type>(operator: Store<T>, offset: number, value: Value<T>): void {
    this.emitter.statements.push({ kind: "store", operator, base: this.base, offset, value });
  }
}

export interface AccessOptions {
  readonly aligned?: boolean;
  readonly maintenance?: boolean;
  readonly unprivileged?: boolean;
}

export class Emitter implements Meaning {
  statements: Statement[] = [];
  writes: RegisterWrite[] = NO_WRITES;
  flags: Flags | undefined = undefined;
  ending: Ending = NEXT;
  interpreted = false;
  #depth = 0;

  /** `word` is the instruction that is being described. */
  constructor(readonly word: number = 0) {}

  /** Declares the encoding unallocated: the instruction is undefined, whatever was emitted. */
  unallocated(): never {
    throw UNALLOCATED;
  }

  /** Xn, where 31 is zero. */
  x(n: number): I64 {
    return GENERAL_OR_ZERO[n]!;
  }

  /** Wn, where 31 is zero. */
  w(n: number): I32 {
    return i32.wrap_i64(this.x(n));
  }

  /** Xn, where 31 is the stack pointer. */
  xOrSp(n: number): I64 {
    return GENERAL[n]!;
  }

  setX(n: number, value: I64): void {
    if (n !== SP) this.#write(n, value);
  }

  setW(n: number, value: I32): void {
    this.setX(n, i64.extend_i32_u(value));
  }

  setXOrSp(n: number, value: I64): void {
    this.#write(n, value);
  }

  vector(n: number): V128 {
    return VECTORS[n]!;
  }

  double(n: number): F64 {
    return f64x2.extract_lane(this.vector(n), 0);
  }

  single(n: number): F32 {
    return f32x4.extract_lane(this.vector(n), 0);
  }

  setVector(n: number, value: V128): void {
    this.#write(FIRST_VECTOR + n, value);
  }

  /** Writes Dn and clears the rest of the register. */
  setDouble(n: number, value: F64): void {
    this.setVector(n, f64x2.replace_lane(v128.zero, 0, value));
  }

  /** Writes Sn and clears the rest of the register. */
  setSingle(n: number, value: F32): void {
    this.setVector(n, f32x4.replace_lane(v128.zero, 0, value));
  }

  /** The address of this instruction, plus a 32-bit offset. */
  pc(offset = 0): I64 {
    return new Value(Type.i64, Source.pc, offset);
  }

  /** The address of this instruction's page. */
  page(): I64 {
    return new Value(Type.i64, Source.page);
  }

  /** 1 if the four-bit condition code holds, else 0. */
  condition(code: number): I32 {
    return code >= Condition.always ? i32.const(1) : new Value(Type.i32, Source.condition, code);
  }

  /** The flags, in bits 31..28. */
  nzcv(): I32 {
    return new Value(Type.i32, Source.flags);
  }

  /** Sets the flags from bits 31..28; the other bits must be zero. */
  setNzcv(value: I32): void {
    this.setFlags(FlagsKind.known, value);
  }

  /**
   * Sets the flags lazily, from an operation on operands of the kind's type. With a `guard`, which
   * is 0 or 1, they become the four bits `otherwise` when it is 0.
   */
  setFlags(kind: FlagsKind, left: Value, right?: Value, guard?: I32, otherwise = 0): void {
    this.#outsideArms();
    this.flags = { kind, left, right, guard, otherwise };
  }

  fpcr(): I32 {
    return this.state(Load.i32, Register.fpcr);
  }

  fpsr(): I32 {
    return this.state(Load.i32, Register.fpsr);
  }

  /** Sets cumulative bits in FPSR, at once. Allowed inside an arm. */
  raiseFpsr(bits: Operand<typeof Type.i32>): void {
    this.setState(Store.i32, Register.fpsr, i32.or(this.fpsr(), bits));
  }

  /**
   * 1 if FPCR's RMode, FZ, DN and AHP are all zero and FPSR's inexact flag is set. A region that
   * is translated in that state tests it once, and holds only the first arm of a choice on it.
   */
  floatIsPlain(): I32 {
    return new Value(Type.i32, Source.plainFloat);
  }

  /** Checks that `size` bytes can be read. They may be unaligned and may cross a page. */
  readable(address: I64, size: number, options?: AccessOptions): Window {
    return this.#access(address, size, false, options);
  }

  /** Checks that `size` bytes can be written. */
  writable(address: I64, size: number, options?: AccessOptions): Window {
    return this.#access(address, size, true, options);
  }

  /** Runs one of two arms, and gives its value. */
  choose<T extends Type>(condition: I32, yes: () => Value<T>, no: () => Value<T>): Value<T> {
    return this.#choice(condition, yes, no, false) as Value<T>;
  }

  /** As `choose`, where the condition seldom fails: `no` is moved out of the way. */
  mostly<T extends Type>(condition: I32, yes: () => Value<T>, no: () => Value<T>): Value<T> {
    return this.#choice(condition, yes, no, false, true) as Value<T>;
  }

  /**
   * Gives `fast` if the condition is not zero, and else runs `slow`. Regions leave the slow arm to
   * the interpreter, so it adds nothing to their size; they run the instruction again from its
   * start, so nothing before this may have an effect that cannot be repeated.
   */
  usually<T extends Type>(condition: I32, fast: Value<T>, slow: () => Value<T>): Value<T> {
    return this.#choice(condition, () => fast, slow, true) as Value<T>;
  }

  /** Runs `body` if the condition is not zero. */
  when(condition: I32, body: () => void): void {
    this.#choice(condition, () => void body(), () => undefined, false);
  }

  /** Runs `body` if the condition, which is usually not zero, is zero. As for `usually`. */
  unlessUsual(condition: I32, body: () => void): void {
    this.#choice(condition, () => undefined, () => void body(), true);
  }

  /** Makes the instruction undefined if the condition is not zero. Nothing with an effect precedes it. */
  trapIf(condition: I32): void {
    this.unlessUsual(i32.eqz(condition), () => void this.statements.push({ kind: "trap" }));
  }

  /** The same, while any of these bits of `Trap` is in force. */
  trapOn(bits: number): void {
    this.trapIf(i32.and(this.state(Load.i32, System.traps), bits));
  }

  /** Calls a helper, with argument `i` at byte 16 × `i` of the scratch memory. Numbers are i32. */
  call(helper: Helper, ...operands: (Value | number)[]): void {
    operands.forEach((operand, index) => {
      const value = typeof operand === "number" ? lift(Type.i32, operand) : operand;
      this.setState(WHOLE_STORE[value.type], State.scratch + index * VECTOR_SIZE, value);
    });
    this.statements.push({ kind: "call", helper });
  }

  /** What the scratch memory holds now: a helper's result. */
  scratch<T extends Type>(operator: Load<T>, offset = 0): Value<T> {
    return this.state(operator, State.scratch + offset);
  }

  /** Loads processor state that is not a general or vector register, or the flags. */
  state<T extends Type>(operator: Load<T>, address: number): Value<T> {
    const result = new Value<T>(operator.result, Source.result);
    this.statements.push({ kind: "load", result, operator, base: undefined, offset: address });
    return result;
  }

  /** Stores such state, at once. */
  setState<T extends Type>(operator: Store<T>, address: number, value: Value<T>): void {
    this.statements.push({ kind: "store", operator, base: undefined, offset: address, value });
  }

  /** Branches by `offset` bytes, if there is no condition or it is not zero. */
  branch(offset: number, condition?: I32): void {
    this.ending = { kind: "branch", offset, condition };
  }

  /** `returns` is a hint that the target is where the last call came from. */
  jump(target: I64, returns = false): void {
    this.ending = { kind: "jump", target, returns };
  }

  /** Takes an exception: after the instruction if it `completes`, else in its place. */
  raise(syndrome: number, completes = false): void {
    this.ending = { kind: "exception", syndrome, completes };
    this.interpretOnly();
  }

  /** Keeps the instruction out of regions: it needs an exact count, or changes what they assume. */
  interpretOnly(): void {
    this.interpreted = true;
  }

  /** Ends the run after this instruction. */
  wait(): void {
    this.ending = { kind: "wait" };
    this.interpretOnly();
  }

  #write(register: number, value: Value): void {
    this.#outsideArms();
    const write = { register, value };
    this.writes = this.writes.length === 0
      ? [write]
      : [...this.writes.filter((earlier) => earlier.register !== register), write];
  }

  #access(address: I64, size: number, write: boolean, options?: AccessOptions): Window {
    this.#outsideArms();
    if (size > MAX_ACCESS_SIZE) throw new RangeError(`an access of ${size} bytes is too large`);
    const result = new Value(Type.i32, Source.result);
    const aligned = options?.aligned ?? false;
    const maintenance = options?.maintenance ?? false;
    const unprivileged = options?.unprivileged ?? false;
    this.statements.push({
      kind: "access",
      result,
      address,
      size,
      write,
      aligned,
      maintenance,
      unprivileged,
    });
    return new Window(this, result);
  }

  #choice(
    condition: I32,
    first: () => Value | undefined,
    second: () => Value | undefined,
    usual: boolean,
    likely = false,
  ): Value | undefined {
    const yes = this.#arm(first);
    const no = this.#arm(second);
    const result = yes.value && new Value(yes.value.type, Source.result);
    this.statements.push({ kind: "choice", result, condition, yes, no, usual, likely });
    return result;
  }

  #arm(body: () => Value | undefined): Arm {
    const outer = this.statements;
    const statements = this.statements = [];
    this.#depth++;
    const value = body();
    this.#depth--;
    this.statements = outer;
    return { statements, value };
  }

  #outsideArms(): void {
    if (this.#depth > 0) throw new Error("an arm may not write registers or access guest memory");
  }
}
