/**
 * The shape of a meaning is all of it but its registers and its numbers, which are its operands.
 * `add x0, x1, #8` and `add sp, sp, #64` have one shape, so one piece of code can run both.
 */

import { truthTable } from "../code/flags.ts";
import type { Meaning, Statement } from "../code/meaning.ts";
import { i64 } from "../code/scalar.ts";
import { type I64, Immediate, isSmallConstant, Source, Type, type Value } from "../code/value.ts";

/** The parts of a shape. A number that follows one says more about it. */
const Part = {
  operand: 1,
  operation: 2,
  result: 3,
  pc: 4,
  page: 5,
  condition: 6,
  access: 7,
  load: 8,
  store: 9,
  write: 10,
  flags: 11,
  guard: 12,
  branch: 13,
  jump: 14,
  /** A 64-bit constant whose number is not to be sign-extended. */
  unsigned: 15,
} as const;

/** An address as a base and a constant, so that an offset of zero is like any other. */
export function splitAddress(address: I64): { base: I64; offset: number } {
  return address.operator === i64.add.operator && isSmallConstant(address.b!)
    ? { base: address.a as I64, offset: address.b!.low }
    : { base: address, offset: 0 };
}

/** The operand that stands for a condition code: its truth table, as a signed 16-bit number. */
export function conditionOperand(code: number): number {
  return truthTable(code) << 16 >> 16;
}

/** One object serves for many meanings in turn, since every new word needs its shape. */
export class Shape {
  readonly parts: number[] = [];
  hash = 0;
  /** Register numbers and other numbers, and which of the two each is. */
  readonly operands: number[] = [];
  readonly isRegister: boolean[] = [];
  #statements: Statement[] = [];

  /** False if the meaning does something that only a routine can. */
  read({ statements, writes, flags, ending }: Meaning): boolean {
    this.parts.length =
      this.operands.length =
      this.isRegister.length =
      this.hash =
        0;
    this.#statements = statements;
    for (let index = 0; index < statements.length; index++) {
      if (!this.#statement(statements[index]!)) return false;
    }
    for (let index = 0; index < writes.length; index++) {
      this.#part(Part.write, writes[index]!.value.type);
      this.#operand(writes[index]!.register, true);
      if (!this.#value(writes[index]!.value)) return false;
    }
    if (flags) {
      this.#part(Part.flags, flags.kind);
      if (!this.#value(flags.left) || flags.right && !this.#value(flags.right)) return false;
      if (flags.guard) {
        this.#part(Part.guard, 0);
        this.#operand(flags.otherwise, false);
        if (!this.#value(flags.guard)) return false;
      }
    }
    if (ending.kind === "branch") {
      this.#part(Part.branch, 0);
      return !ending.condition || this.#value(ending.condition);
    }
    if (ending.kind !== "jump") return ending.kind === "next";
    this.#part(Part.jump, Number(ending.returns));
    return this.#value(ending.target);
  }

  #statement(statement: Statement): boolean {
    if (statement.kind === "access") {
      if (statement.aligned || statement.maintenance || statement.unprivileged) return false;
      const { base, offset } = splitAddress(statement.address);
      this.#part(Part.access, 2 * statement.size + Number(statement.write));
      this.#operand(offset, false);
      return this.#value(base);
    }
    if (statement.kind !== "load" && statement.kind !== "store" || !statement.base) return false;
    this.#part(Part[statement.kind], statement.operator.id);
    this.#part(Part[statement.kind], statement.offset);
    return this.#value(statement.base) &&
      (statement.kind === "load" || this.#value(statement.value));
  }

  #value(value: Value): boolean {
    switch (value.source) {
      case Source.constant: {
        const isUnsigned = value.type === Type.i64 && value.high === 0 && value.low < 0;
        this.#part(isUnsigned ? Part.unsigned : Part.operand, value.type);
        this.#operand(value.low, false);
        return isUnsigned || isSmallConstant(value);
      }
      case Source.register:
        this.#part(Part.operand, value.type);
        this.#operand(value.low, true);
        return true;
      case Source.operation: {
        const { id, immediate } = value.operator!;
        this.#part(Part.operation, id);
        if (immediate !== Immediate.none) this.#part(Part.operation, value.low);
        return immediate !== Immediate.shuffle && this.#value(value.a!) &&
          (!value.b || this.#value(value.b)) && (!value.c || this.#value(value.c));
      }
      case Source.result:
        this.#part(
          Part.result,
          this.#statements.findIndex((s) => "result" in s && s.result === value),
        );
        return true;
      case Source.pc:
        this.#part(Part.pc, 0);
        this.#operand(value.low, false);
        return true;
      case Source.page:
        this.#part(Part.page, 0);
        return true;
      case Source.condition:
        this.#part(Part.condition, 0);
        this.#operand(conditionOperand(value.low), false);
        return true;
      default:
        return false;
    }
  }

  #part(part: number, detail: number): void {
    this.parts.push(part, detail);
    this.hash = Math.imul(this.hash, 8191) + (detail << 4 | part) & 0x3fff_ffff;
  }

  #operand(operand: number, isRegister: boolean): void {
    this.operands.push(operand);
    this.isRegister.push(isRegister);
  }
}
