/**
 * Writes a region's accesses to guest memory.
 *
 * The first access through a register looks into the TLB, and opens a window on that page: two
 * locals with the address's offset in the page and its place in the memory. A later access nearby
 * needs one comparison of the offset with a constant, or none if it lies between two that passed.
 * Moving the register by a constant costs nothing, since the writer keeps track of the distance.
 *
 *     page                 anchor
 *     |------- offset ------->|
 *                       low [ checked ) high
 *
 * An access that falls outside its window leaves the region, as `Exit.straddled`. If that goes on
 * happening, the region is translated again with windows that slide: they look into the TLB again
 * and carry on, which takes more code. The windows of pointers that run through a loop always slide.
 */

import { Access } from "../../mmu.ts";
import type { AccessStatement } from "../code/meaning.ts";
import { Load, peek } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, Type } from "../code/value.ts";
import { PAGE_SIZE, registerAddress } from "../layout.ts";
import { Hint } from "../wasm/function.ts";
import { addendAt, entryOf, Exit, placeOf, tagAt } from "../wasm/linkage.ts";
import type { GuestState } from "./guest_state.ts";
import type { OpenWindows, Window } from "./knowledge.ts";
import type { Instruction, Pointer } from "./pointers.ts";
import type { Cell } from "./shortcut_writer.ts";

/** Further from its anchor than this, an address is too often in another page. */
const NEAR = 384;
/** No loop moves its pointer this far in one run. */
const OUT_OF_REACH = 2 ** 52;

interface Locals {
  readonly offset: I64;
  readonly place: I32;
}

/** The locals that serve accesses which open no window follow those of the registers. */
const SPARE = 32;

function plus(value: I64, amount: number): I64 {
  return amount === 0 ? value : i64.add(value, amount);
}

function tableOf(writable: boolean): Access {
  return writable ? Access.write : Access.read;
}

export class Windows {
  /** Where the last access is: the local `place`, plus `displacement`. */
  place!: I32;
  displacement = 0;
  readonly #locals: (Locals | undefined)[] = new Array(SPARE + 1).fill(undefined);

  constructor(
    private readonly code: GuestState,
    /** Whether all the region's windows slide. */
    private readonly slide: boolean,
    /** Gives a cell if the current instruction's access keeps to one page. */
    private readonly shortcut: () => Cell | undefined,
    /** Leaves the region if the top of the stack is not zero. */
    private readonly leaveIf: (exit: Exit) => void,
  ) {}

  /** Whether an instruction's access is known to lie in a window, so that it cannot leave. */
  isChecked({ access, pointer }: Instruction): boolean {
    const window = pointer && this.code.windows[pointer.register];
    if (!window || access!.write && !window.writable) return false;
    const start = pointer.displacement - window.anchor;
    return start >= window.low && start + access!.size <= window.high && Math.abs(start) <= NEAR;
  }

  /** Translates an instruction's access. `willStore` has the registers soon to be stored through. */
  access({ access, pointer }: Instruction, willStore: number): void {
    const { code } = this;
    const { size, write } = access!;
    if (!pointer) {
      code.push(access!.address);
      return this.#open(SPARE, access!, write);
    }
    const { register, displacement } = pointer;
    const window = code.windows[register];
    if (window && (window.writable || !write) && Math.abs(displacement - window.anchor) <= NEAR) {
      return this.#through(window, pointer, access!);
    }
    code.cache(register);
    code.evaluate(plus(code.localOf(register) as I64, displacement));
    if (window?.slides && !this.slide) return this.#open(SPARE, access!, write);
    const writable = (willStore >> register & 1) === 1;
    this.#open(register, access!, writable);
    const slides = this.slide;
    code.windows[register] = { anchor: displacement, low: 0, high: size, writable, slides };
  }

  /** Follows an instruction's writes to registers. */
  moved({ moves }: Instruction): void {
    const { code } = this;
    const { windows } = code;
    for (const { register, from } of moves) {
      const isUsable = from && (from.register === register || moves.length === 1);
      const window = isUsable ? windows[from.register] : undefined;
      windows[register] = window && { ...window, anchor: window.anchor - from!.displacement };
      if (window && from!.register !== register) this.#copy(from!.register, register, 0);
    }
  }

