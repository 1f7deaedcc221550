/**
 * Writes a region's accesses to guest memory.
 *
 * The first access through a base register looks into the TLB, and keeps the entry in two locals: a
 * window. Later ones through that register try the window, which saves half the work, and look into
 * the TLB again if they fall outside it. Nothing can change the TLB while a region runs, so a window
 * is right whatever the register holds; the register only says which window is worth trying.
 *
 * Window `n` is for reading through register `n`, and window `n + 32` for writing.
 */

import { Access } from "../../mmu.ts";
import type { AccessStatement, RegisterWrite } from "../code/meaning.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, isSmallConstant, Source, Type, type Value } from "../code/value.ts";
import { FIRST_VECTOR, PAGE_SIZE } from "../layout.ts";
import { Hint } from "../wasm/function.ts";
import { baseAt, entryOf, tagAt } from "../wasm/linkage.ts";
import type { GuestState } from "./guest_state.ts";

const FOR_WRITING = 32;
/** Further from a register than this, an address is too often in another page. */
const NEAR = 512;
/** No loop moves its pointer this far in one run. */
const OUT_OF_REACH = 2 ** 52;

interface Window {
  readonly tag: I64;
  readonly base: I32;
}

/** The register that a value is, give or take a small constant. */
function nearRegister(value: Value): number | undefined {
  const isSum = value.operator === i64.add.operator || value.operator === i64.sub.operator;
  const isNear = isSum && isSmallConstant(value.b!) && Math.abs(value.b!.low) <= NEAR;
  const base = isNear ? value.a! : value;
  return base.source === Source.register ? base.low : undefined;
}

/** The window that an access would use. */
export function windowOf({ address, write, aligned }: AccessStatement): number | undefined {
  const register = aligned ? undefined : nearRegister(address);
  return register === undefined ? undefined : register + (write ? FOR_WRITING : 0);
}

export function registerOf(window: number): number {
  return window % FOR_WRITING;
}

/** Whether a write takes a general register far from where it was. */
export function movesFar({ register, value }: RegisterWrite): boolean {
  return register < FIRST_VECTOR && nearRegister(value) !== register;
}

export class Windows {
  readonly #locals: (Window | undefined)[] = [];

  constructor(private readonly code: GuestState, private readonly resumeIf: () => void) {}

  access(statement: AccessStatement): void {
    const { code } = this;
    const { result, size, write, aligned } = statement;
    const address = code.temporary(Type.i64);
    const offset = code.temporary(Type.i64);
    code.push(statement.address);
    code.pop(address);
    const index = windowOf(statement);
    const { tag, base } = this.#window(index ?? 2 * FOR_WRITING);
    const isOutside = aligned
      ? i64.ne(i64.and(offset, ~(PAGE_SIZE - size)), 0)
      : i64.gt_u(offset, PAGE_SIZE - size);
    const lookUp = () => {
      const table = write ? Access.write : Access.read;
      code.set(base, entryOf(address));
      code.set(tag, tagAt(table, base));
      code.set(offset, i64.sub(address, tag));
      code.evaluate(isOutside);
      this.resumeIf();
      code.set(base, baseAt(table, base));
    };

    if (index !== undefined && code.windows.has(index)) {
      code.set(offset, i64.sub(address, tag));
      code.when(isOutside, Hint.unlikely, lookUp);
    } else {
      lookUp();
      if (index !== undefined) code.windows.add(index);
    }
    if (!code.isUsed(result)) return;
    code.evaluate(i32.add(base, i32.wrap_i64(offset)));
    code.keep(result);
  }

  /** Opens a window before a loop that never moves its register far. A miss leaves it empty. */
  open(index: number): void {
    const { code } = this;
    if (code.windows.has(index)) return;
    const { tag, base } = this.#window(index);
    const table = index >= FOR_WRITING ? Access.write : Access.read;
    code.cache(registerOf(index));
    const address = code.localOf(registerOf(index)) as I64;
    code.set(base, entryOf(address));
    const found = tagAt(table, base);
    const isHit = i64.lt_u(i64.sub(address, found), PAGE_SIZE);
    code.set(tag, i64.select(found, i64.add(address, OUT_OF_REACH), isHit));
    code.set(base, baseAt(table, base));
  }

  written(write: RegisterWrite): void {
    if (!movesFar(write)) return;
    this.code.windows.delete(write.register);
    this.code.windows.delete(write.register + FOR_WRITING);
  }

  #window(index: number): Window {
    const { code } = this;
    return this.#locals[index] ??= { tag: code.local(Type.i64), base: code.local(Type.i32) };
  }
}
