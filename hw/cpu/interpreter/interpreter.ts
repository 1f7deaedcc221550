/**
 * Generates the interpreter: a WebAssembly function that runs instructions from their cells. It runs
 * cold code, counts how often control arrives at each place, and does whatever is too rare for a
 * region to hold. It has a case for each form, and leaves other instructions to the step runner.
 */

import { Access } from "../../mmu.ts";
import type { AccessStatement } from "../code/meaning.ts";
import { Load, peek, Store } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, Type } from "../code/value.ts";
import {
  Cell,
  CodeRecord,
  HEAT_MASK,
  INSTRUCTION_SIZE,
  Mode,
  PAGE_MASK,
  Register,
  State,
  WARMTH_SHIFT,
} from "../layout.ts";
import { type Body, FunctionWriter, Hint, type Label, Opcode } from "../wasm/function.ts";
import { BANK, Budget, enter, Exit, isSpent, leave, lookUpCode, PC } from "../wasm/linkage.ts";
import { writeAccess } from "./access.ts";
import { writeForm } from "./form_writer.ts";
import { type Form, type Forms, HAS_REGION, ROUTINE_FORM, UNDECODED } from "./forms.ts";
import { AccessBits, Outcome } from "./steps.ts";

/** The indices of the functions that the interpreter calls. */
export type Callees = Record<
  "fetch" | "decode" | "heated" | "gather" | "finishStore" | "runSteps" | "settleFlags",
  number
>;

