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
  HEAT_MASK,
  INSTRUCTION_SIZE,
  Mode,
  PAGE_BITS,
  PAGE_MASK,
  PAGE_SIZE,
  Register,
  State,
  Stop,
  WARMTH_SHIFT,
} from "../layout.ts";
import { type Body, FunctionWriter, Hint, type Label, Opcode } from "../wasm/function.ts";
import {
  BANK,
  Budget,
  enter,
  Exit,
  isSpent,
  leave,
  lookUp,
  lookUpCode,
  PC,
} from "../wasm/linkage.ts";
import {
  AccessBits,
  FUSED,
  type Fused,
  LAST_STEP,
  MissResult,
  Step,
  STEP_SIZE,
  StepField,
} from "./steps.ts";

/** The indices of the functions that the interpreter calls. */
export type Callees = Record<
  "fetch" | "decode" | "heated" | "gather" | "finishStore" | "helper" | "settleFlags",
  number
>;

export function generateInterpreter(callees: Callees): Body {
  return new Generator(callees).generate();
}

/** A step along a record's slots takes one instruction off the budget. */
const BUDGET_PER_BYTE = Budget.instruction / INSTRUCTION_SIZE;
/** Adds one to both 16-bit halves of a word. */
const BOTH_COUNTS = 0x1_0001;

class Generator {
  readonly code = new FunctionWriter(1);
  /** These two are brought up to date only when control leaves the page or the interpreter. */
  readonly budget = this.code.parameter(Type.i32, 0);
  readonly pc = this.code.local(Type.i64);
  /** The current instruction's place in its code record, and the current step's address. */
  readonly slot = this.code.local(Type.i32);
  readonly step = this.code.local(Type.i32);
  readonly kind = this.code.local(Type.i32);
  /** Meanwhile they follow from the slot, so that an instruction has one local to advance. */
  readonly pcLessSlot = this.code.local(Type.i64);
  readonly budgetAtSlotZero = this.code.local(Type.i32);
  readonly currentPc = i64.add(this.pcLessSlot, i64.extend_i32_u(this.slot));
  readonly currentBudget = i32.sub(this.budgetAtSlotZero, i32.mul(this.slot, BUDGET_PER_BYTE));
  /** The exception level changes only between runs. */
  readonly bank = this.code.local(Type.i32);
  readonly mode = this.code.local(Type.i32);
  /** The bits of `slot` that are all zero at the start of a page; none when single-stepping. */
  readonly pageMask = this.code.local(Type.i32);
  /** The same, but none while a store is pending. */
  readonly nextMask = this.code.local(Type.i32);
  readonly answer = this.code.local(Type.i32);

  readonly destination = peek(Load.i32, StepField.destination, this.step);
  readonly first = peek(Load.i32, StepField.first, this.step);
  readonly second = peek(Load.i32, StepField.second, this.step);
  readonly third = peek(Load.i32_16_u, StepField.third, this.step);

  /** Where to go: to find the pc, to start the instruction at `slot`, to run `step`. */
  lookUpLabel: Label = 0;
  instructionLabel: Label = 0;
  stepLabel: Label = 0;
  /** Where to go to finish the instruction: by going on, or by taking its branch. */
  nextLabel: Label = 0;
  branchLabel: Label = 0;
  /** Where to go when the pc has moved and the budget must be checked. */
  checkLabel: Label = 0;

  constructor(readonly callees: Callees) {}

