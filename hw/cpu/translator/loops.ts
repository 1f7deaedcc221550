/** Decides what an innermost loop keeps in locals from one turn to the next. */

import { Source, type Value } from "../code/value.ts";
import { newPass } from "../wasm/function.ts";
import type { Block } from "./blocks.ts";
import { forEachRoot } from "./instruction.ts";
import { RegisterSet } from "./register_set.ts";
import { movesFar, registerOf, windowOf } from "./windows.ts";

/** The host has few registers, and each window takes two. */
const MAX_STREAMS = 4;

export interface LoopPlan {
  /** The registers that it reads and then writes. */
  readonly carried: RegisterSet;
  /** The windows of the registers that it moves only a little, if at all. */
  readonly streams: RegisterSet;
}

export function planLoop(header: Block, skipsRareArms: boolean): LoopPlan {
  const [inputs, written, moved, streams] = [0, 1, 2, 3].map(() => new RegisterSet()) as [
    RegisterSet,
    RegisterSet,
    RegisterSet,
    RegisterSet,
  ];
  if (header.members!.some((block) => block.members)) return { carried: inputs, streams };
  const pass = newPass();
  const visit = (value: Value | undefined): void => {
    if (!value || value.pass === pass) return;
    value.pass = pass;
    if (value.source === Source.register && !written.has(value.low)) inputs.add(value.low);
    visit(value.a);
    visit(value.b);
    visit(value.c);
  };
  const windows = new Set<number>();
  for (const meaning of [header, ...header.members!].flatMap((block) => block.meanings)) {
    forEachRoot(meaning, skipsRareArms, visit);
    for (const statement of meaning.statements) {
      const window = statement.kind === "access" ? windowOf(statement) : undefined;
      if (window !== undefined) windows.add(window);
    }
    for (const write of meaning.writes) {
      written.add(write.register);
      if (movesFar(write)) moved.add(write.register);
    }
  }
  const steady = [...windows].filter((window) => !moved.has(registerOf(window)));
  for (const window of steady.slice(0, MAX_STREAMS)) streams.add(window);
  return { carried: inputs.intersection(written), streams };
}
