/**
 * A virtual processor's MMU. Stage 1 is ARMv8.0's for EL1 and EL0, with 4 KiB pages. Stage 2 is one
 * of the kernel's address spaces, walked as for any thread, so a guest reaches only what is mapped
 * there. Its page tables are read through stage 2 too.
 */

import { Access, FaultStatus, walk } from "../../mmu.ts";
import type { Ram } from "../../ram.ts";
import { AccessBits } from "../interpreter/steps.ts";
import { PAGE_BITS, PAGE_MASK, PAGE_SIZE, State } from "../layout.ts";
import type { GuestMemory } from "../memory_port.ts";
import { emptyRegime, type GuestTlb, type Regime, UPPER } from "./guest_tlb.ts";

/** Bits of SCTLR_EL1. */
export const Control = { mmu: 1, writeIsExecuteNever: 1 << 19 } as const;

/** Fields of TCR_EL1. Those for the upper table are 16 bits above these, or 1 in the high half. */
const TcrLow = { sizeMask: 0x3f, disable: 1 << 7 } as const;
const IGNORE_TOP_BYTE = 1 << 5;

/** Bits in the low half of a descriptor. */
const Low = {
  valid: 1,
  table: 2,
  user: 1 << 6,
  readOnly: 1 << 7,
  accessed: 1 << 10,
  notGlobal: 1 << 11,
} as const;

/** Bits in the high half. A table's limit all that is below it. */
const High = {
  address: 0xffff,
  privilegedExecuteNever: 1 << 21,
  userExecuteNever: 1 << 22,
  tablePrivilegedExecuteNever: 1 << 27,
  tableUserExecuteNever: 1 << 28,
  tableNoUser: 1 << 29,
  tableReadOnly: 1 << 30,
} as const;

const PHYSICAL_LIMIT = 2 ** 40;
const [MIN_ADDRESS_BITS, MAX_ADDRESS_BITS] = [25, 48];
const LAST_LEVEL = 3;
const INDEX_BITS = 9;
/** The fault status of an output address that is too large. The level is added. */
const ADDRESS_SIZE_FAULT = 0;
const FAILED = -1;

/** Why the last translation failed. */
export class Fault {
  /** The virtual address. */
  high = 0;
  low = 0;
  /** For a fault in stage 2, this is the status of the external abort that it may become. */
  status = 0;
  /** The guest-physical address that stage 2 lacks, or -1 if the fault is in stage 1. */
  address = -1;
  /** The access's description, if it was that of a load or store and of its first page. */
  description = 0;
}

export class GuestMmu implements GuestMemory {
  readonly regime: Regime = emptyRegime();
  readonly fault: Fault = new Fault();
  /** While this is set, an access to that guest-physical address finds `value` there. */
  device: { address: number; value: bigint } | undefined;
  /** The low half of the descriptor that the last walk ended at, and the size that it maps. */
  descriptor = 0;
  #bits = PAGE_BITS;
  readonly #state: DataView;

  constructor(private readonly ram: Ram, private readonly tlb: GuestTlb) {
    this.#state = new DataView(ram.memory.buffer);
  }

  translate(access: Access, high: number, low: number, level: number): number {
    // The processor clears a tag from the pc when this fails, so that code has one address.
    if (access === Access.execute && high !== this.untagged(high)) {
      return this.#fail(high, low, FaultStatus.translation);
    }
    const address = this.stage1(access, high, low, level);
    if (address < 0) return FAILED;
    const physical = walk(this.ram, this.regime.hostRoot, address, access);
    if (physical < 0) return this.#fail(high, low, FaultStatus.external, address);
    if (this.regime.control & Control.mmu) {
      this.tlb.note(
        this.untagged(high),
        low,
        level,
        this.#bits,
        !(this.descriptor & Low.notGlobal),
      );
    }
    return physical;
  }

  servesAccess(description: number): boolean {
    const { fault, device } = this;
    if (fault.status !== FaultStatus.external) return false;
    // No cache holds what is not memory.
    if (description & AccessBits.maintenance) return true;
    fault.description = description;
    if (device?.address !== fault.address) return false;
    this.#state.setBigUint64(State.bounce, device.value, true);
    return true;
  }

  /** What the last access to `device` left there. */
  get stored(): bigint {
    return this.#state.getBigUint64(State.bounce, true);
  }

