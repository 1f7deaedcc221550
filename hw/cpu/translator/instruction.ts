/** Writes the WebAssembly for one instruction of a region, all but its branch. */

import { Access } from "../../mmu.ts";
import type { AccessStatement, Arm, ChoiceStatement, Meaning, Statement } from "../code/meaning.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, Source, Type, type Value } from "../code/value.ts";
import { PAGE_SIZE } from "../layout.ts";
import { FLOAT_IS_PLAIN } from "../plain_float.ts";
import { Hint, Opcode } from "../wasm/function.ts";
import { lookUp } from "../wasm/linkage.ts";
import { Callee, type GuestState } from "./guest_state.ts";

/** Calls `visit` with each value that an instruction uses directly. */
export function forEachRoot(
  { statements, writes, flags, ending }: Meaning,
  skipsRareArms: boolean,
  visit: (value: Value) => void,
): void {
  for (const statement of statements) forEachRootOf(statement, skipsRareArms, visit);
  for (const write of writes) visit(write.value);
  if (flags) visit(flags.left);
  if (flags?.right) visit(flags.right);
  if (flags?.guard) visit(flags.guard);
  if (ending.kind === "jump") visit(ending.target);
  if (ending.kind === "branch" && ending.condition) visit(ending.condition);
}

function forEachRootOf(statement: Statement, skipsRare: boolean, visit: (value: Value) => void) {
  if (statement.kind === "access") visit(statement.address);
  if ((statement.kind === "load" || statement.kind === "store") && statement.base) {
    visit(statement.base);
  }
  if (statement.kind === "store") visit(statement.value);
  if (statement.kind !== "choice") return;
  visit(statement.condition);
  for (
    const arm of skipsRare && statement.usual ? [statement.yes] : [statement.yes, statement.no]
  ) {
    for (const inner of arm.statements) forEachRootOf(inner, skipsRare, visit);
    if (arm.value) visit(arm.value);
  }
}

export class InstructionWriter {
  constructor(
    private readonly code: GuestState,
    /** Whether floating point is expected to be plain, so that rare arms are left out. */
    private readonly expectsPlain: boolean,
    /** Hands the instruction to the interpreter if the top of the stack is not zero. */
    private readonly resumeIf: () => void,
  ) {}

  /** A jump's target is left in `target`. A branch's condition is counted, and not yet computed. */
  write(meaning: Meaning, target: I64): void {
    const { code } = this;
    const { statements, writes, flags, ending } = meaning;
    code.newPass();
    forEachRoot(meaning, this.expectsPlain, (value) => code.count(value));
    for (const input of code.inputs) {
      if (input.source === Source.register) code.cache(input.low);
      else if (input.source === Source.plainFloat) this.#checkPlain();
      else if (input.source === Source.condition || input.source === Source.flags) {
        code.cacheFlags();
      }
    }
    if (statements.some((statement) => this.#mayLeave(statement))) code.flush();

    for (const statement of statements) this.#statement(statement);
    if (ending.kind === "jump") {
      code.push(ending.target);
      code.pop(target);
    }
    for (const write of writes) code.push(write.value);
    if (flags) code.setFlags(flags);
    for (let index = writes.length - 1; index >= 0; index--) {
      code.popRegister(writes[index]!.register);
    }
  }

  #checkPlain(): void {
    const { code } = this;
    if (!this.expectsPlain || code.plain) return;
    code.flush();
    code.evaluate(i32.eqz(FLOAT_IS_PLAIN));
    this.resumeIf();
    code.plain = true;
  }

  #mayLeave(statement: Statement): boolean {
    if (statement.kind !== "choice") return statement.kind === "access";
    if (statement.usual && this.expectsPlain) return !this.#isCertain(statement.condition);
    const leaves = (arm: Arm) => arm.statements.some((inner) => this.#mayLeave(inner));
    return leaves(statement.yes) || leaves(statement.no);
  }

  #isCertain(condition: I32): boolean {
    return condition.source === Source.plainFloat && this.code.plain;
  }

  #statement(statement: Statement): void {
    const { code } = this;
    switch (statement.kind) {
      case "access":
        return this.#access(statement);
      case "load":
        if (!code.isUsed(statement.result)) return;
        this.#pushBase(statement.base);
        code.operator(statement.operator, statement.offset);
        return code.keep(statement.result);
      case "store":
        this.#pushBase(statement.base);
        code.push(statement.value);
        return code.operator(statement.operator, statement.offset);
      case "call":
        code.integer(statement.helper.id);
        return code.op(Opcode.call, Callee.helper);
      case "choice":
        return this.#choice(statement);
    }
  }

  #pushBase(base: I32 | undefined): void {
    if (base) this.code.push(base);
    else this.code.integer(0);
  }

  #access({ result, address, size, write, aligned }: AccessStatement): void {
    const { code } = this;
    const local = code.temporary(Type.i64);
    code.push(address);
    code.pop(local);
    const { offset, place } = lookUp(code, write ? Access.write : Access.read, local);
    code.evaluate(
      aligned
        ? i64.ne(i64.and(offset, ~(PAGE_SIZE - size)), 0)
        : i64.gt_u(offset, PAGE_SIZE - size),
    );
    this.resumeIf();
    if (!code.isUsed(result)) return;
    code.evaluate(place);
    code.keep(result);
  }

  #choice({ result, condition, yes, no, usual }: ChoiceStatement): void {
    const { code } = this;
    if (usual && this.expectsPlain) {
      if (!this.#isCertain(condition)) {
        code.push(condition);
        code.operator(i32.eqz.operator);
        this.resumeIf();
      }
      if (yes.value) code.push(yes.value);
    } else {
      code.push(condition);
      code.if(usual ? Hint.likely : Hint.none, result?.type);
      this.#arm(yes);
      code.op(Opcode.else);
      this.#arm(no);
      code.end();
    }
    if (result) code.keep(result);
  }

  #arm({ statements, value }: Arm): void {
    this.code.arm(() => {
      for (const statement of statements) this.#statement(statement);
      if (value) this.code.push(value);
    });
  }
}
