// Starting states whose registers hold the values where instructions go wrong.

import { DOUBLE, type Format, HALF, SINGLE } from "../../hw/cpu/float/exact/format.ts";
import { Fpcr, Fpsr } from "../../hw/cpu/float/exact/status.ts";
import {
  CODE_ADDRESS,
  DATA_ADDRESS,
  DATA_SIZE,
  ENTRY_OFFSET,
  FPCR,
  FPSR,
  NZCV,
  PAGE_SIZE,
  PC,
  SP,
  State,
  THREAD_POINTER,
} from "./case.ts";
import { isCacheOperation, isLoadOrStore, pattern } from "./exclusions.ts";
import type { Random } from "./random.ts";

/** Limits, values beside a power of two, shift counts and plain random bits. */
function integer(random: Random, width: number): bigint {
  const nearby = () => BigInt(random.between(-1, 1));
  const choose = () => {
    switch (random.below(9)) {
      case 0:
        return nearby();
      case 1:
        return (1n << BigInt(width - 1)) + nearby();
      case 2:
        return (1n << BigInt(width / 2 - random.below(2))) + nearby();
      case 3:
        return (1n << BigInt(random.below(width))) + nearby();
      case 4:
        return BigInt(random.below(width + 3));
      case 5:
        return random.bits(random.between(1, width));
      default:
        return random.bits(width);
    }
  };
  return BigInt.asUintN(width, random.chance(0.3) ? -choose() : choose());
}

/** Mostly with few bits set or few clear, which makes exact results, ties and carries. */
function fraction(random: Random, format: Format): bigint {
  const width = format.fractionBits;
  switch (random.below(6)) {
    case 0:
      return 0n;
    case 1:
      return integer(random, 64) % format.hidden;
    case 2:
      return format.hidden - 1n - random.bits(2);
    case 3: {
      const kept = random.between(1, width);
      return random.bits(kept) << BigInt(width - kept);
    }
    default:
      return random.bits(width);
  }
}

function withExponent(random: Random, format: Format, exponent: number): bigint {
  const field = Math.max(0, Math.min(2 * format.bias + 1, format.bias + exponent));
  const magnitude = BigInt(field) * format.hidden + fraction(random, format);
  return format.signed(random.chance(0.4), magnitude);
}

/** Zeros, denormals, infinities, NaNs, and the limits of products, integers and other formats. */
function edgeFloat(random: Random, format: Format): bigint {
  const { bias, fractionBits } = format;
  const limit = random.pick([
    bias,
    bias,
    bias + 1,
    bias >> 1,
    fractionBits,
    0,
    15,
    24,
    31,
    63,
    127,
  ]);
  const exponent = random.chance(0.1)
    ? random.between(-bias, bias)
    : random.pick([limit, -limit]) + random.pick([0, 0, 0, 1, -1, 2, -2]);
  return withExponent(random, format, exponent);
}

/** What programs usually compute with, and what the host's instructions handle. */
function ordinaryFloat(random: Random, format: Format): bigint {
  return random.chance(0.05) ? 0n : withExponent(random, format, random.between(-4, 12));
}

/** So few significant bits that sums and products are exact. */
function shortFloat(random: Random, format: Format): bigint {
  const bits = ordinaryFloat(random, format);
  return bits - bits % (format.hidden >> 3n);
}

interface LaneKind {
  width: number;
  make(random: Random): bigint;
}

function floatLanes(format: Format): LaneKind[] {
  const mixed = (random: Random) =>
    (random.chance(0.2) ? edgeFloat : ordinaryFloat)(random, format);
  return [edgeFloat, edgeFloat, ordinaryFloat, shortFloat, mixed].map((make) => ({
    width: format.width,
    make: (random) => make(random, format),
  }));
}

const INTEGER_LANES: LaneKind[] = [8, 16, 32, 64].map((width) => ({
  width,
  make: (random) => integer(random, width),
}));
const FLOAT_LANES = [floatLanes(SINGLE), floatLanes(DOUBLE)];
const ALL_LANES = [...INTEGER_LANES, ...FLOAT_LANES.flat(), floatLanes(HALF)[0]!];

/** Bits 22 and 23 give the lane size of most instructions; the other choices cover the rest. */
function laneKindFor(random: Random, word: number): LaneKind {
  const size = (word >>> 22) & 3;
  if (random.chance(0.3)) return INTEGER_LANES[size]!;
  return random.pick(random.chance(0.55) ? FLOAT_LANES[size & 1]! : ALL_LANES);
}

