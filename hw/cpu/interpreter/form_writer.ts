/** Writes the interpreter's code for one form: its example's meaning, with operands from the head. */

import { NZCV_SHIFT, nzcvOf } from "../code/flags.ts";
import type { AccessStatement, Statement } from "../code/meaning.ts";
import { Load, peek, Store, WHOLE_LOAD, WHOLE_STORE } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { apply, type I32, type I64, isSmallConstant, Source, Type } from "../code/value.ts";
import type { Value } from "../code/value.ts";
import { PAGE_MASK, Register, registerAddress } from "../layout.ts";
import type { FunctionWriter } from "../wasm/function.ts";
import { type Form, REGISTER_SHIFT } from "./forms.ts";
import { conditionOperand, splitAddress } from "./shape.ts";

/** What the interpreter gives to the code of every form. */
export interface FormContext {
  readonly code: FunctionWriter;
  readonly head: I64;
  readonly pc: I64;
  /** Writes the check of an access, and gives its place. */
  translate(address: I64, access: AccessStatement): I32;
}

/** Writes all but the ending. It gives the condition of a branch, or the target of a jump. */
export function writeForm(form: Form, context: FormContext): Value | undefined {
  return new FormWriter(form, context).write();
}

class FormWriter {
  readonly #results = new Map<Value, Value>();

  constructor(private readonly form: Form, private readonly context: FormContext) {}

  write(): Value | undefined {
    const { code } = this.context;
    const { statements, writes, flags, ending } = this.form.meaning;
    for (const statement of statements) this.#statement(statement);

    // Everything is computed from the old registers and flags before any of them changes.
    const decider = ending.kind === "jump"
      ? ending.target
      : ending.kind === "branch"
      ? ending.condition
      : undefined;
    const decision = decider && this.#computed(this.#value(decider));
    const values = writes.map(({ value }) => this.#computed(this.#value(value)));
    if (flags) {
      const [left, right] = [this.#value(flags.left), flags.right && this.#value(flags.right)];
      let nzcv = nzcvOf({ kind: flags.kind, left, right, guard: undefined, otherwise: 0 });
      if (flags.guard) {
        const otherwise = i32.shl(this.#number(flags.otherwise), NZCV_SHIFT);
        nzcv = i32.select(nzcv, otherwise, this.#value(flags.guard) as I32);
      }
      code.store(Store.i32, undefined, Register.flags, nzcv);
    }
    writes.forEach(({ register, value }, index) =>
      code.store(WHOLE_STORE[value.type], this.#address(register), 0, values[index]!)
    );
    return decision;
  }

  #statement(statement: Statement): void {
    const { code, translate } = this.context;
    if (statement.kind === "access") {
      const { base, offset } = splitAddress(statement.address);
      const address = i64.add(this.#value(base) as I64, i64.extend_i32_s(this.#number(offset)));
      this.#results.set(statement.result, translate(address, statement));
    } else if (statement.kind === "load") {
      const { operator, offset, base, result } = statement;
      this.#results.set(result, this.#computed(peek(operator, offset, this.#value(base!) as I32)));
    } else if (statement.kind === "store") {
      const { operator, offset, base, value } = statement;
      code.store(operator, this.#value(base!), offset, this.#value(value));
    }
  }

  #value(value: Value): Value {
    const { pc } = this.context;
    switch (value.source) {
      case Source.constant: {
        const number = this.#number(value.low);
        if (value.type === Type.i32) return number;
        return isSmallConstant(value) ? i64.extend_i32_s(number) : i64.extend_i32_u(number);
      }
      case Source.register:
        return peek(WHOLE_LOAD[value.type], 0, this.#address(value.low));
      case Source.operation: {
        const [a, b, c] = [value.a, value.b, value.c].map((part) => part && this.#value(part));
        return apply(value.operator!, a!, b, c, value.low);
      }
      case Source.pc:
        return i64.add(pc, i64.extend_i32_s(this.#number(value.low)));
      case Source.page:
        return i64.and(pc, ~PAGE_MASK);
      case Source.condition: {
        const nzcv = i32.shr_u(peek(Load.i32, Register.flags), NZCV_SHIFT);
        return i32.and(i32.shr_u(this.#number(conditionOperand(value.low)), nzcv), 1);
      }
      default:
        return this.#results.get(value)!;
    }
  }

  #computed(value: Value): Value {
    const { code } = this.context;
    const local = code.temporary(value.type);
    code.set(local, value);
    return local;
  }

  /** The address of the register that stands where the example has this one. */
  #address(register: number): I32 {
    const { at, bytes } = this.form.holeOf(register, true)!;
    if (bytes === 0) return i32.const(registerAddress(register));
    const shifted = i32.wrap_i64(i64.shr_u(this.context.head, 8 * at - REGISTER_SHIFT));
    return i32.and(shifted, 0xff << REGISTER_SHIFT);
  }

  /** The number that stands where the example has this one. */
  #number(example: number): I32 {
    const { at, bytes } = this.form.holeOf(example, false)!;
    if (bytes === 0) return i32.const(example);
    const topmost = i64.shl(this.context.head, 64 - 8 * (at + bytes));
    return i32.wrap_i64(i64.shr_s(topmost, 64 - 8 * bytes));
  }
}
