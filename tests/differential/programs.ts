// The instructions of cases: words of one row, random words, and sequences.

import type { Row } from "../../hw/cpu/code/mod.ts";
import { decode, findRow, rows } from "../../hw/cpu/decoder.ts";
import { isComparable, isExclusive, isLoadOrStore, pattern } from "./exclusions.ts";
import { isScalarFloat, REGISTER_FIELDS } from "./operands.ts";
import type { Random } from "./random.ts";

const ATTEMPTS = 2000;
const MAX_SEQUENCE = 16;
/** Sequences compute in a few registers, so that instructions depend on one another. */
const WORKING_REGISTERS = [0, 1, 2, 3, 0, 1, 2, 3, 31];
/** They address memory through others, which keep their pointers. */
const BASE_REGISTERS = [20, 21, 31];
/** Rm as an offset, and Rs as the status of a store. */
const INDEX_REGISTERS = [22, 23, 31];

export function isDefined(word: number): boolean {
  return decode(word) !== decode(0);
}

function withField(word: number, shift: number, width: number, value: number): number {
  const mask = (1 << width) - 1 << shift;
  return word & ~mask | value << shift & mask;
}

const MRS_OR_MSR = 0xd5180000;
const CLREX = 0xd5033f5f;
/** The bit that makes an exclusive access a load. */
const LOADS = 1 << 22;
const namesSystemRegister = pattern("1101010100 . 11");

/** Few numbers name a system register, too few to find by chance. */
const SYSTEM_REGISTER_WORDS = Array.from(
  { length: 1 << 15 },
  (_, index) => (MRS_OR_MSR | (index & 1) << 21 | index >> 1 << 5) >>> 0,
).filter((word) => isComparable(word) && isDefined(word));

/** Random bits in the row's fields, with the ends of each field's range favoured. */
function anyWordOf(random: Random, row: Row): number {
  let word = random.word();
  if (namesSystemRegister(row.bits) && random.chance(0.8)) {
    return (random.pick(SYSTEM_REGISTER_WORDS) | word & 31) >>> 0;
  }
  for (const { shift, width } of row.fields) {
    if (random.chance(width > 6 ? 0.7 : 0.2)) {
      const edge = random.pick([0, -1, random.between(-4, 12), 1 << random.below(width)]);
      word = withField(word, shift, width, edge);
    }
  }
  return (word & ~row.mask | row.bits) >>> 0;
}

function search(make: () => number, accept: (word: number) => boolean): number | undefined {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const word = make();
    if (isComparable(word) && accept(word)) return word;
  }
  return undefined;
}

/** A word that the row defines, unless none that can be compared turns up. */
export function definedWordOf(random: Random, row: Row): number | undefined {
  return search(() => anyWordOf(random, row), (word) => findRow(word) === row && isDefined(word));
}

/** One word of every row that has any to compare. */
export function wordOfEachRow(random: Random): number[] {
  return rows.flatMap((row) => definedWordOf(random, row) ?? []);
}

/** Any word at all, any word of a row, or one a bit or two away: most are unallocated. */
export function strayWord(random: Random): number {
  const flip = () => 1 << random.between(10, 31);
  const make = () => {
    if (random.chance(0.3)) return random.word();
    const flipped = random.pick([0, flip(), flip(), flip() ^ flip()]);
    return (anyWordOf(random, random.pick(rows)) ^ flipped) >>> 0;
  };
  return search(make, () => true)!;
}

/** The architecture's top-level groups. */
const isBranchOrSystem = pattern("... 101");
const isFloatOrSimd = pattern(".... 111");

function rowsWhere(test: (word: number) => boolean): Row[] {
  return rows.filter((row) => test(row.bits));
}

const INTEGER = rowsWhere((w) => !isBranchOrSystem(w) && !isFloatOrSimd(w) && !isLoadOrStore(w));
const CONTROL = rowsWhere(isBranchOrSystem);
const MEMORY = rowsWhere(isLoadOrStore);
const FLOAT = rowsWhere(isScalarFloat);
const SIMD = rowsWhere((word) => isFloatOrSimd(word) && !isScalarFloat(word));

/** Each sequence draws its rows from one of these mixtures. */
const THEMES = [
  [INTEGER],
  [INTEGER, INTEGER, INTEGER, CONTROL],
  [INTEGER, INTEGER, MEMORY, CONTROL],
  [FLOAT, FLOAT, FLOAT, INTEGER, CONTROL],
  [SIMD, SIMD, FLOAT, MEMORY],
  [INTEGER, CONTROL, MEMORY, FLOAT, SIMD],
];

/** Points a branch at an instruction of the sequence, most often a later one. */
function aim(random: Random, row: Row, word: number, index: number, length: number): number {
  const offset = row.fields.find((field) => field.width >= 14);
  if (!offset || !isBranchOrSystem(word)) return word;
  const target = random.between(random.chance(0.15) ? 0 : index + 1, length);
  return withField(word, offset.shift, offset.width, target - index);
}

function confineRegisters(random: Random, row: Row, word: number): number {
  for (const { name, shift, width } of row.fields) {
    if (width !== 5 || !/^([dnmast]|t2)$/.test(name)) continue;
    const choices = isLoadOrStore(word) && shift === REGISTER_FIELDS.n
      ? BASE_REGISTERS
      : isLoadOrStore(word) && shift === REGISTER_FIELDS.m
      ? INDEX_REGISTERS
      : WORKING_REGISTERS;
    if ((row.mask >>> shift & 1) === 0) word = withField(word, shift, width, random.pick(choices));
  }
  return word;
}

/** A load-exclusive, and stores of its size: the first succeeds if it has the same address. */
function exclusiveSequence(random: Random): number[] {
  const load = random.pick(MEMORY.filter((row) => isExclusive(row.bits) && row.bits & LOADS));
  const first = search(() => confineRegisters(random, load, anyWordOf(random, load)), isDefined)!;
  const store = () => {
    const status = withField(first & ~LOADS, REGISTER_FIELDS.m, 5, random.pick(INDEX_REGISTERS));
    const word = withField(status, REGISTER_FIELDS.d, 5, random.between(4, 7));
    return random.chance(0.8) ? word : withField(word, REGISTER_FIELDS.n, 5, 21);
  };
  return [first, ...random.chance(0.2) ? [CLREX] : [], store(), store()].map((word) => word >>> 0);
}

export function sequence(random: Random): number[] {
  if (random.chance(0.02)) return exclusiveSequence(random);
  const theme = random.pick(THEMES);
  const length = random.between(2, MAX_SEQUENCE);
  return Array.from({ length }, (_, index) => {
    const make = () => {
      const row = random.pick(random.pick(theme));
      const word = confineRegisters(random, row, anyWordOf(random, row));
      return aim(random, row, word, index, length) >>> 0;
    };
    return search(make, isDefined)!;
  });
}
