/**
 * Writes a region as one WebAssembly function: its loops, its branches, its exits and its count.
 *
 * Instructions are counted while the code is written. The budget is changed at run time only where
 * paths with different counts meet, at the ends of loops, and on the way out.
 */

import { Load, peek, Store } from "../code/memory.ts";
import { EXTEND_UNSIGNED, i32, i64 } from "../code/scalar.ts";
import { type I32, Type } from "../code/value.ts";
import {
  CodeRecord,
  IDENTITY_TLB,
  INSTRUCTION_SIZE,
  PAGE_MASK,
  Register,
  State,
  Tlb,
} from "../layout.ts";
import { Hint, type Label, Opcode } from "../wasm/function.ts";
import {
  Budget,
  call,
  enter,
  entryOf,
  Exit,
  exitCode,
  findFunction,
  isSpent,
  leave,
  lookUpCode,
  MAX_EXECUTED,
  PC,
  REACH,
  tagAt,
} from "../wasm/linkage.ts";
import type { Block, Edge, Region } from "./blocks.ts";
import { Callee, GuestState } from "./guest_state.ts";
import { InstructionWriter } from "./instruction.ts";
import { type Knowledge, meet } from "./knowledge.ts";
import { type LoopPlan, planLoop } from "./loops.ts";
import type { NearPage, Profile } from "./profile.ts";
import { identitySymbol, type Relocatable, slotSymbol } from "./relocation.ts";
import { ShortcutWriter } from "./shortcut_writer.ts";
import { Windows } from "./windows.ts";

/** An edge with less than this chance is moved out of the way. */
const UNLIKELY = 0.1;

/** What all the edges into a block agree on. */
interface Arrival {
  knowledge: Knowledge;
  /** Instructions executed that have yet to be taken off the budget. */
  readonly uncounted: number;
}

export interface Style {
  /** Floating point is expected to be plain, so that only that arm of a choice is written. */
  readonly expectsPlain: boolean;
  /** All the windows slide. */
  readonly slides: boolean;
}

/** `cells` is the most shortcuts that the region may have. */
export function writeRegion(
  region: Region,
  profile: Profile,
  style: Style,
  cells: number,
): Relocatable {
  return new RegionWriter(region, profile, style, cells).write();
}

const indexOf = ({ bit }: NearPage): number => 31 - Math.clz32(bit);

class RegionWriter {
  readonly #code = new GuestState(1);
  readonly #budget = this.#code.parameter(Type.i32, 0);
  /** Where control goes, when it goes to the shared exit. */
  readonly #target = this.#code.local(Type.i64);
  readonly #shortcuts: ShortcutWriter;
  readonly #windows: Windows;
  readonly #instructions: InstructionWriter;
  #uncounted = 0;
  #sharedExit: Label = 0;
  #usesSharedExit = false;
  /** By the order of a block: the label before it, the loop it heads, its arrival. */
  readonly #labels: Label[] = [];
  readonly #loops: { label: Label; plan: LoopPlan }[] = [];
  readonly #arrivals: Arrival[] = [];

  constructor(
    private readonly region: Region,
    private readonly profile: Profile,
    private readonly style: Style,
    cells: number,
  ) {
    const code = this.#code;
    const leaveIf = (exit: Exit) => this.#leaveIf(exit, code.distance);
    code.entryOffset = profile.offset;
    if (profile.level > 0) code.bank = i32.const(profile.level * Tlb.bankSize);
    this.#shortcuts = new ShortcutWriter(code, cells);
    const shortcut = () => profile.isSteady(code.distance) ? this.#shortcuts.take() : undefined;
    this.#windows = new Windows(code, style.slides, shortcut, leaveIf);
    this.#instructions = new InstructionWriter(code, this.#windows, style.expectsPlain, leaveIf);
  }