  /** Makes a register's window the one that a loop expects at its head. A miss leaves it empty. */
  conform(register: number, { anchor, writable }: Window): void {
    const { code } = this;
    const window = code.windows[register];
    if (window && (window.writable || !writable)) {
      if (window.anchor !== anchor) this.#copy(register, register, anchor - window.anchor);
      return;
    }
    const { offset, place } = this.#localsOf(register);
    const address = code.temporary(Type.i64);
    code.cache(register);
    code.set(address, plus(code.localOf(register) as I64, anchor));
    code.set(place, entryOf(address, code.bank));
    code.set(offset, i64.sub(address, tagAt(tableOf(writable), place)));
    code.set(offset, i64.select(offset, OUT_OF_REACH, i64.lt_u(offset, PAGE_SIZE)));
    code.set(place, placeOf(tableOf(writable), place, address));
  }

  /** Gives windows that slide the anchors that another path has, so that they outlive the join. */
  align(others: Readonly<OpenWindows>): void {
    const { windows } = this.code;
    for (let register = 0; register < windows.length; register++) {
      const window = windows[register];
      const anchor = others[register]?.anchor;
      if (!window?.slides || anchor === undefined || anchor === window.anchor) continue;
      const change = anchor - window.anchor;
      this.#copy(register, register, change);
      windows[register] = {
        ...window,
        anchor,
        low: window.low - change,
        high: window.high - change,
      };
    }
  }

  #through(window: Window, { register, displacement }: Pointer, access: AccessStatement): void {
    const { code } = this;
    const { offset, place } = this.#localsOf(register);
    const start = displacement - window.anchor;
    const end = start + access.size;
    if (start < window.low || end > window.high) {
      code.evaluate(
        start < 0
          ? i64.gt_u(i64.add(offset, start), PAGE_SIZE - access.size)
          : i64.gt_u(offset, PAGE_SIZE - end),
      );
      if (window.slides) {
        code.if(Hint.unlikely);
        // Reading the register from memory spares the usual path from keeping it.
        const address = code.temporary(Type.i64);
        code.set(address, plus(peek(Load.i64, registerAddress(register)), displacement));
        this.#lookUp(register, address, access, window.writable);
        code.set(place, placeOf(tableOf(window.writable), place, address));
        if (start !== 0) this.#copy(register, register, -start);
        code.end();
        code.windows[register] = { ...window, low: start, high: end };
      } else {
        this.leaveIf(Exit.straddled);
        const [low, high] = [Math.min(window.low, start), Math.max(window.high, end)];
        code.windows[register] = { ...window, low, high };
      }
    }
    this.place = place;
    this.displacement = start;
  }

  /** Translates the address on the top of the stack, into a pair of locals. */
  #open(locals: number, access: AccessStatement, writable: boolean): void {
    const { code } = this;
    const { offset, place } = this.#localsOf(locals);
    const address = code.temporary(Type.i64);
    const cell = access.aligned || access.unprivileged ? undefined : this.shortcut();
    code.pop(address);
    if (cell) {
      code.set(offset, cell.offsetOf(address));
      cell.unlessServes(offset, () => {
        this.#lookUp(locals, address, access, writable);
        const addend = addendAt(tableOf(writable), place);
        cell.fill(i64.sub(address, offset), PAGE_SIZE - access.size + 1, addend);
      });
      code.set(place, i32.add(i32.wrap_i64(address), cell.value));
    } else {
      this.#lookUp(locals, address, access, writable);
      code.set(place, placeOf(tableOf(writable), place, address));
    }
    this.place = place;
    this.displacement = 0;
  }

  /** Leaves unless the TLB has an address. Its offset and its entry go to a pair of locals. */
  #lookUp(
    locals: number,
    address: I64,
    { size, aligned, unprivileged }: AccessStatement,
    writable: boolean,
  ): void {
    const { code } = this;
    const { offset, place } = this.#localsOf(locals);
    code.set(place, entryOf(address, unprivileged ? undefined : code.bank));
    code.set(offset, i64.sub(address, tagAt(tableOf(writable), place)));
    code.evaluate(
      aligned
        ? i64.ne(i64.and(offset, ~(PAGE_SIZE - size)), 0)
        : i64.gt_u(offset, PAGE_SIZE - size),
    );
    this.leaveIf(Exit.resume);
  }

  #copy(from: number, to: number, amount: number): void {
    const [source, destination] = [this.#localsOf(from), this.#localsOf(to)];
    this.code.set(destination.offset, plus(source.offset, amount));
    this.code.set(destination.place, amount ? i32.add(source.place, amount) : source.place);
  }

  #localsOf(index: number): Locals {
    const { code } = this;
    return this.#locals[index] ??= { offset: code.local(Type.i64), place: code.local(Type.i32) };
  }
}
