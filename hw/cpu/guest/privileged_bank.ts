/** EL1's bank of the TLB. It keeps a guest kernel's pages across every switch of address space. */

import { Access } from "../../mmu.ts";
import { IDENTITY_TLB, PAGE_BITS } from "../layout.ts";
import { BASE, TlbBank } from "../tlb_bank.ts";

const SEVERAL = -1;
const MAX_LOCAL_PAGES = 4096;

export class PrivilegedBank extends TlbBank {
  /**
   * For each page of the memory, the entry that may let it be written or executed. A kernel touches
   * most of its RAM, so a search of the log for each new page of code would be too slow.
   */
  readonly #entryFor: Int32Array;
  /** The pages that belong to the present address space, by the low half of their address. */
  readonly #local: number[] = [];

  constructor(words: Int32Array) {
    super(words, 1);
    this.#entryFor = new Int32Array(words.byteLength / 2 ** PAGE_BITS);
  }

  override fill(access: Access, high: number, low: number, place: number): void {
    if (access !== Access.read) {
      const entry = this.entryOf(access, low);
      const other = this.#entryFor[place >>> PAGE_BITS]!;
      const isAlias = other === SEVERAL || other !== entry && this.#leadsTo(other, place);
      this.#entryFor[place >>> PAGE_BITS] = isAlias ? SEVERAL : entry;
    }
    super.fill(access, high, low, place);
  }

  override invalidatePlace(place: number): void {
    const entry = this.#entryFor[place >>> PAGE_BITS]!;
    this.#entryFor[place >>> PAGE_BITS] = 0;
    if (entry === SEVERAL) return super.invalidatePlace(place);
    this.shortcuts.empty();
    if (!this.#leadsTo(entry, place)) return;
    this.clear(entry);
    const inCodeTable = entry - this.entryOf(Access.execute, 0);
    if (inCodeTable >= 0) this.clear(this.entryOf(IDENTITY_TLB, 0) + inCodeTable);
  }

  /** Notes a page that is about to be added, and that `dropLocal` must drop. */
  noteLocal(low: number): void {
    if (this.#local.length === MAX_LOCAL_PAGES) this.dropLocal();
    this.#local.push(low);
  }

  dropLocal(): void {
    while (this.#local.length > 0) this.dropPage(this.#local.pop()!);
  }

  #leadsTo(entry: number, place: number): boolean {
    return entry !== 0 && this.words[entry + BASE] === (place | 0);
  }
}
