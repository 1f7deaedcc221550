/**
 * The slow side of the processor's accesses to memory: TLB misses, faults, accesses that cross a
 * page, stores to code, and watchpoints.
 *
 * An access is checked whole before any of it happens. If it cannot be given a run of RAM, it is
 * given the bounce buffer, and a store is copied from there when its instruction completes.
 */

import { Access, FaultStatus, walk } from "../mmu.ts";
import type { Ram } from "../ram.ts";
import type { CodeCache, CodePage } from "./code_cache.ts";
import { AccessBits, MissResult } from "./interpreter/steps.ts";
import {
  INSTRUCTION_SIZE,
  PAGE_BITS,
  PAGE_MASK,
  PAGE_SIZE,
  RAM_START,
  Register,
  State,
  Stop,
  System,
} from "./layout.ts";
import { Abort, ExceptionClass, syndrome } from "./syndrome.ts";
import type { TranslationBuffer } from "./tlb.ts";
import type { TlbBank } from "./tlb_bank.ts";

/** A range of virtual addresses at which an access takes a watchpoint exception, and is not made. */
export interface Watchpoint {
  readonly address: number;
  readonly length: number;
  readonly read: boolean;
  readonly write: boolean;
}

export const NO_WATCHPOINTS: readonly Watchpoint[] = [];

/** What stands in for the MMU while a guest runs. */
export interface GuestMemory {
  /** The physical address, or a negative number. The guest's processor keeps the fault's details. */
  translate(access: Access, high: number, low: number, level: number): number;
  /** After a translation has failed: whether the access is to use the bounce buffer even so. */
  servesAccess(description: number): boolean;
}

/** The top byte of a data address is ignored, as under Linux. */
const UNTAGGED_HIGH = 0x00ff_ffff;

export class MemoryPort {
  /** The address of the last fault. */
  faultAddress = 0;
  watchpoints = NO_WATCHPOINTS;
  guest: GuestMemory | undefined;
  /** Once this is set, the TLB takes no data, so that it is told of every access. */
  onAccess: ((place: number, writes: boolean) => void) | undefined;
  /** Whether an access that only missed the TLB starts again, so that a region can make it. */
  retries = false;
  misses = 0;
  readonly #bytes: Uint8Array;
  /** Where the two parts of the pending store go, and the sizes of the first and of the whole. */
  #first = 0;
  #second = 0;
  #firstSize = 0;
  #size = 0;

  constructor(
    private readonly ram: Ram,
    private readonly words: Int32Array,
    private readonly tlb: TranslationBuffer,
    private readonly banks: readonly TlbBank[],
    private readonly code: CodeCache,
  ) {
    this.#bytes = new Uint8Array(words.buffer);
  }

  /** The present exception level. */
  get level(): number {
    return this.words[System.bank / 4] === 0 ? 0 : 1;
  }

  /** The page that is mapped for execution at a sign-extended address, if it has been executed. */
  pageAt(address: number, level: number): CodePage | undefined {
    const physical = this.#walkToCode(Math.floor(address / 2 ** 32), address | 0, level);
    return physical < 0 ? undefined : this.code.attachedTo(physical >>> PAGE_BITS, level);
  }

  /** Puts the page of the pc in the TLB. False if that took an exception. */
  fetch(): boolean {
    const low = this.words[Register.pc / 4]!;
    const high = this.words[Register.pc / 4 + 1]!;
    const address = join(high, low);
    if (low & INSTRUCTION_SIZE - 1) return this.#abort(ExceptionClass.pcAlignment, 0, address);
    const { level } = this;
    const physical = this.#walkToCode(high, low, level);
    if (physical < 0) return this.#abort(ExceptionClass.instructionAbort, -physical, address);
    this.misses++;
    const { record, serial } = this.code.pageIn(physical >>> PAGE_BITS, level);
    this.banks[level]!.fillCode(high, low, record, serial);
    return true;
  }