  generate(): Body {
    const { code, slot, pc, budget, answer } = this;
    code.set(this.mode, peek(Load.i32, State.mode));
    code.set(this.pageMask, i32.select(0, PAGE_MASK, i32.eq(this.mode, Mode.step)));
    code.store(Store.i32, undefined, State.mode, i32.const(Mode.arrive));
    code.set(pc, PC);
    code.set(this.bank, BANK);
    code.op(Opcode.call, this.callees.settleFlags);
    code.pop(answer);

    this.lookUpLabel = code.loop();
    this.#findCode();
    this.checkLabel = code.block();
    const withinPage = code.loop();
    code.when(i32.eq(this.mode, Mode.arrive), Hint.likely, () => this.#arrive());
    code.set(this.nextMask, this.pageMask);
    this.branchLabel = code.block();
    this.#instructions();
    code.end();

    // The budget is checked when control goes backwards or leaves the page, exactly as in regions.
    const target = i32.add(slot, answer);
    this.#findDisplacement();
    code.set(this.mode, i32.const(Mode.arrive));
    code.when(i32.le_u(i32.xor(target, slot), this.pageMask), Hint.likely, () => {
      const skipped = i32.mul(i32.sub(answer, INSTRUCTION_SIZE), BUDGET_PER_BYTE);
      code.set(this.budgetAtSlotZero, i32.add(this.budgetAtSlotZero, skipped));
      code.set(slot, target);
      this.#goIf(i32.eqz(isSpent(this.currentBudget)), withinPage, Hint.likely);
      this.#goIf(i32.gt_s(answer, 0), withinPage);
      this.#stop();
    });
    this.#complete(i64.add(this.currentPc, i64.extend_i32_s(answer)));
    code.end();
    code.end();

    code.set(this.mode, i32.const(Mode.arrive));
    this.#goIf(i32.eqz(isSpent(budget)), this.lookUpLabel, Hint.likely);
    code.end();
    this.#leave(Exit.stop);
    return code.finish();
  }

  /** The loop over instructions that follow one another. */
  #instructions(): void {
    const { code, slot, step, answer } = this;
    this.instructionLabel = code.loop();
    code.set(step, peek(Load.i32, CodeRecord.routines, slot));
    code.when(i32.eqz(step), Hint.unlikely, () => {
      this.#call(this.callees.decode, slot);
      code.set(step, answer);
      code.when(i32.eqz(step), Hint.unlikely, () => this.#lookUpAgain());
    });
    this.nextLabel = code.block();
    this.#steps();
    code.end();
    code.set(slot, i32.add(slot, INSTRUCTION_SIZE));
    this.#goIf(i32.and(slot, this.nextMask), this.instructionLabel, Hint.likely);
    code.end();

    // A store may change this page's code, so the next instruction is looked up afresh.
    code.when(peek(Load.i32, State.pendingStore), Hint.none, () => {
      this.#call(this.callees.finishStore);
    });
    this.#catchUp();
    code.set(this.mode, i32.const(Mode.arrive));
    this.#goIf(i32.and(slot, this.pageMask), this.lookUpLabel);
    code.branch(this.checkLabel);
  }

  #findCode(): void {
    const { code, slot } = this;
    const { missed, place } = lookUpCode(code, this.pc, this.bank);
    code.when(missed, Hint.unlikely, () => {
      this.#savePc();
      this.#call(this.callees.fetch);
      this.#goIf(this.answer, this.lookUpLabel);
      this.#leave(Exit.stop);
    });
    code.set(slot, place);
    code.set(this.pcLessSlot, i64.sub(this.pc, i64.extend_i32_u(slot)));
    code.set(this.budgetAtSlotZero, i32.add(this.budget, i32.mul(slot, BUDGET_PER_BYTE)));
  }

