/** Writes the code that tries and fills a region's shortcuts (see ../shortcuts.ts). */

import { Load, peek, Store } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, Type } from "../code/value.ts";
import { CodeRecord, Shortcut } from "../layout.ts";
import { type FunctionWriter, Hint } from "../wasm/function.ts";
import { findFunction, lookUpCode } from "../wasm/linkage.ts";
import type { GuestState } from "./guest_state.ts";
import { CELL_MARK, cellSymbol } from "./relocation.ts";

/** A cell, as code is being written for it. */
export class Cell {
  readonly value: I32;

  constructor(private readonly code: FunctionWriter, private readonly address: number) {
    this.value = peek(Load.i32, address + Shortcut.value);
  }

  /** How far a key is from the first that the cell serves. */
  offsetOf(key: I64): I64 {
    return i64.sub(key, peek(Load.i64, this.address + Shortcut.first));
  }

  /** Writes `body` to run unless the cell serves the key at that offset. */
  unlessServes(offset: I64, body: () => void): void {
    const count = peek(Load.i64, this.address + Shortcut.keys);
    this.code.when(i64.ge_u(offset, count), Hint.unlikely, body);
  }

  fill(first: I64, count: number, value?: I32): void {
    const { code, address } = this;
    code.store(Store.i64, undefined, address + Shortcut.first, first);
    code.store(Store.i64, undefined, address + Shortcut.keys, i64.const(count));
    if (value) code.store(Store.i32, undefined, address + Shortcut.value, value);
    code.store(Store.i32_8, undefined, address + CELL_MARK, i32.const(1));
  }
}

export class ShortcutWriter {
  /** How many cells the region has taken. */
  cells = 0;

  constructor(private readonly code: GuestState, private readonly available: number) {}

  take(): Cell | undefined {
    return this.cells < this.available ? new Cell(this.code, cellSymbol(this.cells++)) : undefined;
  }

  /** As `findFunction`, for a pc that is nearly always the same. */
  findSteadyFunction(pc: I64): I32 {
    const { code } = this;
    const cell = this.take();
    if (!cell) return findFunction(code, pc, code.bank);
    const index = code.temporary(Type.i32);
    code.set(index, cell.value);
    cell.unlessServes(cell.offsetOf(pc), () => {
      const { missed, place } = lookUpCode(code, pc, code.bank);
      code.set(index, i32.const(0));
      code.when(i32.eqz(missed), Hint.likely, () => {
        code.set(index, peek(Load.i32, CodeRecord.entries, place));
        cell.fill(pc, 1, index);
      });
    });
    return index;
  }
}