  write(): Relocatable {
    const code = this.#code;
    this.#sharedExit = code.block();
    this.#sequence(this.region.outline, undefined);
    code.end();
    code.newPass();
    if (this.#usesSharedExit) {
      code.store(Store.i64, undefined, Register.pc, this.#target);
      this.#uncounted = 0;
      this.#checkBudget(0);
      const { missed, place } = lookUpCode(code, this.#target, code.bank);
      code.evaluate(missed);
      this.#leaveIf(Exit.arrive, 0);
      enter(code, this.#budget, peek(Load.i32, CodeRecord.entries, place));
    } else {
      leave(code, this.#budget, Exit.stop);
    }
    return {
      ...this.#source(),
      offset: this.profile.offset,
      size: this.region.size,
      body: code.finish(),
      assumesPlain: this.#instructions.assumedPlain,
      cells: this.#shortcuts.cells,
    };
  }

  /** The instructions that the region was made from. */
  #source(): Pick<Relocatable, "pages" | "blocks"> {
    const { profile, region } = this;
    const pages: number[] = [];
    const blocks: number[] = [];
    for (const { page, start, instructions: { length } } of region.blocks) {
      pages[indexOf(page)] = page.distance;
      blocks.push(indexOf(page), profile.offset + start & PAGE_MASK, length);
      for (let n = 0; n < length; n++) blocks.push(profile.wordAt(start + n * INSTRUCTION_SIZE));
    }
    // The search may have looked at pages that the region does not use.
    return {
      pages: Array.from(pages, (distance) => distance ?? 0),
      blocks: new Int32Array(blocks),
    };
  }

  /** Writes blocks and loops in order. The first is the `header` of the loop they make, if any. */
  #sequence(items: readonly Block[], header: Block | undefined): void {
    const code = this.#code;
    const isPlain = (block: Block) => !block.members || block === header;
    const fallsInto = items.map((item, index) => {
      const previous = items[index - 1];
      const entries = item.predecessors.filter((block) => block.order < item.order);
      return !previous || isPlain(previous) && entries.length === 1 && entries[0] === previous;
    });
    for (let index = items.length - 1; index > 0; index--) {
      if (!fallsInto[index]) this.#labels[items[index]!.order] = code.block();
    }
    items.forEach((item, index) => {
      if (!fallsInto[index]) {
        code.end();
        const arrival = this.#arrivals[item.order]!;
        code.knowledge = arrival.knowledge;
        this.#uncounted = arrival.uncounted;
      }
      if (isPlain(item)) this.#block(item, items[index + 1], fallsInto[index + 1] ?? false);
      else this.#loop(item);
    });
  }

  #loop(header: Block): void {
    const code = this.#code;
    this.#guard(header);
    code.flush();
    code.newPass();
    this.#settleCount(0);
    const plan = planLoop(header, this.style.expectsPlain);
    this.#conform(plan);
    const { pages, plain } = code;
    code.knowledge = {
      cached: plan.carried,
      windows: plan.streams,
      pages,
      flags: undefined,
      plain: plain && !plan.calls,
    };
    this.#loops[header.order] = { label: code.loop(), plan };
    this.#sequence([header, ...header.members!], header);
    code.end();
  }

  /** Makes the locals what a loop expects at its head. */
  #conform({ carried, streams }: LoopPlan): void {
    carried.forEach((register) => this.#code.cache(register));
    streams.forEach((window, register) => window && this.#windows.conform(register, window));
  }

  /** Leaves unless a block's page is still the one that was translated. */
  #guard({ page, page: { distance, bit }, start }: Block): void {
    const code = this.#code;
    if (code.pages & bit) return;
    code.flush();
    code.newPass();
    const address = i64.add(PC, distance);
    const identity = i64.xor(tagAt(IDENTITY_TLB, entryOf(address, code.bank)), address);
    const cell = this.#shortcuts.take();
    const check = () => {
      code.evaluate(identity);
      code.symbol(identitySymbol(indexOf(page)));
      code.operator(EXTEND_UNSIGNED);
      code.operator(i64.ne.operator);
      this.#leaveIf(Exit.arrive, start);
      cell?.fill(PC, 1);
    };
    if (cell) cell.unlessServes(cell.offsetOf(PC), check);
    else check();
    code.pages |= bit;
  }

  /** `following` is written next; `seamless` if this block is the only way into it. */
  #block(block: Block, following: Block | undefined, seamless: boolean): void {
    const code = this.#code;
    this.#guard(block);
    code.distance = block.start - INSTRUCTION_SIZE;
    const { instructions, willStore, taken, next } = block;
    for (let index = 0; index < instructions.length; index++) {
      code.distance += INSTRUCTION_SIZE;
      if (this.#uncounted >= MAX_EXECUTED - 1) this.#settleCount(0);
      this.#instructions.write(instructions[index]!, willStore[index]!, this.#target);
      this.#uncounted++;
    }
    const { ending } = instructions.at(-1)!.meaning;
    let last = (taken ?? next)!;
    if (block.calls) {
      this.#call(taken, last = next!);
    } else if (ending.kind === "jump") {
      code.flush();
      if (!taken?.block && ending.returns) return this.#return();
      if (!taken?.block) return this.#exitToTarget();
      const uncounted = this.#uncounted;
      const isElsewhere = i64.ne(this.#target, i64.add(PC, taken.target));
      code.when(isElsewhere, Hint.unlikely, () => this.#exitToTarget());
      this.#uncounted = uncounted;
    } else if (ending.kind === "branch" && taken && next) {
      const inverted = taken.block === following && following !== undefined ||
        next.block !== following && taken.chance > next.chance;
      last = inverted ? taken : next;
      this.#branchIf(ending.condition!, inverted, inverted ? next : taken, block);
    }
    if (!seamless || last.block !== following) this.#go(last, block, following);
    else if (last.isChecked) this.#checkBudget(last.target);
  }

  /** Calls the end of an edge, or else `#target`, and goes on only once that has come back. */
  #call(callee: Edge | undefined, back: Edge): void {
    const code = this.#code;
    const budget = this.#budget;
    code.flush();
    code.newPass();
    const [entry, exit] = [code.temporary(Type.i64), code.temporary(Type.i32)];
    code.set(entry, PC);
    if (callee) code.set(this.#target, i64.add(entry, callee.target));
    code.store(Store.i64, undefined, Register.pc, this.#target);
    code.set(budget, i32.add(budget, 1 - this.#uncounted * Budget.instruction));
    this.#uncounted = 0;
    if (callee?.isChecked ?? true) this.#checkBudget(0);
    code.evaluate(i32.and(budget, Budget.tooDeep));
    this.#leaveIf(Exit.unwind, 0);
    const isSteady = callee || this.profile.isSteady(code.distance);
    const index = callee && this.#functionAt(callee.target) ||
      (isSteady
        ? this.#shortcuts.findSteadyFunction(this.#target)
        : findFunction(code, this.#target, code.bank));
    call(code, budget, index, exit);

    const expected = i64.add(entry, back.target);
    const isAstray = i64.ne(i64.or(i64.xor(PC, expected), i64.extend_i32_u(exit)), 0);
    code.when(isAstray, Hint.unlikely, () => {
      code.store(Store.i64, undefined, State.returnAddress, expected);
      code.evaluate(budget);
      code.evaluate(exit);
      code.op(Opcode.call, Callee.drive);
      code.pop(exit);
      code.pop(budget);
      code.when(exit, Hint.unlikely, () => {
        code.evaluate(budget);
        code.evaluate(exit);
        code.op(Opcode.return);
      });
    });
    code.store(Store.i64, undefined, Register.pc, entry);
    code.set(budget, i32.sub(budget, 1));
    code.forgetAcrossCall();
  }

  #return(): void {
    this.#settleCount(0);
    this.#code.store(Store.i64, undefined, Register.pc, this.#target);
    leave(this.#code, this.#budget, Exit.returned);
  }

  #branchIf(condition: I32, inverted: boolean, edge: Edge, from: Block): void {
    const code = this.#code;
    const hint = edge.chance < UNLIKELY ? Hint.unlikely : Hint.none;
    code.flush();
    code.push(condition);
    if (inverted) code.operator(i32.eqz.operator);
    const uncounted = this.#uncounted;
    const target = edge.block;
    const isDirect = target && target.order > from.order && !edge.isChecked &&
      (this.#arrivals[target.order]?.uncounted ?? uncounted) === uncounted;
    if (isDirect) {
      this.#arrive(target);
      return code.branchIf(this.#labels[target.order]!, hint);
    }
    const { knowledge } = code;
    code.if(hint);
    code.arm(() => this.#go(edge, from, undefined));
    code.end();
    code.knowledge = knowledge;
    this.#uncounted = uncounted;
  }

  /** Takes an edge. No branch is needed to the block that is `following`. */
  #go(edge: Edge, from: Block, following: Block | undefined): void {
    const code = this.#code;
    const target = edge.block;
    code.flush();
    if (!target) return this.#exit(edge);
    const isForward = target.order > from.order;
    this.#settleCount(isForward ? this.#arrive(target).uncounted : 0);
    if (edge.isChecked) this.#checkBudget(edge.target);
    if (isForward) {
      if (target !== following) code.branch(this.#labels[target.order]!);
      return;
    }
    const { label, plan } = this.#loops[target.order]!;
    this.#conform(plan);
    code.branch(label);
  }

  /** Goes to another region. */
  #exit({ target, chance, isChecked }: Edge): void {
    const code = this.#code;
    const index = this.#functionAt(target);
    // An exit code cannot name a place that is out of reach.
    if (Math.abs(target) >= REACH || chance < UNLIKELY && (isChecked || !index)) {
      code.set(this.#target, i64.add(PC, target));
      return this.#exitToTarget();
    }
    this.#settleCount(0);
    if (isChecked) this.#checkBudget(target);
    code.set(this.#target, i64.add(PC, target));
    code.store(Store.i64, undefined, Register.pc, this.#target);
    enter(code, this.#budget, index ?? this.#shortcuts.findSteadyFunction(this.#target));
  }

  /** The index of an instruction's function, if its page is known to be there: no look-up then. */
  #functionAt(at: number): I32 | undefined {
    const page = this.profile.pageAt(at);
    if (!page || !(this.#code.pages & page.bit)) return undefined;
    const slot = slotSymbol(indexOf(page), this.profile.offset + at & PAGE_MASK);
    return peek(Load.i32, slot + CodeRecord.entries);
  }

  /** Notes an edge into a block further on. */
  #arrive(block: Block): Arrival {
    const earlier = this.#arrivals[block.order];
    if (earlier) this.#windows.align(earlier.knowledge.windows);
    const { knowledge } = this.#code;
    const arrival = this.#arrivals[block.order] ??= { knowledge, uncounted: this.#uncounted };
    arrival.knowledge = meet(arrival.knowledge, knowledge);
    return arrival;
  }

  #exitToTarget(): void {
    this.#settleCount(0);
    this.#usesSharedExit = true;
    this.#code.branch(this.#sharedExit);
  }

  /** Changes the budget so that `uncounted` instructions are still to be taken off it. */
  #settleCount(uncounted: number): void {
    const change = this.#uncounted - uncounted;
    if (change !== 0) {
      this.#code.set(this.#budget, i32.sub(this.#budget, change * Budget.instruction));
    }
    this.#uncounted = uncounted;
  }

  #checkBudget(distance: number): void {
    this.#code.flush();
    this.#code.evaluate(isSpent(this.#budget, this.#uncounted));
    this.#leaveIf(Exit.stop, distance);
  }

  /** Returns to the driver if the top of the stack is not zero. */
  #leaveIf(exit: Exit, distance: number): void {
    const code = this.#code;
    code.if(Hint.unlikely);
    leave(code, this.#budget, exitCode(exit, distance, this.#uncounted));
    code.end();
  }
}