  #arrive(): void {
    const { code, slot, answer } = this;
    code.set(answer, peek(Load.i32, CodeRecord.entries, slot));
    code.when(answer, Hint.unlikely, () => {
      this.#catchUp();
      this.#handOver();
      enter(code, this.budget, answer);
    });
    code.set(answer, i32.add(peek(Load.i32, CodeRecord.heat, slot), BOTH_COUNTS));
    code.store(Store.i32, slot, CodeRecord.heat, answer);
    const heat = i32.and(answer, HEAT_MASK);
    const hotness = peek(Load.i32, State.hotness);
    const warmth = i32.shr_u(hotness, WARMTH_SHIFT);
    const notify = () => {
      this.#catchUp();
      this.#savePc();
      this.#call(this.callees.heated, slot);
      this.#goIf(answer, this.lookUpLabel);
    };
    code.when(i32.ge_u(heat, warmth), Hint.unlikely, () => {
      code.when(i32.or(i32.eq(heat, warmth), i32.ge_u(heat, hotness)), Hint.unlikely, notify);
    });
  }

  /** The loop over steps, with a case for each kind. */
  #steps(): void {
    const { code } = this;
    const cases = this.#specialCases();
    for (const kind of Object.values(FlagsKind)) {
      cases.set(Step.flags + kind, () => this.#setFlags(kind));
    }
    FUSED.forEach((fused, index) => cases.set(Step.fused + index, () => this.#fused(fused)));
    for (const operator of Operator.all) {
      const { immediate } = operator;
      if (immediate === Immediate.lane || immediate === Immediate.shuffle) continue;
      cases.set(Step.operator + operator.id, () => this.#operate(operator));
    }

    this.stepLabel = code.loop();
    const labels = new Array<Label>(Step.operator + Operator.all.length).fill(this.nextLabel);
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
  }

  #specialCases(): Map<number, () => void> {
    const { code, first, second, third, step, slot } = this;
    const firstWord = peek(Load.i32, 0, first);
    const flags = i32.shr_u(peek(Load.i32, Register.flags), NZCV_SHIFT);
    const holds = (table: I32) => i32.and(i32.shr_u(table, flags), 1);
    const skip = (distance: I32) => {
      code.set(step, i32.add(step, distance));
      this.#nextStep();
    };
    return new Map<number, () => void>([
      [Step.branch, () => code.branch(this.branchLabel)],
      [Step.branchOnBits, () => {
        const bits = i64.and(peek(Load.i64, 0, first), peek(Load.i64, 0, second));
        this.#branchIf(i32.ne(i64.ne(bits, 0), third));
      }],
      [Step.branchOnFlags, () => this.#branchIf(holds(third))],
      [Step.jump, () => this.#jump(peek(Load.i64, 0, first))],
      [Step.raise, () => {
        code.store(Store.i32, undefined, State.syndrome, second);
        code.set(slot, i32.add(slot, i32.mul(third, INSTRUCTION_SIZE)));
        this.#stop(Stop.exception);
      }],
      [Step.wait, () => {
        code.set(slot, i32.add(slot, INSTRUCTION_SIZE));
        this.#stop(Stop.wait);
      }],
      [Step.read, () => this.#produce(this.#translate(Access.read))],
      [Step.write, () => this.#produce(this.#translate(Access.write))],
      [Step.skip, () => skip(second)],
      [Step.skipUnless, () => skip(i32.select(0, second, firstWord))],
      [Step.call, () => {
        code.store(Store.i32, undefined, State.budget, i32.shr_s(this.currentBudget, Budget.shift));
        code.evaluate(second);
        code.op(Opcode.call, this.callees.helper);
        this.#nextStep();
      }],
      [Step.move, () => this.#produce(peek(Load.i64, 0, first))],
      [Step.moveVector, () => this.#produce(peek(Load.v128, 0, first))],
      [Step.pc, () => this.#produce(i64.add(this.currentPc, i64.extend_i32_s(second)))],
      [Step.page, () => this.#produce(i64.and(this.currentPc, ~PAGE_MASK))],
      [Step.condition, () => this.#produce(holds(second))],
    ]);
  }

  #operate(operator: Operator): void {
    const fields = [this.first, this.second, this.third];
    if (operator.immediate === Immediate.none) {
      const [a, b, c] = operator.parameters.map((type, n) => peek(WHOLE_LOAD[type], 0, fields[n]));
      return this.#produce(apply(operator, a!, b, c));
    }
    const address = i32.add(peek(Load.i32, 0, this.first), this.second);
    this.#transfer(operator, address, 0, this.destination);
    this.#nextStep();
  }

  #fused({ operator, size, count }: Fused): void {
    const place = this.#translate(operator.result ? Access.read : Access.write, size * count);
    if (count === 1) this.#transfer(operator, place, 0, this.destination);
    else {
      for (let index = 0; index < count; index++) {
        const register = peek(Load.i32_16_u, StepField.destination + 2 * index, this.step);
        this.#transfer(operator, place, index * size, register);
      }
    }
    this.#nextStep();
  }

  /** Loads into an operand, or stores from it. */
  #transfer(operator: Operator, base: I32, offset: number, operand: I32): void {
    if (operator.result) return this.#assign(operand, peek(operator as Load, offset, base));
    const value = peek(WHOLE_LOAD[operator.parameters[1]!], 0, operand);
    this.code.store(operator as Store, base, offset, value);
  }

  #setFlags(kind: FlagsKind): void {
    const load = WHOLE_LOAD[OPERAND_TYPE[kind]!];
    const [left, right] = [peek(load, 0, this.first), peek(load, 0, this.second)];
    const nzcv = nzcvOf({ kind, left, right, guard: undefined, otherwise: 0 });
    this.code.store(Store.i32, undefined, Register.flags, nzcv);
    this.#nextStep();
  }

  /** Gives the place of the step's access. One of a fixed size is plain: not aligned, nor unprivileged. */
  #translate(access: Access, fixedSize?: number): I32 {
    const { code, third, answer } = this;
    const address = code.temporary(Type.i64);
    code.set(address, i64.add(peek(Load.i64, 0, this.first), i64.extend_i32_s(this.second)));
    this.#tallyPage(address);
    const isUnprivileged = i32.and(third, AccessBits.unprivileged);
    const bank = fixedSize ? this.bank : i32.select(0, this.bank, isUnprivileged);
    const { offset, place } = lookUp(code, access, address, bank);
    const size = i32.and(third, AccessBits.size);
    const outside = i64.gt_u(offset, i64.extend_i32_u(i32.sub(PAGE_SIZE, size)));
    code.evaluate(
      fixedSize
        ? i64.gt_u(offset, PAGE_SIZE - fixedSize)
        : i32.or(outside, i32.and(third, AccessBits.aligned)),
    );
    code.if(Hint.unlikely);
    code.store(Store.i64, undefined, State.missedAddress, address);
    this.#call(this.callees.gather, third);
    code.when(i32.eq(answer, MissResult.fault), Hint.none, () => this.#stop());
    code.when(i32.eq(answer, MissResult.retry), Hint.none, () => {
      code.set(this.mode, i32.const(Mode.arrive));
      this.#lookUpAgain();
    });
    code.set(this.nextMask, i32.select(0, this.nextMask, peek(Load.i32, State.pendingStore)));
    code.op(Opcode.else);
    code.set(answer, place);
    code.end();
    return answer;
  }

  /** Stores a step's result and goes on to the next step. */
  #produce(value: Value): void {
    this.#assign(this.destination, value);
    this.#nextStep();
  }

  #assign(operand: I32, value: Value): void {
    const whole = value.type === Type.i32 ? i64.extend_i32_u(value as I32) : value;
    this.code.store(WHOLE_STORE[whole.type], operand, 0, whole);
  }

  #nextStep(): void {
    this.#goIf(i32.and(this.kind, LAST_STEP), this.nextLabel);
    this.code.set(this.step, i32.add(this.step, STEP_SIZE));
    this.code.branch(this.stepLabel);
  }

  #branchIf(condition: I32): void {
    this.#goIf(condition, this.branchLabel);
    this.#tally(CodeRecord.untaken);
    this.code.branch(this.nextLabel);
  }

  /** Counts a branch as taken, and leaves its distance in `answer`. */
  #findDisplacement(): void {
    this.#tally(CodeRecord.taken);
    const word = peek(Load.i32, CodeRecord.words, this.slot);
    const [left, right] = [0, 2].map((half) =>
      peek(Load.i32_16_u, StepField.destination + half, this.step)
    );
    this.code.set(this.answer, i32.mul(i32.shr_s(i32.shl(word, left!), right!), INSTRUCTION_SIZE));
  }

  #jump(target: I64): void {
    const { code, slot, answer, budget } = this;
    const distance = i64.sub(target, this.currentPc);
    const fits = i64.eq(distance, i64.extend32_s(distance));
    code.when(i32.eqz(this.third), Hint.none, () => {
      code.set(answer, i32.select(i32.wrap_i64(distance), 0, fits));
      this.#tally(CodeRecord.taken, i32.eq(answer, peek(Load.i32, CodeRecord.distances, slot)));
      code.store(Store.i32, slot, CodeRecord.distances, answer);
    });
    this.#complete(target);
    this.#goIf(i32.eqz(this.third), this.checkLabel);
    this.#goIf(i32.eqz(i32.and(budget, Budget.depthMask)), this.checkLabel);
    this.#goIf(isSpent(budget), this.checkLabel, Hint.unlikely);
    this.#handOver();
    leave(code, budget, Exit.returned);
  }

  /** Lengthens the streak of an access, if it is to the same page as last time. */
  #tallyPage(address: I64): void {
    const last = peek(Load.i32, CodeRecord.taken, this.slot);
    const page = i32.and(i32.shl(i32.wrap_i64(address), 16 - PAGE_BITS), ~HEAT_MASK);
    const next = i32.select(i32.add(last, 1), page, i32.le_u(i32.xor(last, page), HEAT_MASK));
    this.code.store(Store.i32, this.slot, CodeRecord.taken, next);
  }

  /** Adds one to a count of this instruction, or else starts it again. Counts are only advice. */
  #tally(count: number, continues?: I32): void {
    const more = i32.add(peek(Load.i32_16_u, count, this.slot), 1);
    this.code.store(
      Store.i32_16,
      this.slot,
      count,
      continues ? i32.select(more, 0, continues) : more,
    );
  }

  /** Completes the instruction, with control going to a target. */
  #complete(target: I64): void {
    this.code.set(this.pc, target);
    this.code.set(this.budget, i32.sub(this.currentBudget, Budget.instruction));
  }

  #catchUp(): void {
    this.code.set(this.pc, this.currentPc);
    this.code.set(this.budget, this.currentBudget);
  }

  #lookUpAgain(): void {
    this.#catchUp();
    this.code.branch(this.lookUpLabel);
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

  /** Stops before the instruction at `slot`. */
  #stop(reason?: number): void {
    if (reason !== undefined) this.code.store(Store.i32, undefined, State.stop, i32.const(reason));
    this.#catchUp();
    this.#leave(Exit.stop);
  }

  #leave(exit: Exit): void {
    this.#savePc();
    leave(this.code, this.budget, exit);
  }
}
