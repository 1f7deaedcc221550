/**
 * Generates the WebAssembly function that runs one routine, for an instruction that has no form.
 * It knows no instruction; its cases come from the list of operators.
 *
 * It takes the addresses of the routine and of the instruction's cell, and gives an `Outcome`. The
 * pc register and `State.budget` must be up to date.
 */

import { Access } from "../../mmu.ts";
import { FlagsKind, NZCV_SHIFT, nzcvOf, OPERAND_TYPE } from "../code/flags.ts";
import { Load, peek, Store, WHOLE_LOAD, WHOLE_STORE } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { apply, type I32, Immediate, Operator, Type, type Value } from "../code/value.ts";
import { PAGE_MASK, Register, State, Stop } from "../layout.ts";
import { type Body, FunctionWriter, Hint, type Label, Opcode } from "../wasm/function.ts";
import { BANK, PC } from "../wasm/linkage.ts";
import { writeAccess } from "./access.ts";
import { AccessBits, LAST_STEP, Outcome, Step, STEP_SIZE, StepField } from "./steps.ts";

type Callees = Record<"gather" | "helper", number>;

export function generateStepRunner(callees: Callees): Body {
  return new Generator(callees).generate();
}

class Generator {
  readonly code = new FunctionWriter(2);
  readonly step = this.code.parameter(Type.i32, 0);
  readonly cell = this.code.parameter(Type.i32, 1);
  readonly kind = this.code.local(Type.i32);

  readonly destination = peek(Load.i32, StepField.destination, this.step);
  readonly first = peek(Load.i32, StepField.first, this.step);
  readonly second = peek(Load.i32, StepField.second, this.step);
  readonly third = peek(Load.i32_16_u, StepField.third, this.step);

  /** Where to go: to run `step`, and when the routine is done. */
  stepLabel: Label = 0;
  doneLabel: Label = 0;

  constructor(readonly callees: Callees) {}

  generate(): Body {
    const { code } = this;
    const cases = this.#specialCases();
    for (const kind of Object.values(FlagsKind)) {
      cases.set(Step.flags + kind, () => this.#setFlags(kind));
    }
    for (const operator of Operator.all) {
      const { immediate } = operator;
      if (immediate === Immediate.lane || immediate === Immediate.shuffle) continue;
      cases.set(Step.operator + operator.id, () => this.#operate(operator));
    }

    this.doneLabel = code.block();
    this.stepLabel = code.loop();
    const labels = new Array<Label>(Step.operator + Operator.all.length).fill(this.doneLabel);
    for (const kind of [...cases.keys()].reverse()) labels[kind] = code.block();
    code.set(this.kind, peek(Load.i32_16_u, StepField.kind, this.step));
    code.evaluate(i32.and(this.kind, LAST_STEP - 1));
    code.branchTable(labels);
    for (const write of cases.values()) {
      code.end();
      code.newPass();
      write();
    }
    code.end();
    code.end();
    code.integer(Outcome.next);
    return code.finish();
  }

  #specialCases(): Map<number, () => void> {
    const { code, first, second, third, step } = this;
    const flags = i32.shr_u(peek(Load.i32, Register.flags), NZCV_SHIFT);
    const skip = (distance: I32) => {
      code.set(step, i32.add(step, distance));
      this.#nextStep();
    };
    return new Map<number, () => void>([
      [Step.raise, () => {
        code.store(Store.i32, undefined, State.syndrome, second);
        this.#stop(Stop.exception, i32.select(Outcome.stopAfter, Outcome.stop, third));
      }],
      [Step.wait, () => this.#stop(Stop.wait, i32.const(Outcome.stopAfter))],
      [Step.read, () => this.#produce(this.#translate(Access.read))],
      [Step.write, () => this.#produce(this.#translate(Access.write))],
      [Step.skip, () => skip(second)],
      [Step.skipUnless, () => skip(i32.select(0, second, peek(Load.i32, 0, first)))],
      [Step.call, () => {
        code.evaluate(second);
        code.op(Opcode.call, this.callees.helper);
        this.#nextStep();
      }],
      [Step.move, () => this.#produce(peek(Load.i64, 0, first))],
      [Step.moveVector, () => this.#produce(peek(Load.v128, 0, first))],
      [Step.pc, () => this.#produce(i64.add(PC, i64.extend_i32_s(second)))],
      [Step.page, () => this.#produce(i64.and(PC, ~PAGE_MASK))],
      [Step.condition, () => this.#produce(i32.and(i32.shr_u(second, flags), 1))],
    ]);
  }

  #operate(operator: Operator): void {
    const { destination, first, second, third } = this;
    if (operator.immediate === Immediate.none) {
      const fields = [first, second, third];
      const [a, b, c] = operator.parameters.map((type, n) => peek(WHOLE_LOAD[type], 0, fields[n]));
      return this.#produce(apply(operator, a!, b, c));
    }
    const address = i32.add(peek(Load.i32, 0, first), second);
    if (operator.result) return this.#produce(peek(operator as Load, 0, address));
    const value = peek(WHOLE_LOAD[operator.parameters[1]!], 0, destination);
    this.code.store(operator as Store, address, 0, value);
    this.#nextStep();
  }

  #setFlags(kind: FlagsKind): void {
    const load = WHOLE_LOAD[OPERAND_TYPE[kind]!];
    const [left, right] = [peek(load, 0, this.first), peek(load, 0, this.second)];
    const nzcv = nzcvOf({ kind, left, right, guard: undefined, otherwise: 0 });
    this.code.store(Store.i32, undefined, Register.flags, nzcv);
    this.#nextStep();
  }

  #translate(access: Access): I32 {
    const { code, cell, third: description } = this;
    return writeAccess(code, {
      access,
      address: i64.add(peek(Load.i64, 0, this.first), i64.extend_i32_s(this.second)),
      description,
      bank: i32.select(0, BANK, i32.and(description, AccessBits.unprivileged)),
      cell,
      gather: this.callees.gather,
      missed: (place) =>
        code.when(i32.le_u(place, Outcome.retry), Hint.none, () => this.#give(place)),
    });
  }

  /** Stores a step's result and goes on to the next step. */
  #produce(value: Value): void {
    const whole = value.type === Type.i32 ? i64.extend_i32_u(value as I32) : value;
    this.code.store(WHOLE_STORE[whole.type], this.destination, 0, whole);
    this.#nextStep();
  }

  #nextStep(): void {
    const { code, step } = this;
    code.evaluate(i32.and(this.kind, LAST_STEP));
    code.branchIf(this.doneLabel);
    code.set(step, i32.add(step, STEP_SIZE));
    code.branch(this.stepLabel);
  }

  #stop(reason: number, outcome: I32): void {
    this.code.store(Store.i32, undefined, State.stop, i32.const(reason));
    this.#give(outcome);
  }

  #give(outcome: I32): void {
    this.code.evaluate(outcome);
    this.code.op(Opcode.return);
  }
}
