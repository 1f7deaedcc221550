/**
 * A form is a shape that the interpreter has code for. An instruction that has a form is run from
 * the head of its cell, which holds its operands:
 *
 *     0      1                4                8
 *     | form |  operands, of 1, 2 or 4 bytes   |
 *     | form |    operands    |    distance    |     for a branch or a jump
 *     | form |                |    routine     |     for `ROUTINE_FORM`
 *
 * A register's byte is its address over 8.
 */

import type { Meaning } from "../code/meaning.ts";
import { decode } from "../decoder.ts";
import { registerAddress, State } from "../layout.ts";
import { EXAMPLES } from "./examples.ts";
import { Shape } from "./shape.ts";

export const UNDECODED = 0;
export const ROUTINE_FORM = 1;
/** Set in the form's byte once a region has started at the instruction. It may since have gone. */
export const HAS_REGION = 0x80;
export const REGISTER_SHIFT = 3;
const FIRST_FORM = 2;
const HEAD_BYTES = 8;
const DISTANCE_BYTES = 4;

/** An operand of the example, and where the head has the same operand of another instruction. */
export interface Hole {
  readonly example: number;
  readonly isRegister: boolean;
  readonly at: number;
  /** If the head has no room for it, this is 0, and the operand must be as in the example. */
  readonly bytes: number;
}

function bytesFor(number: number): number {
  return number === number << 24 >> 24 ? 1 : number === number << 16 >> 16 ? 2 : 4;
}

export class Form {
  readonly hash: number;
  readonly #parts: number[];
  /** The hole of each operand. Operands that are equal in the example share one. */
  readonly #holes: Hole[] = [];
  /** For each operand, the first that has its hole. */
  readonly #firstUses: number[];

  constructor(readonly id: number, readonly meaning: Meaning) {
    const shape = new Shape();
    if (!shape.read(meaning) || id >= HAS_REGION) throw new Error(`there can be no form ${id}`);
    this.hash = shape.hash;
    this.#parts = shape.parts;
    const end = HEAD_BYTES - (meaning.ending.kind === "next" ? 0 : DISTANCE_BYTES);
    let at = 1;
    shape.operands.forEach((example, index) => {
      const isRegister = shape.isRegister[index]!;
      const shared = this.holeOf(example, isRegister);
      if (shared) return void this.#holes.push(shared);
      const wanted = isRegister ? 1 : bytesFor(example);
      const bytes = at + wanted <= end ? wanted : 0;
      this.#holes.push({ example, isRegister, at, bytes });
      at += bytes;
    });
    this.#firstUses = this.#holes.map((hole) => this.#holes.indexOf(hole));
  }

  holeOf(example: number, isRegister: boolean): Hole | undefined {
    return this.#holes.find((hole) => hole.example === example && hole.isRegister === isRegister);
  }

  /** Writes the head of an instruction at `head[0]`, if the instruction has this form. */
  fill({ parts, operands, isRegister }: Shape, head: Uint8Array): boolean {
    if (parts.length !== this.#parts.length) return false;
    for (let index = 0; index < parts.length; index++) {
      if (parts[index] !== this.#parts[index]) return false;
    }
    head.fill(0);
    head[0] = this.id;
    for (let index = 0; index < operands.length; index++) {
      const hole = this.#holes[index]!;
      const model = this.#firstUses[index]!;
      let operand = operands[index]!;
      if (operand !== operands[model] || isRegister[index] !== isRegister[model]) return false;
      if (hole.bytes === 0) {
        if (operand !== hole.example || isRegister[index] !== hole.isRegister) return false;
      } else if (hole.isRegister) {
        // The constant 0 is read like a register.
        if (!isRegister[index] && operand !== 0) return false;
        operand = (isRegister[index] ? registerAddress(operand) : State.zero) >> REGISTER_SHIFT;
      } else if (isRegister[index] || bytesFor(operand) > hole.bytes) return false;
      for (let byte = 0; byte < hole.bytes; byte++) head[hole.at + byte] = operand >> 8 * byte;
    }
    return true;
  }
}

export class Forms {
  readonly all: Form[] = EXAMPLES.map((word, index) => new Form(FIRST_FORM + index, decode(word)));
  readonly #byHash = Map.groupBy(this.all, ({ hash }) => hash);
  readonly #shape = new Shape();
  /** The two words of the head that `find` made last. */
  readonly head: Int32Array = new Int32Array(new ArrayBuffer(HEAD_BYTES));
  readonly #headBytes = new Uint8Array(this.head.buffer);

  /** Makes the head of an instruction. False if it has no form. */
  find(meaning: Meaning): boolean {
    const shape = this.#shape;
    const forms = shape.read(meaning) ? this.#byHash.get(shape.hash) : undefined;
    for (let index = 0; forms && index < forms.length; index++) {
      if (forms[index]!.fill(shape, this.#headBytes)) return true;
    }
    return false;
  }
}
