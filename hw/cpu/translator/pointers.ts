/** What an instruction does with pointers: which one it goes through, and which it moves. */

import type { AccessStatement, Meaning } from "../code/meaning.ts";
import { i64 } from "../code/scalar.ts";
import { isSmallConstant, Source, type Value } from "../code/value.ts";
import { FIRST_VECTOR, PAGE_SIZE, SP } from "../layout.ts";
import type { Block } from "./blocks.ts";

/** A general register plus a constant. */
export interface Pointer {
  readonly register: number;
  readonly displacement: number;
}

/** A write to a general register, and the pointer that it is given, if it is given one. */
export interface Move {
  readonly register: number;
  readonly from: Pointer | undefined;
}

/** A meaning, with what the translator asks of it most. */
export class Instruction {
  readonly access: AccessStatement | undefined;
  /** The address of the access, if a window can serve it. */
  readonly pointer: Pointer | undefined;
  readonly moves: Move[] = [];
  /** A bit for each general register that it takes far from where it was. */
  readonly displaced: number = 0;

  constructor(readonly meaning: Meaning) {
    const access = this.access = meaning.statements.find((each) => each.kind === "access");
    const isPlain = access && !access.aligned && !access.unprivileged;
    this.pointer = isPlain ? pointerOf(access.address) : undefined;
    for (const { register, value } of meaning.writes) {
      if (register >= FIRST_VECTOR) continue;
      const from = pointerOf(value);
      const isNear = from && Math.abs(from.displacement) < PAGE_SIZE;
      this.moves.push({ register, from: isNear ? from : undefined });
      if (!isNear || from.register !== register) this.displaced |= 1 << register;
    }
  }
}

function pointerOf(value: Value): Pointer | undefined {
  if (value.source === Source.register) return { register: value.low, displacement: 0 };
  const sign = value.operator === i64.add.operator ? 1 : value.operator === i64.sub.operator && -1;
  if (!sign || value.a!.source !== Source.register || !isSmallConstant(value.b!)) return undefined;
  return { register: value.a!.low, displacement: sign * value.b!.low };
}

/** How likely an edge must be for a store beyond it to count. The stack is nearly always writable. */
const NEARLY_CERTAIN = 0.98;
const LIKELY = 0.5;

/** Fills in `willStore` for blocks in reverse postorder. */
export function foreseeStores(blocks: readonly Block[]): void {
  for (let order = blocks.length - 1; order >= 0; order--) {
    const { instructions, willStore, edges, calls } = blocks[order]!;
    let registers = 0;
    let onEveryPath = edges.length > 0 ? -1 : 0;
    for (const { block, chance } of edges) {
      const beyond = calls || !block || block.order <= order ? 0 : block.willStore[0]!;
      onEveryPath &= beyond;
      if (chance >= LIKELY) registers |= beyond & (chance >= NEARLY_CERTAIN ? -1 : 1 << SP);
    }
    registers |= onEveryPath;
    for (let index = instructions.length - 1; index >= 0; index--) {
      const { access, pointer, displaced } = instructions[index]!;
      registers &= ~displaced;
      if (pointer && access!.write) registers |= 1 << pointer.register;
      willStore[index] = registers;
    }
  }
}
