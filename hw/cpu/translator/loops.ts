/** Decides what a loop keeps in locals from one turn to the next. */

import { Source, type Value } from "../code/value.ts";
import { newPass } from "../wasm/function.ts";
import type { Block } from "./blocks.ts";
import { forEachRoot } from "./instruction.ts";
import { NO_WINDOWS, type OpenWindows } from "./knowledge.ts";
import { RegisterSet } from "./register_set.ts";

/** The host has few registers, and each window takes two. */
const MAX_STREAMS = 4;

export interface LoopPlan {
  /** The registers that it reads and then writes. */
  readonly carried: RegisterSet;
  /** The windows of the registers that it moves only a little, if at all. */
  readonly streams: OpenWindows;
  readonly calls: boolean;
}

function makesCall(block: Block): boolean {
  return block.calls || (block.members?.some(makesCall) ?? false);
}

/** Only an innermost loop that makes no call keeps anything. */
export function planLoop(header: Block, skipsRareArms: boolean): LoopPlan {
  const [inputs, written] = [new RegisterSet(), new RegisterSet()];
  const streams = NO_WINDOWS.slice();
  const calls = makesCall(header);
  if (calls || header.members!.some((block) => block.members)) {
    return { carried: inputs, streams, calls };
  }
  const pass = newPass();
  const visit = (value: Value | undefined): void => {
    if (!value || value.pass === pass) return;
    value.pass = pass;
    if (value.source === Source.register && !written.has(value.low)) inputs.add(value.low);
    visit(value.a);
    visit(value.b);
    visit(value.c);
  };
  const instructions = [header, ...header.members!].flatMap((block) => block.instructions);
  let displaced = 0;
  for (const instruction of instructions) {
    forEachRoot(instruction, skipsRareArms, visit);
    for (const write of instruction.meaning.writes) written.add(write.register);
    displaced |= instruction.displaced;
  }
  let count = 0;
  for (const { pointer } of instructions) {
    if (!pointer || displaced >> pointer.register & 1 || streams[pointer.register]) continue;
    const writable = (header.willStore[0]! >> pointer.register & 1) === 1;
    const anchor = pointer.displacement;
    streams[pointer.register] = { anchor, low: 0, high: 0, writable, slides: true };
    if (++count === MAX_STREAMS) break;
  }
  return { carried: inputs.intersection(written), streams, calls };
}
