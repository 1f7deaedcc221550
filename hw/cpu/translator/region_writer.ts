/**
 * Writes a region as one WebAssembly function: its loops, its branches, its exits and its count.
 *
 * Instructions are counted while the code is written. The budget is changed at run time only where
 * paths with different counts meet, at the ends of loops, and on the way out.
 */

import { Load, peek, Store } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, Source, Type, type Value } from "../code/value.ts";
import { CodeRecord, INSTRUCTION_SIZE, PAGE_SIZE, Register } from "../layout.ts";
import { type Body, Hint, type Label, newPass } from "../wasm/function.ts";
import { enter, Exit, exitCode, leave, lookUpCode, PC } from "../wasm/linkage.ts";
import { GuestState, type Knowledge, meet, RegisterSet } from "./guest_state.ts";
import { forEachRoot, InstructionWriter } from "./instruction.ts";
import type { Block, Edge, Region } from "./region.ts";

/** One edge is unlikely if the other has this many times its weight. */
const UNLIKELY_RATIO = 8;

/** What all the edges into a block agree on. */
interface Arrival {
  knowledge: Knowledge;
  /** Instructions executed that have yet to be taken off the budget. */
  readonly uncounted: number;
}

export function writeRegion(region: Region, expectsPlain: boolean): Body {
  return new RegionWriter(region, expectsPlain).write();
}

class RegionWriter {
  readonly #code = new GuestState(1);
  readonly #budget = this.#code.parameter(Type.i32, 0);
  /** Where control goes, when it goes to the shared exit. */
  readonly #target = this.#code.local(Type.i64);
  readonly #instructions: InstructionWriter;
  #uncounted = 0;
  #sharedExit: Label = 0;
  #usesSharedExit = false;
  /** By the order of a block: the label before it, the label of the loop it heads, its arrival. */
  readonly #labels: Label[] = [];
  readonly #loopLabels: Label[] = [];
  readonly #arrivals: Arrival[] = [];

  constructor(private readonly region: Region, private readonly expectsPlain: boolean) {
    this.#instructions = new InstructionWriter(this.#code, expectsPlain, () => {
      this.#leaveIf(Exit.resume, this.#code.distance);
    });
  }

  write(): Body {
    const code = this.#code;
    this.#sharedExit = code.block();
    this.#sequence(this.region.outline, undefined);
    code.end();
    code.newPass();
    if (this.#usesSharedExit) {
      code.store(Store.i64, undefined, Register.pc, this.#target);
      this.#uncounted = 0;
      this.#checkBudget(0);
      const { missed, place } = lookUpCode(code, this.#target);
      code.evaluate(missed);
      this.#leaveIf(Exit.arrive, 0);
      enter(code, this.#budget, peek(Load.i32, CodeRecord.entries, place));
    } else {
      leave(code, this.#budget, Exit.stop);
    }
    return code.finish();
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
    code.flush();
    this.#settleCount(0);
    const cached = this.#loopInputs(header);
    cached.forEach((register) => code.cache(register));
    code.knowledge = { cached, flags: undefined, plain: code.plain };
    this.#loopLabels[header.order] = code.loop();
    this.#sequence([header, ...header.members!], header);
    code.end();
  }

  /** The registers that an innermost loop reads before it writes them. */
  #loopInputs(header: Block): RegisterSet {
    const inputs = new RegisterSet();
    const written = new RegisterSet();
    const blocks = [header, ...header.members!];
    if (header.members!.some((block) => block.members)) return inputs;
    const pass = newPass();
    const visit = (value: Value | undefined): void => {
      if (!value || value.pass === pass) return;
      value.pass = pass;
      if (value.source === Source.register && !written.has(value.low)) inputs.add(value.low);
      visit(value.a);
      visit(value.b);
      visit(value.c);
    };
    for (const { meanings } of blocks) {
      for (const meaning of meanings) {
        forEachRoot(meaning, this.expectsPlain, visit);
        for (const { register } of meaning.writes) written.add(register);
      }
    }
    return inputs.intersection(written);
  }

  /** `following` is written next; `seamless` if this block is the only way into it. */
  #block(block: Block, following: Block | undefined, seamless: boolean): void {
    const code = this.#code;
    code.distance = block.start - this.region.entry - INSTRUCTION_SIZE;
    for (const meaning of block.meanings) {
      code.distance += INSTRUCTION_SIZE;
      this.#instructions.write(meaning, this.#target);
      this.#uncounted++;
    }
    const { ending } = block.meanings.at(-1)!;
    let last = block.taken ?? block.next;
    if (!last) {
      code.flush();
      return this.#exitToTarget();
    }
    if (block.taken && block.next && ending.kind === "branch") {
      const inverted = following !== undefined && block.taken.block === following;
      last = inverted ? block.taken : block.next;
      this.#branchIf(ending.condition!, inverted, inverted ? block.next : block.taken, last, block);
    }
    if (seamless && last.block === following) {
      if (this.#isChecked(last)) this.#checkBudget(last.target - this.region.entry);
    } else {
      this.#go(last, block, following);
    }
  }

  #branchIf(condition: I32, inverted: boolean, edge: Edge, other: Edge, from: Block): void {
    const code = this.#code;
    const hint = edge.weight * UNLIKELY_RATIO < other.weight && edge.weight > 0 === !!edge.block
      ? Hint.unlikely
      : Hint.none;
    code.flush();
    code.push(condition);
    if (inverted) code.operator(i32.eqz.operator);
    const uncounted = this.#uncounted;
    const target = edge.block;
    const isDirect = target && target.order > from.order && !this.#isChecked(edge) &&
      (this.#arrivals[target.order]?.uncounted ?? uncounted) === uncounted;
    if (isDirect) {
      this.#arrive(target);
      return code.branchIf(this.#labels[target.order]!, hint);
    }
    code.if(hint);
    code.arm(() => this.#go(edge, from, undefined));
    code.end();
    this.#uncounted = uncounted;
  }

  /** Takes an edge. No branch is needed to the block that is `following`. */
  #go(edge: Edge, from: Block, following: Block | undefined): void {
    const code = this.#code;
    const target = edge.block;
    const distance = edge.target - this.region.entry;
    code.flush();
    if (edge.target < 0 || edge.target >= PAGE_SIZE) {
      code.set(this.#target, i64.add(PC, distance));
      return this.#exitToTarget();
    }
    const isForward = target !== undefined && target.order > from.order;
    this.#settleCount(isForward ? this.#arrive(target).uncounted : 0);
    if (this.#isChecked(edge)) this.#checkBudget(distance);
    if (!target) {
      code.store(Store.i64, undefined, Register.pc, i64.add(PC, distance));
      const slot = this.region.record + edge.target;
      enter(code, this.#budget, peek(Load.i32, slot + CodeRecord.entries));
    } else if (target !== following) {
      code.branch((isForward ? this.#labels : this.#loopLabels)[target.order]!);
    }
  }

  /** Whether an edge from the current instruction goes backwards, so that the budget is checked. */
  #isChecked(edge: Edge): boolean {
    return edge.target - this.region.entry <= this.#code.distance;
  }

  /** Notes an edge into a block further on. */
  #arrive(block: Block): Arrival {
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
    if (change !== 0) this.#code.set(this.#budget, i32.sub(this.#budget, change));
    this.#uncounted = uncounted;
  }

  #checkBudget(distance: number): void {
    this.#code.flush();
    this.#code.evaluate(i32.le_s(this.#budget, this.#uncounted));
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
