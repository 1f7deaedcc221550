/**
 * Generates the interpreter: a WebAssembly function that runs routines. It runs cold code, counts
 * how often control arrives at each place, and does whatever is too rare for a region to hold.
 * It knows no instruction; its cases come from the list of operators.
 */

import { Access } from "../../mmu.ts";
import { FlagsKind, NZCV_SHIFT, nzcvOf, OPERAND_TYPE } from "../code/flags.ts";
import { Load, peek, Store, WHOLE_LOAD, WHOLE_STORE } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { apply, type I32, type I64, Immediate, Operator, Type, type Value } from "../code/value.ts";
import {
  CodeRecord,
  INSTRUCTION_SIZE,
  Mode,
  PAGE_MASK,
  PAGE_SIZE,
  Register,
  State,
  Stop,
  WARMTH_SHIFT,
} from "../layout.ts";
import { type Body, FunctionWriter, Hint, type Label, Opcode } from "../wasm/function.ts";
import { Budget, enter, Exit, isSpent, leave, lookUp, lookUpCode, PC } from "../wasm/linkage.ts";
import { AccessBits, FUSED, LAST_STEP, MissResult, Step, STEP_SIZE, StepField } from "./steps.ts";

/** The indices of the functions that the interpreter calls. */
export type Callees = Record<
  "fetch" | "decode" | "heated" | "miss" | "finishStore" | "helper" | "settleFlags",
  number
>;

export function generateInterpreter(callees: Callees): Body {
  return new Generator(callees).generate();
}

class Generator {
  readonly code = new FunctionWriter(1);
  readonly budget = this.code.parameter(Type.i32, 0);
  readonly pc = this.code.local(Type.i64);
  /** The current instruction's place in its code record, and the current step's address. */
  readonly slot = this.code.local(Type.i32);
  readonly step = this.code.local(Type.i32);
  readonly kind = this.code.local(Type.i32);
  readonly mode = this.code.local(Type.i32);
  /** The bits of `slot` that are all zero at the start of a page; none when single-stepping. */
  readonly pageMask = this.code.local(Type.i32);
  /** The same, but none while a store is pending. */
  readonly nextMask = this.code.local(Type.i32);
  readonly answer = this.code.local(Type.i32);

  readonly destination = peek(Load.i32, StepField.destination, this.step);
  readonly first = peek(Load.i32, StepField.first, this.step);
  readonly second = peek(Load.i32, StepField.second, this.step);
  readonly third = i32.shr_u(this.kind, 8 * StepField.third);

  /** Where to go: to find the pc, to start the instruction at `slot`, to run `step`. */
  lookUpLabel: Label = 0;
  instructionLabel: Label = 0;
  stepLabel: Label = 0;
  /** Where to go to finish the instruction: by going on, or by branching `answer` bytes. */
  nextLabel: Label = 0;
  branchLabel: Label = 0;
  /** Where to go when the pc has moved and the budget must be checked. */
  checkLabel: Label = 0;

  constructor(readonly callees: Callees) {}

  generate(): Body {
    const { code, slot, step, pc, budget, answer } = this;
    code.set(this.mode, peek(Load.i32, State.mode));
    code.set(this.pageMask, i32.select(0, PAGE_MASK, i32.eq(this.mode, Mode.step)));
    code.store(Store.i32, undefined, State.mode, i32.const(Mode.arrive));
    code.set(pc, PC);
    code.op(Opcode.call, this.callees.settleFlags);
    code.pop(answer);

    this.lookUpLabel = code.loop();
    this.#findCode();
    code.when(i32.eq(this.mode, Mode.arrive), Hint.likely, () => this.#arrive());
    code.set(this.nextMask, this.pageMask);
    this.checkLabel = code.block();
    this.branchLabel = code.block();
    this.instructionLabel = code.loop();
    code.set(step, peek(Load.i32, CodeRecord.routines, slot));
    code.when(i32.eqz(step), Hint.unlikely, () => {
      this.#call(this.callees.decode, slot);
      code.set(step, answer);
      this.#goIf(i32.eqz(step), this.lookUpLabel, Hint.unlikely);
    });
    this.nextLabel = code.block();
    this.#steps();
    code.end();

    const following = i32.add(slot, INSTRUCTION_SIZE);
    code.when(i32.and(following, this.nextMask), Hint.likely, () => {
      this.#advance(i32.const(INSTRUCTION_SIZE));
      code.set(slot, following);
      code.branch(this.instructionLabel);
    });
    code.end();
    // A store may change this page's code, so the next instruction is looked up afresh.
    code.when(peek(Load.i32, State.pendingStore), Hint.none, () => {
      this.#call(this.callees.finishStore);
    });
    code.set(answer, i32.const(INSTRUCTION_SIZE));
    code.end();

    // The budget is checked when control goes backwards or leaves the page, exactly as in regions.
    this.#advance(answer);
    code.set(this.mode, i32.const(Mode.arrive));
    const room = i32.sub(this.pageMask, i32.and(slot, this.pageMask));
    this.#goIf(i32.lt_u(i32.sub(answer, 1), room), this.lookUpLabel);
    code.end();

    code.set(this.mode, i32.const(Mode.arrive));
    this.#goIf(i32.eqz(isSpent(budget)), this.lookUpLabel, Hint.likely);
    code.end();
    this.#stop();
    return code.finish();
  }

  #findCode(): void {
    const { code } = this;
    const { missed, place } = lookUpCode(code, this.pc);
    code.when(missed, Hint.unlikely, () => {
      this.#savePc();
      this.#call(this.callees.fetch);
      this.#goIf(this.answer, this.lookUpLabel);
      this.#stop();
    });
    code.set(this.slot, place);
  }

