/**
 * Keeps the two banks of the TLB true for guests.
 *
 * An entry leads straight from a guest's virtual address to RAM, through both stages. The virtual
 * processors of a guest share their entries, so every invalidation acts as a broadcast one. The
 * architecture lets a TLB drop any entry at any time, and whatever is rare here drops them all.
 */

import type { Engine } from "../engine.ts";
import { System } from "../layout.ts";
import type { TranslationBuffer } from "../tlb.ts";
import { PrivilegedBank } from "./privileged_bank.ts";

/** What a translation depends on, besides the tables themselves. */
export interface Regime {
  /** Stage 2: the root and the ASID of one of the kernel's address spaces. */
  hostRoot: number;
  hostAsid: number;
  /** SCTLR_EL1's bits that bear on translation, and the two halves of TCR_EL1. */
  control: number;
  tcrLow: number;
  tcrHigh: number;
  /** The guest-physical addresses in TTBR0_EL1 and TTBR1_EL1, and the ASID in use. */
  lowerRoot: number;
  upperRoot: number;
  asid: number;
}

export function emptyRegime(): Regime {
  const stage1 = { control: 0, tcrLow: 0, tcrHigh: 0, lowerRoot: 0, upperRoot: 0, asid: 0 };
  return { hostRoot: 0, hostAsid: 0, ...stage1 };
}

/** Sets a guest's ASIDs apart from those of every core. */
const GUEST_TAG = 1 << 29;
const ASID_MASK = 0xffff;
const MAX_BLOCKS = 4096;
/** The logarithms of the sizes of blocks. */
const BLOCK_BITS = [21, 30];
/** Bit 55 of an address, in its high half. It chooses the upper table. */
export const UPPER = 1 << 23;

/** Blocks far apart may share a key. That only drops more. */
function blockKey(high: number, low: number, bits: number): number {
  return (high << 32 - bits | low >>> bits) << 1 | Number(bits === BLOCK_BITS[0]);
}

export class GuestTlb {
  readonly #words: Int32Array;
  readonly #user: TranslationBuffer;
  readonly #privileged: PrivilegedBank;
  /** The regime that the entries are for. */
  readonly #held = emptyRegime();
  /** The blocks that entries have come from. To invalidate one page of a block drops all of it. */
  readonly #blocks = new Set<number>();
  /** EL0 has used a global page or the upper half, which Linux never lets it do. */
  #userHasGlobals = false;

  constructor({ words, tlb, banks }: Engine) {
    this.#words = words;
    this.#user = tlb;
    banks.push(this.#privileged = new PrivilegedBank(words));
    tlb.onInvalidate = (tag) => {
      if (tag < GUEST_TAG && (tag & ASID_MASK) === this.#held.hostAsid) this.invalidateAll();
    };
  }

  /** Makes a regime the present one. */
  select(regime: Regime): void {
    const held = this.#held;
    const sameGlobals = held.hostRoot === regime.hostRoot && held.hostAsid === regime.hostAsid &&
      held.control === regime.control && held.tcrLow === regime.tcrLow &&
      held.tcrHigh === regime.tcrHigh && held.upperRoot === regime.upperRoot;
    if (!sameGlobals) {
      this.invalidateAll();
      Object.assign(held, regime);
    } else if (held.lowerRoot !== regime.lowerRoot || held.asid !== regime.asid) {
      this.#privileged.dropLocal();
      held.lowerRoot = regime.lowerRoot;
      held.asid = regime.asid;
    }
    // Linux goes through two other address spaces at each switch, and its own threads need none.
    const isStale = this.#user.root !== held.lowerRoot ||
      this.#user.asid !== (GUEST_TAG | held.asid);
    this.#words[System.userBankIsStale / 4] = Number(isStale);
  }

  loadUserBank(): void {
    if (this.#words[System.userBankIsStale / 4] === 0) return;
    this.#words[System.userBankIsStale / 4] = 0;
    this.#user.switchTo(this.#held.lowerRoot, GUEST_TAG | this.#held.asid);
  }

  /** Notes a page that may be about to be added. It lies in a page or block of 2^`bits` bytes. */
  note(high: number, low: number, level: number, bits: number, isGlobal: boolean): void {
    if (bits >= BLOCK_BITS[0]!) {
      if (this.#blocks.size === MAX_BLOCKS) this.invalidateAll();
      this.#blocks.add(blockKey(high, low, bits));
    }
    const isUpper = (high & UPPER) !== 0;
    if (level === 0) this.#userHasGlobals ||= isGlobal || isUpper;
    else if (!isGlobal || !isUpper) this.#privileged.noteLocal(low);
  }

  /** `TLBI VMALLE1`. */
  invalidateAll(): void {
    this.#privileged.dropLocal();
    this.#privileged.empty();
    this.#user.invalidateAll();
    this.#blocks.clear();
    this.#userHasGlobals = false;
  }

  /** `TLBI ASIDE1`. */
  invalidateAsid(asid: number): void {
    this.#privileged.dropLocal();
    this.#user.invalidateAsid(GUEST_TAG | asid);
  }

  /** `TLBI VAE1`, or with no ASID `TLBI VAAE1`. */
  invalidatePage(high: number, low: number, asid: number | undefined): void {
    const inBlock = BLOCK_BITS.some((bits) => this.#blocks.has(blockKey(high, low, bits)));
    if (high & UPPER) {
      if (inBlock) return this.invalidateAll();
      this.#privileged.dropPage(low);
      if (this.#userHasGlobals) this.#user.invalidateAll();
      return;
    }
    this.#privileged.dropLocal();
    if (asid === undefined || this.#userHasGlobals) this.#user.invalidateAll();
    else if (inBlock) this.#user.invalidateAsid(GUEST_TAG | asid);
    else this.#user.invalidatePage(GUEST_TAG | asid, low);
  }
}
