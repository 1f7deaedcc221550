/** Writes the WebAssembly for one instruction of a region, all but its branch. */

import type {
  Arm,
  ChoiceStatement,
  LoadStatement,
  Statement,
  StoreStatement,
} from "../code/meaning.ts";
import { i32 } from "../code/scalar.ts";
import { type I64, Source, type Value } from "../code/value.ts";
import { FLOAT_IS_PLAIN } from "../plain_float.ts";
import { Hint, Opcode } from "../wasm/function.ts";
import { Exit } from "../wasm/linkage.ts";
import { Callee, type GuestState } from "./guest_state.ts";
import type { Instruction } from "./pointers.ts";
import type { Windows } from "./windows.ts";

/** Calls `visit` with each value that an instruction uses directly. */
export function forEachRoot(
  { meaning: { statements, writes, flags, ending }, access, pointer }: Instruction,
  expectsPlain: boolean,
  visit: (value: Value) => void,
): void {
  if (access && !pointer) visit(access.address);
  for (const statement of statements) forEachRootOf(statement, expectsPlain, visit);
  for (const write of writes) visit(write.value);
  if (flags) visit(flags.left);
  if (flags?.right) visit(flags.right);
  if (flags?.guard) visit(flags.guard);
  if (ending.kind === "jump") visit(ending.target);
  if (ending.kind === "branch" && ending.condition) visit(ending.condition);
}

/** The arms of a choice that a region holds. The others are left to the interpreter. */
function armsOf({ condition, yes, no, usual }: ChoiceStatement, expectsPlain: boolean): Arm[] {
  return usual || expectsPlain && condition.source === Source.plainFloat ? [yes] : [yes, no];
}

function forEachRootOf(statement: Statement, expectsPlain: boolean, visit: (value: Value) => void) {
  if (statement.kind === "store") visit(statement.value);
  if (statement.kind !== "choice") return;
  visit(statement.condition);
  for (const arm of armsOf(statement, expectsPlain)) {
    for (const inner of arm.statements) forEachRootOf(inner, expectsPlain, visit);
    if (arm.value) visit(arm.value);
  }
}

export class InstructionWriter {
  /** Whether any instruction relies on floating point being plain. */
  assumedPlain = false;
  #instruction!: Instruction;
  #willStore = 0;

  constructor(
    private readonly code: GuestState,
    private readonly windows: Windows,
    /** Whether floating point is expected to be plain, so that only that arm is written. */
    private readonly expectsPlain: boolean,
    /** Leaves the region, before the instruction, if the top of the stack is not zero. */
    private readonly leaveIf: (exit: Exit) => void,
  ) {}

  /** A jump's target is left in `target`. A branch's condition is counted, and not yet computed. */
  write(instruction: Instruction, willStore: number, target: I64): void {
    const { code } = this;
    const { statements, writes, flags, ending } = instruction.meaning;
    this.#instruction = instruction;
    this.#willStore = willStore;
    code.newPass();
    forEachRoot(instruction, this.expectsPlain, (value) => code.count(value));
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
    this.windows.moved(instruction);
  }

  #checkPlain(): void {
    const { code } = this;
    if (!this.expectsPlain || code.plain) return;
    code.flush();
    code.evaluate(i32.eqz(FLOAT_IS_PLAIN));
    this.leaveIf(Exit.surprised);
    code.plain = this.assumedPlain = true;
  }

  #mayLeave(statement: Statement): boolean {
    if (statement.kind !== "choice") {
      return statement.kind === "access" && !this.windows.isChecked(this.#instruction);
    }
    return statement.usual || armsOf(statement, this.expectsPlain)
      .some((arm) => arm.statements.some((inner) => this.#mayLeave(inner)));
  }

  #statement(statement: Statement): void {
    const { code } = this;
    switch (statement.kind) {
      case "access":
        return this.windows.access(this.#instruction, this.#willStore);
      case "load":
        if (!code.isUsed(statement.result)) return;
        code.operator(statement.operator, this.#pushBase(statement));
        return code.keep(statement.result);
      case "store": {
        const offset = this.#pushBase(statement);
        code.push(statement.value);
        return code.operator(statement.operator, offset);
      }
      case "call":
        code.integer(statement.helper.id);
        return code.op(Opcode.call, Callee.helper);
      case "choice":
        return this.#choice(statement);
    }
  }

  /** Puts a base on the stack, and gives the offset that goes with it. */
  #pushBase({ base, offset }: LoadStatement | StoreStatement): number {
    const { code, windows: { place, displacement } } = this;
    if (!base) {
      code.integer(0);
      return offset;
    }
    // WebAssembly's offsets are unsigned.
    const total = displacement + offset;
    code.evaluate(total < 0 ? i32.add(place, total) : place);
    return Math.max(total, 0);
  }

  #choice(choice: ChoiceStatement): void {
    const { code } = this;
    const { result, condition, yes, no, usual, likely } = choice;
    if (armsOf(choice, this.expectsPlain).length === 1) {
      if (usual) {
        code.push(condition);
        code.operator(i32.eqz.operator);
        this.leaveIf(Exit.resume);
      }
      for (const statement of yes.statements) this.#statement(statement);
      if (yes.value) code.push(yes.value);
    } else {
      code.push(condition);
      code.if(likely ? Hint.likely : Hint.none, result?.type);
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