  #arrive(): void {
    const { code, slot, answer } = this;
    code.set(answer, peek(Load.i32, CodeRecord.entries, slot));
    code.when(answer, Hint.none, () => {
      this.#handOver();
      enter(code, this.budget, answer);
    });
    code.set(answer, i32.add(peek(Load.i32_16_u, CodeRecord.heat, slot), 1));
    code.store(Store.i32_16, slot, CodeRecord.heat, answer);
    this.#tally(CodeRecord.arrivals);
    const hotness = peek(Load.i32, State.hotness);
    const isWarm = i32.eq(answer, i32.shr_u(hotness, WARMTH_SHIFT));
    code.when(i32.or(isWarm, i32.ge_u(answer, hotness)), Hint.unlikely, () => {
      this.#savePc();
      this.#call(this.callees.heated, slot);
      this.#goIf(answer, this.lookUpLabel);
    });
  }

  /** The loop over steps, with a case for each kind. */
  #steps(): void {
    const { code } = this;
    const cases = this.#specialCases();
    for (const kind of Object.values(FlagsKind)) {
      cases.set(Step.flags + kind, () => this.#setFlags(kind));
    }
    FUSED.forEach((operator, index) => {
      const access = operator.result ? Access.read : Access.write;
      cases.set(Step.fused + index, () => this.#transfer(operator, this.#translate(access)));
    });
    for (const operator of Operator.all) {
      const { immediate } = operator;
      if (immediate === Immediate.lane || immediate === Immediate.shuffle) continue;
      cases.set(Step.operator + operator.id, () => this.#operate(operator));
    }

    this.stepLabel = code.loop();
    const labels = new Array<Label>(Step.operator + Operator.all.length).fill(this.nextLabel);
    for (const kind of [...cases.keys()].reverse()) labels[kind] = code.block();
    code.set(this.kind, peek(Load.i32, StepField.kind, this.step));
    code.evaluate(i32.and(this.kind, LAST_STEP - 1));
    code.branchTable(labels);
    for (const write of cases.values()) {
      code.end();
      code.newPass();
      write();
    }
    code.end();
  }

  #specialCases(): Map<number, () => void> {
    const { code, first, second, third, step } = this;
    const firstWord = peek(Load.i32, 0, first);
    const flags = i32.shr_u(peek(Load.i32, Register.flags), NZCV_SHIFT);
    const holds = (table: I32) => i32.and(i32.shr_u(table, flags), 1);
    const skip = (distance: I32) => {
      code.set(step, i32.add(step, distance));
      this.#nextStep();
    };
    return new Map<number, () => void>([
      [Step.branch, () => this.#take()],
      [Step.branchIf, () => this.#branchIf(firstWord)],
      [Step.branchOnFlags, () => this.#branchIf(holds(third))],
      [Step.jump, () => this.#jump(peek(Load.i64, 0, first))],
      [Step.raise, () => {
        code.store(Store.i32, undefined, State.syndrome, second);
        code.when(third, Hint.none, () => this.#advance(i32.const(INSTRUCTION_SIZE)));
        this.#stop(Stop.exception);
      }],
      [Step.wait, () => {
        this.#advance(i32.const(INSTRUCTION_SIZE));
        this.#stop(Stop.wait);
      }],
      [Step.read, () => this.#produce(this.#translate(Access.read))],
      [Step.write, () => this.#produce(this.#translate(Access.write))],
      [Step.skip, () => skip(second)],
      [Step.skipUnless, () => skip(i32.select(0, second, firstWord))],
      [Step.call, () => {
        code.store(Store.i32, undefined, State.budget, i32.shr_s(this.budget, Budget.shift));
        code.evaluate(second);
        code.op(Opcode.call, this.callees.helper);
        this.#nextStep();
      }],
      [Step.move, () => this.#produce(peek(Load.i64, 0, first))],
      [Step.moveVector, () => this.#produce(peek(Load.v128, 0, first))],
      [Step.pc, () => this.#produce(i64.add(this.pc, i64.extend_i32_s(second)))],
      [Step.condition, () => this.#produce(holds(second))],
    ]);
  }

  #operate(operator: Operator): void {
    const fields = [this.first, this.second, this.third];
    if (operator.immediate === Immediate.none) {
      const [a, b, c] = operator.parameters.map((type, n) => peek(WHOLE_LOAD[type], 0, fields[n]));
      return this.#produce(apply(operator, a!, b, c));
    }
    this.#transfer(operator, i32.add(peek(Load.i32, 0, this.first), this.second));
  }

  #transfer(operator: Operator, address: I32): void {
    if (operator.result) return this.#produce(apply(operator, address));
    const value = peek(WHOLE_LOAD[operator.parameters[1]!], 0, this.destination);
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

  /** Gives the place of the step's access. */
  #translate(access: Access): I32 {
    const { code, third, answer } = this;
    const address = code.temporary(Type.i64);
    code.set(address, i64.add(peek(Load.i64, 0, this.first), i64.extend_i32_s(this.second)));
    const { offset, place } = lookUp(code, access, address);
    const size = i32.and(third, AccessBits.size);
    const outside = i64.gt_u(offset, i64.extend_i32_u(i32.sub(PAGE_SIZE, size)));
    code.evaluate(i32.or(outside, i32.and(third, AccessBits.aligned)));
    code.if(Hint.unlikely);
    code.store(Store.i64, undefined, State.missedAddress, address);
    this.#call(this.callees.miss, third);
    code.when(i32.eq(answer, MissResult.fault), Hint.none, () => this.#stop());
    code.when(i32.eq(answer, MissResult.retry), Hint.none, () => {
      code.set(this.mode, i32.const(Mode.arrive));
      code.branch(this.lookUpLabel);
    });
    code.set(this.nextMask, i32.select(0, this.nextMask, peek(Load.i32, State.pendingStore)));
    code.op(Opcode.else);
    code.set(answer, place);
    code.end();
    return answer;
  }

  /** Stores a step's result and goes on to the next step. */
  #produce(value: Value): void {
    const whole = value.type === Type.i32 ? i64.extend_i32_u(value as I32) : value;
    this.code.store(WHOLE_STORE[whole.type], this.destination, 0, whole);
    this.#nextStep();
  }

  #nextStep(): void {
    this.#goIf(i32.and(this.kind, LAST_STEP), this.nextLabel);
    this.code.set(this.step, i32.add(this.step, STEP_SIZE));
    this.code.branch(this.stepLabel);
  }

  #branchIf(condition: I32): void {
    this.code.when(condition, Hint.none, () => this.#take());
    this.#tally(CodeRecord.untaken);
    this.code.branch(this.nextLabel);
  }

  #take(): void {
    this.#tally(CodeRecord.taken);
    const word = peek(Load.i32, CodeRecord.words, this.slot);
    const displacement = i32.shr_s(i32.shl(word, this.destination), this.second);
    this.code.set(this.answer, i32.mul(displacement, INSTRUCTION_SIZE));
    this.code.branch(this.branchLabel);
  }

  #jump(target: I64): void {
    const { code, slot, answer } = this;
    const distance = i64.sub(target, this.pc);
    const fits = i64.eq(distance, i64.extend32_s(distance));
    code.set(answer, i32.select(i32.wrap_i64(distance), 0, fits));
    const isRepeat = i32.eq(answer, peek(Load.i32, CodeRecord.distances, slot));
    this.#tally(CodeRecord.taken, isRepeat);
    code.store(Store.i32, slot, CodeRecord.distances, answer);
    code.set(this.pc, target);
    code.set(this.budget, i32.sub(this.budget, Budget.instruction));
    this.#goIf(i32.eqz(this.third), this.checkLabel);
    this.#goIf(i32.eqz(i32.and(this.budget, Budget.depthMask)), this.checkLabel);
    this.#goIf(isSpent(this.budget), this.checkLabel, Hint.unlikely);
    this.#handOver();
    leave(code, this.budget, Exit.returned);
  }

  /** Adds one to a count of this instruction, up to its largest value, or else starts it again. */
  #tally(count: number, continues?: I32): void {
    const more = i32.add(peek(Load.i32_16_u, count, this.slot), 1);
    const capped = i32.sub(more, i32.shr_u(more, 16));
    const next = continues ? i32.select(capped, 0, continues) : capped;
    this.code.store(Store.i32_16, this.slot, count, next);
  }

  /** Completes the instruction. */
  #advance(distance: I32): void {
    this.code.set(this.pc, i64.add(this.pc, i64.extend_i32_s(distance)));
    this.code.set(this.budget, i32.sub(this.budget, Budget.instruction));
  }

  #goIf(condition: I32, label: Label, hint: Hint = Hint.none): void {
    this.code.evaluate(condition);
    this.code.branchIf(label, hint);
  }

  /** Calls a function, and leaves its result in `answer`. */
  #call(index: number, argument?: I32): void {
    if (argument) this.code.evaluate(argument);
    this.code.op(Opcode.call, index);
    this.code.pop(this.answer);
  }

  /** Prepares to let regions run. Those on the host's stack must not, if code has changed. */
  #handOver(): void {
    this.#savePc();
    this.code.when(peek(Load.i32, State.codeChanged), Hint.unlikely, () => {
      leave(this.code, this.budget, Exit.unwind);
    });
  }

  #savePc(): void {
    this.code.store(Store.i64, undefined, Register.pc, this.pc);
  }

  #stop(reason?: number): void {
    if (reason !== undefined) this.code.store(Store.i32, undefined, State.stop, i32.const(reason));
    this.#savePc();
    leave(this.code, this.budget, Exit.stop);
  }
}