  /** The place for the access at `State.missedAddress`, or a `MissResult`. */
  miss(description: number): number {
    const low = this.words[State.missedAddress / 4]!;
    const high = this.words[State.missedAddress / 4 + 1]!;
    const size = description & AccessBits.size;
    const address = join(high & UNTAGGED_HIGH, low);
    if (description & AccessBits.aligned && low & size - 1) {
      return this.#dataAbort(FaultStatus.alignment, description, address);
    }
    const access = description & AccessBits.write ? Access.write : Access.read;
    const misses = this.misses;
    const firstSize = Math.min(size, PAGE_SIZE - (low & PAGE_MASK));
    const level = description & AccessBits.unprivileged ? 0 : this.level;
    const first = this.#translate(access, high, low, level);
    if (first < 0 && this.guest?.servesAccess(description)) return State.bounce;
    if (first < 0) return this.#dataAbort(-first, description, address);
    let second = first + firstSize;
    if (firstSize < size) {
      const next = low + firstSize | 0;
      second = this.#translate(access, next === 0 ? high + 1 | 0 : high, next, level);
      if (second < 0) return this.#dataAbort(-second, description, address + firstSize);
    }
    if (this.watchpoints.length > 0 && this.#isWatched(description, address)) {
      return MissResult.fault;
    }
    if (this.retries && this.misses !== misses) return MissResult.retry;
    this.onAccess?.(first, access === Access.write);

    const { holdsCode } = this.ram;
    const isPlain = access === Access.read || !holdsCode[first - RAM_START >>> PAGE_BITS];
    if (firstSize === size && isPlain) return first | 0;
    this.#copy(State.bounce, first, firstSize);
    this.#copy(State.bounce + firstSize, second, size - firstSize);
    if (access === Access.write) {
      this.words[State.pendingStore / 4] = 1;
      this.#first = first;
      this.#second = second;
      this.#firstSize = firstSize;
      this.#size = size;
    }
    return State.bounce;
  }

  /** Copies the pending store from the bounce buffer to RAM. */
  finishStore(): void {
    this.words[State.pendingStore / 4] = 0;
    this.#store(this.#first, State.bounce, this.#firstSize);
    this.#store(this.#second, State.bounce + this.#firstSize, this.#size - this.#firstSize);
  }

  #store(to: number, from: number, size: number): void {
    this.#copy(to, from, size);
    const physical = to - RAM_START;
    if (size > 0 && this.ram.holdsCode[physical >>> PAGE_BITS]) this.code.stored(physical, size);
  }

  #copy(to: number, from: number, size: number): void {
    const bytes = this.#bytes;
    for (let index = 0; index < size; index++) bytes[to + index] = bytes[from + index]!;
  }

  #walkToCode(high: number, low: number, level: number): number {
    if (this.guest) return this.guest.translate(Access.execute, high, low, level);
    return walk(this.ram, this.tlb.root, join(high, low), Access.execute);
  }

  /** The place of an address in the memory, or minus the fault status. Fills the TLB if it may. */
  #translate(access: Access, high: number, low: number, level: number): number {
    const offset = low & PAGE_MASK;
    const bank = this.banks[level]!;
    const known = bank.find(access, high, low);
    if (known) return known + offset;
    const start = join(high & UNTAGGED_HIGH, low - offset);
    const physical = this.guest
      ? this.guest.translate(access, high, low, level)
      : walk(this.ram, this.tlb.root, start, access);
    if (physical < 0) return physical;
    const frame = physical >>> PAGE_BITS;
    const place = RAM_START + frame * PAGE_SIZE;
    const isCode = access === Access.write && this.ram.holdsCode[frame];
    const isWatched = this.watchpoints.length > 0 && this.#watchpointIn(start, PAGE_SIZE);
    if (!isCode && !isWatched && !this.onAccess) {
      this.misses++;
      bank.fill(access, high, low, place);
      if (access === Access.write) {
        this.code.writable[frame]! |= 1 << level;
        bank.fill(Access.read, high, low, place);
      }
    }
    return place + offset;
  }

  #watchpointIn(start: number, size: number, kind?: "read" | "write"): Watchpoint | undefined {
    return this.watchpoints.find((watched) =>
      (!kind || watched[kind]) && start < watched.address + watched.length &&
      watched.address < start + size
    );
  }

  /** Takes a watchpoint exception if the access calls for one. */
  #isWatched(description: number, address: number): boolean {
    const writes = description & AccessBits.write;
    const hit = this.#watchpointIn(
      address,
      description & AccessBits.size,
      writes ? "write" : "read",
    );
    if (!hit || description & AccessBits.maintenance) return false;
    const details = Abort.debugEvent | (writes ? Abort.write : 0);
    this.#abort(ExceptionClass.watchpoint, details, Math.max(address, hit.address));
    return true;
  }

  #dataAbort(status: number, description: number, address: number): number {
    if (description & AccessBits.write) status |= Abort.write;
    if (description & AccessBits.maintenance) status |= Abort.cacheMaintenance;
    this.#abort(ExceptionClass.dataAbort, status, address);
    return MissResult.fault;
  }

  #abort(exceptionClass: number, details: number, address: number): false {
    this.words[State.stop / 4] = Stop.exception;
    this.words[State.syndrome / 4] = syndrome(exceptionClass, details);
    this.faultAddress = address;
    return false;
  }
}

function join(high: number, low: number): number {
  return (high >>> 0) * 2 ** 32 + (low >>> 0);
}
