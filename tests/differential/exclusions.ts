// Where QEMU's user mode is no guide, and why. Nothing here excuses the result of a computation.

import { FPCR_MASK } from "../../hw/cpu/registers.ts";
import {
  type Case,
  CODE_ADDRESS,
  DATA_ADDRESS,
  DATA_SIZE,
  ENTRY_OFFSET,
  FPCR,
  type Outcome,
  PAGE_SIZE,
  PC,
} from "./case.ts";

/** Tests words against a pattern from bit 31 down, where "." is any bit and the rest is free. */
export function pattern(text: string): (word: number) => boolean {
  const bits = text.replaceAll(" ", "").padEnd(32, ".");
  const mask = parseInt(bits.replaceAll("0", "1").replaceAll(".", "0"), 2);
  const value = parseInt(bits.replaceAll(".", "0"), 2);
  return (word) => ((word ^ value) & mask) === 0;
}

const NEVER_RUN = [
  // SVC would make a system call on the host.
  pattern("11010100 000 ................ 000 01"),
  // The identification registers of EL1: QEMU imitates what Linux shows of them.
  pattern("1101010100 1 11 000 0000"),
  // The performance monitor, which QEMU keeps from EL0, and the counters, which tell the time.
  pattern("1101010100 . 11 011 1001"),
  pattern("1101010100 . 11 011 1110"),
];

const isLoadPair = pattern(".. 101 . 0.. 1");
const isLoadExclusivePair = pattern("1. 001000 011");

export function isComparable(word: number): boolean {
  // Loading a pair into one register is unpredictable.
  const isPair = isLoadPair(word) || isLoadExclusivePair(word);
  if (isPair && (word & 31) === (word >> 10 & 31)) return false;
  return !NEVER_RUN.some((matches) => matches(word));
}

export const isLoadOrStore = pattern(".... 1.0");
export const isExclusive = pattern(".. 001000 0");
const isStoreExclusive = pattern(".. 001000 00");
export const isCacheOperation = pattern("1101010100 0 01");
const readsFpcr = pattern("1101010100 1 11 011 0100 0100 000");
const writesFpcr = pattern("1101010100 0 11 011 0100 0100 000");

/** QEMU ignores the top byte of an address, and we do not. */
const untagged = (address: bigint) => BigInt.asIntN(56, address);

/** The size and pair bits of an exclusive access. */
const EXCLUSIVE_SHAPE = 0xc0200000;

/** Whether a store-exclusive succeeds is open if sizes differ, or another access comes between. */
function hasUncertainExclusive(words: readonly number[]): boolean {
  const exclusives = words.filter(isExclusive);
  if (exclusives.every(isStoreExclusive) || !exclusives.some(isStoreExclusive)) return false;
  return exclusives.some((word) => (word ^ exclusives[0]!) & EXCLUSIVE_SHAPE) ||
    words.some((word) => isLoadOrStore(word) && !isExclusive(word) || isCacheOperation(word));
}

/** Whether QEMU can be expected to agree on a case, given how it ended for us. */
export function canJudge({ words }: Case, ours: Outcome): boolean {
  // QEMU keeps the FPCR bits that only AArch32 uses.
  if (words.some(writesFpcr) && words.some(readsFpcr)) return false;
  if (hasUncertainExclusive(words)) return false;
  if (ours.ending !== "abort" && ours.ending !== "misaligned") return true;
  const target = untagged(ours.faultAddress);
  const offset = Number(target) - DATA_ADDRESS;
  if (target !== ours.faultAddress && Math.abs(offset) <= DATA_SIZE + PAGE_SIZE) return false;
  // QEMU checks no address for cache maintenance or for a store-exclusive that will fail, and it
  // blames a fault in DC ZVA on the start of the block.
  const culprit = words[(Number(ours.state.x[PC]) - CODE_ADDRESS - ENTRY_OFFSET) / 4] ?? 0;
  const isDeserved = ours.ending === "misaligned" || offset < 0 || offset >= DATA_SIZE;
  return !(isDeserved && (isStoreExclusive(culprit) || isCacheOperation(culprit)));
}

/** Removes from both outcomes what the architecture leaves open or QEMU reports in its own way. */
export function level(theirs: Outcome, ours: Outcome): void {
  for (const outcome of [theirs, ours]) {
    const { x, status } = outcome.state;
    x[PC] = untagged(x[PC]!);
    status[FPCR]! &= FPCR_MASK;
    // QEMU fetches from a misaligned address before it checks the alignment.
    if (x[PC]! % 4n !== 0n) outcome.ending = "misaligned";
  }
  // An access that runs off the end of the data may be done in part. QEMU's is; ours is not begun.
  const beyond = Number(ours.faultAddress) - (DATA_ADDRESS + DATA_SIZE);
  if (ours.ending === "abort" && beyond === 0) {
    for (const { state, stores } of [theirs, ours]) {
      state.vectors.fill(0);
      stores.clear();
    }
  }
}
