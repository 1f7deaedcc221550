/** Writes the interpreter's check of a guest's access, for forms and routines alike. */

import type { Access } from "../../mmu.ts";
import { Load, peek, Store } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { type I32, type I64, Type } from "../code/value.ts";
import { Cell, HEAT_MASK, PAGE_BITS, PAGE_SIZE, State } from "../layout.ts";
import { type FunctionWriter, Hint, Opcode } from "../wasm/function.ts";
import { lookUp } from "../wasm/linkage.ts";
import { AccessBits } from "./steps.ts";

export interface AccessCheck {
  readonly access: Access;
  readonly address: I64;
  /** Its size and its `AccessBits`. */
  readonly description: I32;
  readonly bank: I32;
  readonly cell: I32;
  /** The index of the function that handles a miss. */
  readonly gather: number;
  /** Writes what follows that call. It must leave if `place` is a `MissResult`. */
  missed(place: I32): void;
}

/** Gives a temporary that holds the access's place. */
export function writeAccess(code: FunctionWriter, check: AccessCheck): I32 {
  const { access, description, bank, cell, gather, missed } = check;
  const [address, result] = [code.temporary(Type.i64), code.temporary(Type.i32)];
  code.set(address, check.address);
  tallyPage(code, cell, address);
  const { offset, place } = lookUp(code, access, address, bank);
  const size = i32.and(description, AccessBits.size);
  const outside = i64.gt_u(offset, i64.extend_i32_u(i32.sub(PAGE_SIZE, size)));
  code.evaluate(i32.or(outside, i32.and(description, AccessBits.aligned)));
  code.if(Hint.unlikely);
  code.store(Store.i64, undefined, State.missedAddress, address);
  code.evaluate(description);
  code.op(Opcode.call, gather);
  code.pop(result);
  missed(result);
  code.op(Opcode.else);
  code.set(result, place);
  code.end();
  return result;
}

/** Lengthens the streak of an access, if it is to the same page as last time. */
function tallyPage(code: FunctionWriter, cell: I32, address: I64): void {
  const last = peek(Load.i32, Cell.taken, cell);
  const page = i32.and(i32.shl(i32.wrap_i64(address), 16 - PAGE_BITS), ~HEAT_MASK);
  const next = i32.select(i32.add(last, 1), page, i32.le_u(i32.xor(last, page), HEAT_MASK));
  code.store(Store.i32, cell, Cell.taken, next);
}