  /** The high half of an address, with bit 55 copied over the top byte if that is ignored. */
  untagged(high: number): number {
    const ignored = this.regime.tcrHigh & IGNORE_TOP_BYTE << (high & UPPER ? 1 : 0);
    return ignored ? high << 8 >> 8 : high;
  }

  /** The guest-physical address, or a negative number. */
  stage1(access: Access, high: number, low: number, level: number): number {
    const { regime, ram, ram: { words } } = this;
    const top = this.untagged(high);
    if (!(regime.control & Control.mmu)) {
      this.descriptor = 0;
      const address = (top >>> 0) * 2 ** 32 + (low >>> 0);
      return address < PHYSICAL_LIMIT ? address : this.#fail(high, low, ADDRESS_SIZE_FAULT);
    }

    const isUpper = (high & UPPER) !== 0;
    const fields = isUpper ? regime.tcrLow >> 16 : regime.tcrLow;
    const size = 64 - (fields & TcrLow.sizeMask);
    let bits = Math.max(MIN_ADDRESS_BITS, Math.min(size, MAX_ADDRESS_BITS));
    // The number of its page, counted from the start of its table's range.
    const pages = 2 ** (bits - PAGE_BITS);
    let page = top * 2 ** (32 - PAGE_BITS) + (low >>> PAGE_BITS) + (isUpper ? pages : 0);
    if (fields & TcrLow.disable || page < 0 || page >= pages) {
      return this.#fail(high, low, FaultStatus.translation);
    }

    let depth = LAST_LEVEL - ((bits - PAGE_BITS - 1) / INDEX_BITS | 0);
    let table = isUpper ? regime.upperRoot : regime.lowerRoot;
    if (table >= PHYSICAL_LIMIT) return this.#fail(high, low, ADDRESS_SIZE_FAULT);
    for (let limits = 0;; depth++) {
      bits = PAGE_BITS + INDEX_BITS * (LAST_LEVEL - depth);
      const span = 1 << bits - PAGE_BITS;
      const index = Math.floor(page / span);
      page -= index * span;
      // The root of a small range is aligned only to its own size, so the sum can leave its page.
      const entry = (table + 8 * index) % PHYSICAL_LIMIT;
      const physical = walk(ram, regime.hostRoot, entry, Access.read);
      if (physical < 0) return this.#fail(high, low, FaultStatus.externalOnWalk + depth, entry);
      const lower = words[physical >>> 2]!;
      const upper = words[(physical >>> 2) + 1]!;
      const isBlock = !(lower & Low.table);
      if (!(lower & Low.valid) || isBlock && (depth === 0 || depth === LAST_LEVEL)) {
        return this.#fail(high, low, FaultStatus.translation + depth);
      }
      const isLeaf = isBlock || depth === LAST_LEVEL;
      const alignment = isLeaf ? 1 << bits : PAGE_SIZE;
      table = (upper & High.address) * 2 ** 32 + ((lower & -alignment) >>> 0);
      if (table >= PHYSICAL_LIMIT) return this.#fail(high, low, ADDRESS_SIZE_FAULT + depth);
      if (!isLeaf) {
        limits |= upper;
        continue;
      }
      if (!(lower & Low.accessed)) return this.#fail(high, low, FaultStatus.accessFlag + depth);
      if (!this.#permits(lower, upper, limits, access, level)) {
        return this.#fail(high, low, FaultStatus.permission + depth);
      }
      this.descriptor = lower;
      this.#bits = bits;
      return table + page * PAGE_SIZE + (low & PAGE_MASK);
    }
  }

  #permits(low: number, high: number, limits: number, access: Access, level: number): boolean {
    const isUsers = low & Low.user && !(limits & High.tableNoUser);
    const reaches = Boolean(level === 1 || isUsers);
    const isWritable = reaches && !(low & Low.readOnly || limits & High.tableReadOnly);
    if (access !== Access.execute) return access === Access.read ? reaches : isWritable;
    if (isWritable && this.regime.control & Control.writeIsExecuteNever) return false;
    if (level === 0) return !(high & High.userExecuteNever || limits & High.tableUserExecuteNever);
    // EL1 never executes what EL0 can write.
    return !(high & High.privilegedExecuteNever || limits & High.tablePrivilegedExecuteNever ||
      isUsers && isWritable);
  }

  #fail(high: number, low: number, status: number, address = -1): number {
    const { fault } = this;
    fault.high = high;
    fault.low = low;
    fault.status = status;
    fault.address = address;
    fault.description = 0;
    return FAILED;
  }
}