export function generateInterpreter(callees: Callees, forms: Forms): Body {
  return new Generator(callees, forms).generate();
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
  /** The current instruction's place in its code record, and the head of its cell. */
  readonly slot = this.code.local(Type.i32);
  readonly cell = i32.add(
    this.slot,
    i32.mul(i32.and(this.slot, PAGE_MASK), Cell.size / INSTRUCTION_SIZE - 1),
  );
  readonly head = this.code.local(Type.i64);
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

  /** Where to go: to find the pc, and to start the instruction at `slot`. */
  lookUpLabel: Label = 0;
  instructionLabel: Label = 0;
  /** Where to go to finish the instruction: by going on, or by taking its branch. */
  nextLabel: Label = 0;
  branchLabel: Label = 0;
  /** Where to go to give the instruction up, with an `Outcome` in `answer`. */
  failLabel: Label = 0;
  /** Where to go when the pc has moved and the budget must be checked. */
  checkLabel: Label = 0;

  constructor(readonly callees: Callees, readonly forms: Forms) {}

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
    this.#tally(Cell.taken);
    code.set(answer, i32.wrap_i64(i64.shr_u(this.head, 32)));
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
    const { code, slot, answer } = this;
    this.instructionLabel = code.loop();
    this.nextLabel = code.block();
    this.failLabel = code.block();
    this.#cases();
    code.end();
    code.when(i32.eq(answer, Outcome.retry), Hint.none, () => {
      code.set(this.mode, i32.const(Mode.arrive));
      this.#lookUpAgain();
    });
    code.set(
      slot,
      i32.add(slot, i32.select(INSTRUCTION_SIZE, 0, i32.eq(answer, Outcome.stopAfter))),
    );
    this.#stop();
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
    const { code, slot, cell, answer } = this;
    code.when(i32.and(peek(Load.i32, Cell.head, cell), HAS_REGION), Hint.unlikely, () => {
      code.set(answer, peek(Load.i32, CodeRecord.entries, slot));
      code.when(answer, Hint.likely, () => {
        this.#catchUp();
        this.#handOver();
        enter(code, this.budget, answer);
      });
    });
    code.set(answer, i32.add(peek(Load.i32, Cell.heat, cell), BOTH_COUNTS));
    code.store(Store.i32, cell, Cell.heat, answer);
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

  /** The choice among the forms. */
  #cases(): void {
    const { code, head } = this;
    const cases: (() => void)[] = [];
    cases[UNDECODED] = () => this.#decode();
    cases[ROUTINE_FORM] = () => this.#runRoutine();
    for (const form of this.forms.all) cases[form.id] = () => this.#runForm(form);
    const labels = cases.map(() => code.block()).reverse();
    code.set(head, peek(Load.i64, Cell.head, this.cell));
    code.evaluate(i32.and(i32.wrap_i64(head), HAS_REGION - 1));
    code.branchTable(labels);
    for (const write of cases) {
      code.end();
      code.newPass();
      write();
    }
  }

  #decode(): void {
    this.#call(this.callees.decode, this.slot);
    this.#goIf(this.answer, this.instructionLabel, Hint.likely);
    this.#lookUpAgain();
  }

  #runRoutine(): void {
    const { code, cell } = this;
    code.store(Store.i64, undefined, Register.pc, this.currentPc);
    code.store(Store.i32, undefined, State.budget, i32.shr_s(this.currentBudget, Budget.shift));
    code.evaluate(peek(Load.i32, Cell.routine, cell));
    this.#call(this.callees.runSteps, cell);
    this.#goIf(i32.ne(this.answer, Outcome.next), this.failLabel, Hint.unlikely);
    this.#heedPendingStore();
    code.branch(this.nextLabel);
  }

  #runForm(form: Form): void {
    const { code, head, currentPc: pc } = this;
    const { ending } = form.meaning;
    const translate = (address: I64, access: AccessStatement) => this.#translate(address, access);
    const decision = writeForm(form, { code, head, pc, translate });
    if (ending.kind === "jump") return this.#jump(decision as I64, ending.returns);
    if (ending.kind === "branch" && !decision) return code.branch(this.branchLabel);
    if (decision) {
      this.#goIf(decision as I32, this.branchLabel);
      this.#tally(Cell.untaken);
    }
    code.branch(this.nextLabel);
  }

  #translate(address: I64, { size, write }: AccessStatement): I32 {
    const { code, bank, cell, answer } = this;
    return writeAccess(code, {
      access: write ? Access.write : Access.read,
      address,
      description: i32.const(size | (write ? AccessBits.write : 0)),
      bank,
      cell,
      gather: this.callees.gather,
      missed: (place) => {
        code.set(answer, place);
        this.#goIf(i32.le_u(place, Outcome.retry), this.failLabel);
        if (write) this.#heedPendingStore();
      },
    });
  }

  #heedPendingStore(): void {
    this.code.set(this.nextMask, i32.select(0, this.nextMask, peek(Load.i32, State.pendingStore)));
  }

  #jump(target: I64, returns: boolean): void {
    const { code, cell, answer, budget } = this;
    if (!returns) {
      const distance = i64.sub(target, this.currentPc);
      const fits = i64.eq(distance, i64.extend32_s(distance));
      code.set(answer, i32.select(i32.wrap_i64(distance), 0, fits));
      this.#tally(Cell.taken, i32.eq(answer, peek(Load.i32, Cell.distance, cell)));
      code.store(Store.i32, cell, Cell.distance, answer);
    }
    this.#complete(target);
    if (!returns) return code.branch(this.checkLabel);
    this.#goIf(i32.eqz(i32.and(budget, Budget.depthMask)), this.checkLabel);
    this.#goIf(isSpent(budget), this.checkLabel, Hint.unlikely);
    this.#handOver();
    leave(code, budget, Exit.returned);
  }

  /** Adds one to a count of this instruction, or else starts it again. Counts are only advice. */
  #tally(count: number, continues?: I32): void {
    const { code, cell } = this;
    const more = i32.add(peek(Load.i32_16_u, count, cell), 1);
    code.store(Store.i32_16, cell, count, continues ? i32.select(more, 0, continues) : more);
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
  #stop(): void {
    this.#catchUp();
    this.#leave(Exit.stop);
  }

  #leave(exit: Exit): void {
    this.#savePc();
    leave(this.code, this.budget, exit);
  }
}
