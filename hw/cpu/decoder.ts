/** The decode table, and the step from an instruction word to its meaning. */

import { Emitter, UNALLOCATED } from "./code/emitter.ts";
import type { Meaning } from "./code/meaning.ts";
import { fieldsOf, type Row } from "./code/row.ts";
import { cryptoRows } from "./crypto/rows.ts";
import { floatRows } from "./float/rows.ts";
import { branchRows } from "./instructions/branch.ts";
import { exclusiveRows } from "./instructions/exclusive.ts";
import { immediateRows } from "./instructions/immediate.ts";
import { loadStoreRows } from "./instructions/load_store.ts";
import { registerRows } from "./instructions/register.ts";
import { systemRows } from "./instructions/system.ts";
import { simdRows } from "./simd/rows.ts";
import { ExceptionClass, syndrome } from "./syndrome.ts";

/** Every instruction, grouped as the Arm manual groups them. */
export const rows: readonly Row[] = [
  ...immediateRows,
  ...branchRows,
  ...systemRows,
  ...loadStoreRows,
  ...exclusiveRows,
  ...registerRows,
  ...floatRows,
  ...simdRows,
  ...cryptoRows,
];

/** Rows are looked up by bits 31..21 of the word. Each list is made when it is first needed. */
const GROUP_SHIFT = 21;
const groups: (Row[] | undefined)[] = new Array(1 << 32 - GROUP_SHIFT).fill(undefined);

function fixedBits({ mask }: Row): number {
  let count = 0;
  for (; mask; mask &= mask - 1) count++;
  return count;
}

function groupOf(word: number): Row[] {
  return rows
    .filter((row) => ((word ^ row.bits) & row.mask) >>> GROUP_SHIFT === 0)
    .sort((a, b) => fixedBits(b) - fixedBits(a));
}

/** The row that has a word, if any does. The row may still declare the word unallocated. */
export function findRow(word: number): Row | undefined {
  const group = groups[word >>> GROUP_SHIFT] ??= groupOf(word);
  for (let index = 0; index < group.length; index++) {
    if ((word & group[index]!.mask) === group[index]!.bits) return group[index];
  }
  return undefined;
}

const undefinedInstruction = new Emitter();
undefinedInstruction.raise(syndrome(ExceptionClass.undefined));

/** What a word does. An unallocated one raises the undefined-instruction exception. */
export function decode(word: number, row: Row | undefined = findRow(word)): Meaning {
  if (!row) return undefinedInstruction;
  const emitter = new Emitter(word | 0);
  try {
    row.emit(emitter, fieldsOf(row, word));
  } catch (error) {
    if (error !== UNALLOCATED) throw error;
    return undefinedInstruction;
  }
  return emitter;
}
