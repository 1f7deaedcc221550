/**
 * The memory management unit: ARMv8 stage 1 translation for EL0, with four levels, 48-bit addresses
 * and 4 KiB pages. The access flag is managed by software, and every mapping belongs to an ASID.
 */

import { PAGE_BITS, PAGE_SIZE } from "./cpu/layout.ts";
import type { Ram } from "./ram.ts";

export const Access = { read: 0, write: 1, execute: 2 } as const;
export type Access = typeof Access[keyof typeof Access];

/** Fault status codes, as in DFSC and IFSC. The level is added to the first three. */
export const FaultStatus = {
  translation: 0x04,
  accessFlag: 0x08,
  permission: 0x0c,
  /** The page is outside RAM. */
  external: 0x10,
  /** A table is outside RAM; the level is added. */
  externalOnWalk: 0x14,
  alignment: 0x21,
} as const;

/** Bits in the low half of a descriptor. */
const Low = { valid: 1, table: 2, user: 1 << 6, readOnly: 1 << 7, accessed: 1 << 10 } as const;

/** Bits in the high half: the rest of the address, UXN, and a table's limits on all below it. */
const High = {
  address: 0xffff,
  executeNever: 1 << 22,
  tableExecuteNever: 1 << 28,
  tableNoUser: 1 << 29,
  tableReadOnly: 1 << 30,
} as const;

const ADDRESS_LIMIT = 2 ** 48;
const LAST_LEVEL = 3;
const INDEX_BITS = 9;
const INDEX_MASK = (1 << INDEX_BITS) - 1;

/**
 * Translates an address with EL0's rights and no TLB, as `AT` does. Gives the physical address, or
 * minus the fault status code.
 */
export function walk(ram: Ram, root: number, address: number, access: number): number {
  if (!(address >= 0 && address < ADDRESS_LIMIT)) return -FaultStatus.translation;
  const words = ram.words;
  const top = address / 2 ** 30 | 0;
  const bottom = address >>> 0;
  let table = root;
  let limits = 0;
  for (let level = 0;; level++) {
    if (table >= ram.size) return -(FaultStatus.externalOnWalk + level);
    const shift = PAGE_BITS + INDEX_BITS * (LAST_LEVEL - level);
    const index = (level < 2 ? top >>> shift - 30 : bottom >>> shift) & INDEX_MASK;
    const low = words[(table >>> 2) + 2 * index]!;
    const high = words[(table >>> 2) + 2 * index + 1]!;
    const isBlock = !(low & Low.table);
    if (!(low & Low.valid) || isBlock && (level === 0 || level === LAST_LEVEL)) {
      return -(FaultStatus.translation + level);
    }
    const output = (high & High.address) * 2 ** 32 + ((low & -PAGE_SIZE) >>> 0);
    if (!isBlock && level < LAST_LEVEL) {
      limits |= high;
      table = output;
      continue;
    }
    if (!(low & Low.accessed)) return -(FaultStatus.accessFlag + level);
    if (!permits(low, high, limits, access)) return -(FaultStatus.permission + level);
    const offsetMask = (1 << shift) - 1;
    const physical = output - (output & offsetMask) + (bottom & offsetMask);
    return physical < ram.size ? physical : -FaultStatus.external;
  }
}

function permits(low: number, high: number, limits: number, access: number): boolean {
  if (access === Access.execute) {
    return !(high & High.executeNever || limits & High.tableExecuteNever);
  }
  if (!(low & Low.user) || limits & High.tableNoUser) return false;
  return access === Access.read || !(low & Low.readOnly || limits & High.tableReadOnly);
}

/** What an MMU needs of the TLB behind it. */
export interface TlbMaintenance {
  invalidatePage(asid: number, address: number): void;
  invalidateAsid(asid: number): void;
  invalidateAll(): void;
}

/** One core's translation registers and TLB instructions. */
export class Mmu implements TlbMaintenance {
  /** The two fields of TTBR0_EL1. */
  root = 0;
  asid = 0;

  constructor(private readonly tlb: TlbMaintenance, private readonly core: number) {}

  /** What this core's entries for an ASID are kept under. No other core can use or drop them. */
  tag(asid: number): number {
    return this.core << 16 | asid;
  }

  /** Writes TTBR0_EL1. ASIDs have 16 bits. */
  setRoot(root: number, asid: number): void {
    this.root = root;
    this.asid = asid;
  }

  /** `TLBI VAE1`, for one 4 KiB page. */
  invalidatePage(asid: number, address: number): void {
    this.tlb.invalidatePage(this.tag(asid), address);
  }

  /** `TLBI ASIDE1`. */
  invalidateAsid(asid: number): void {
    this.tlb.invalidateAsid(this.tag(asid));
  }

  /** `TLBI VMALLE1`. */
  invalidateAll(): void {
    this.tlb.invalidateAll();
  }
}