function fillVector(random: Random, state: State, register: number, kind: LaneKind): void {
  const halves = new BigUint64Array(state.vectors.buffer, state.vectors.byteOffset);
  for (let half = 2 * register; half < 2 * register + 2; half++) {
    let bits = 0n;
    for (let filled = 0; filled < 64; filled += kind.width) {
      bits |= kind.make(random) << BigInt(filled);
    }
    halves[half] = bits;
  }
}

/** Sets up a product that cancels its addend, or that just underflows or overflows, or just not. */
function aimProduct(random: Random, state: State, word: number, format: Format): void {
  const { buffer, byteOffset } = state.vectors;
  const Floats = format === DOUBLE ? Float64Array : Float32Array;
  const [d, n, a, m] = registersNamedBy(word).map((register) =>
    new Floats(buffer as ArrayBuffer, byteOffset + 16 * register, 128 / format.width)
  );
  const addend = isScalarFloat(word) ? a! : d!;
  if (random.chance(0.5)) {
    const sign = random.pick([1, -1]);
    addend.set(n!.map((factor, lane) => sign * factor * m![lane]!));
  } else {
    const halfOfLimit = 2 ** random.pick([-format.bias, -format.bias, format.bias]);
    m!.set(n!.map((factor) => halfOfLimit / (factor / 2)));
    if (random.chance(0.5)) addend.fill(0);
  }
}

/** An address in the data pages, often just before a page's end or just after its start. */
function pointer(random: Random): bigint {
  const offset = random.chance(0.3)
    ? random.pick([0, PAGE_SIZE, PAGE_SIZE, DATA_SIZE]) + random.between(-64, 16)
    : random.below(DATA_SIZE);
  return BigInt(DATA_ADDRESS + (random.chance(0.5) ? offset & -16 : offset));
}

/** Where an instruction's register numbers can be: Rd, Rn, Ra and Rm. */
export const REGISTER_FIELDS = { d: 0, n: 5, a: 10, m: 16 } as const;

export const isScalarFloat = pattern(".0. 1111");

export function registersNamedBy(word: number): number[] {
  const [d, n, a, m] = Object.values(REGISTER_FIELDS).map((shift) => (word >>> shift) & 31);
  // An instruction by element may take the top bit of Rm as part of the lane's index.
  return [d!, n!, a!, m!, m! & 15];
}

function randomModes(random: Random, state: State): void {
  const modes = Fpcr.rounding | Fpcr.flushToZero | Fpcr.defaultNaN | Fpcr.alternativeHalf;
  const flags = Object.values(Fpsr).reduce<number>((all, flag) => all | flag, 0);
  state.status[NZCV] = random.below(16) << 28;
  state.status[FPCR] = random.pick([0, 0, 0, Fpcr.flushToZero, random.word(), random.word()]) &
    modes;
  state.status[FPSR] = random.pick([0, 0, Fpsr.inexact, Fpsr.inexact, random.word()]) & flags;
}

export function randomState(random: Random, words: readonly number[]): State {
  const state = new State();
  const all = new Uint32Array(state.bytes.buffer);
  for (let index = 0; index < all.length; index++) all[index] = random.word();
  randomModes(random, state);

  const kind = laneKindFor(random, random.pick(words));
  const named = [...new Set(words.flatMap(registersNamedBy))];
  for (const register of named) {
    state.x[register] = random.chance(0.25)
      ? (random.bits(32) << 32n) | integer(random, 32)
      : integer(random, 64);
    fillVector(random, state, register, random.chance(0.9) ? kind : random.pick(ALL_LANES));
  }
  if (random.chance(0.15)) {
    // Operands that are equal or nearly so: for comparisons, and for sums that cancel.
    const from = random.pick(named), to = random.pick(named);
    state.x[to] = state.x[from]!;
    state.vectors.copyWithin(16 * to, 16 * from, 16 * from + 16);
    state.vectors[16 * to]! ^= random.below(2);
  }
  if (words.length === 1 && kind.width >= 32 && random.chance(0.15)) {
    aimProduct(random, state, words[0]!, kind.width === 64 ? DOUBLE : SINGLE);
  }
  const accesses = words.filter(isLoadOrStore);
  for (const word of accesses) {
    if (random.chance(0.7)) {
      state.x[(word >>> REGISTER_FIELDS.m) & 31] = BigInt(random.between(-40, 80));
    }
  }
  for (const word of accesses) state.x[(word >>> REGISTER_FIELDS.n) & 31] = pointer(random);
  for (const word of words.filter(isCacheOperation)) {
    if (random.chance(0.8)) state.x[word & 31] = pointer(random);
  }

  state.x[SP]! &= ~15n;
  state.x[PC] = BigInt(CODE_ADDRESS + ENTRY_OFFSET);
  state.x[THREAD_POINTER] = random.bits(64);
  return state;
}
