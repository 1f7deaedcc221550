/**
 * Generates the first resort of an access that the TLB could not serve. If it is a read across two
 * pages that are both in the TLB, their facing ends go to the bounce buffer. String functions make
 * such reads all the time, and asking TypeScript costs as much again as all the rest.
 */

import { Access } from "../../mmu.ts";
import { Load, peek, Store } from "../code/memory.ts";
import { i32, i64 } from "../code/scalar.ts";
import { Type } from "../code/value.ts";
import { MAX_ACCESS_SIZE, PAGE_MASK, PAGE_SIZE, State, VECTOR_SIZE } from "../layout.ts";
import { type Body, FunctionWriter, Opcode } from "../wasm/function.ts";
import { BANK, lookUp } from "../wasm/linkage.ts";
import { AccessBits } from "./steps.ts";

/** It takes and gives what the function at index `miss` does, and leaves every other case to it. */
export function generateGather(miss: number): Body {
  const code = new FunctionWriter(1);
  const description = code.parameter(Type.i32, 0);
  const address = peek(Load.i64, State.missedAddress);
  const boundary = i64.add(i64.or(address, PAGE_MASK), 1);
  const otherwise = code.block();
  code.evaluate(i32.and(description, ~AccessBits.size));
  code.branchIf(otherwise);
  for (const start of [0, MAX_ACCESS_SIZE]) {
    const end = code.local(Type.i64);
    code.set(end, i64.add(boundary, start - MAX_ACCESS_SIZE));
    const { offset, place } = lookUp(code, Access.read, end, BANK);
    code.evaluate(i64.ge_u(offset, PAGE_SIZE));
    code.branchIf(otherwise);
    for (let at = 0; at < MAX_ACCESS_SIZE; at += VECTOR_SIZE) {
      code.store(Store.v128, undefined, State.bounce + start + at, peek(Load.v128, at, place));
    }
  }
  code.evaluate(i32.add(i32.wrap_i64(i64.sub(address, boundary)), State.bounce + MAX_ACCESS_SIZE));
  code.op(Opcode.return);
  code.end();
  code.evaluate(description);
  code.op(Opcode.call, miss);
  return code.finish();
}
