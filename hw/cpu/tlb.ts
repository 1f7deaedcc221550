/**
 * EL0's bank of the TLB.
 *
 * It holds one address space at a time, so that a look-up needs no ASID. At a switch, the entries of
 * a small working set are put aside under their ASID, and later brought back. Each core tags its
 * ASIDs, so its entries are its own.
 */

import { Access, type TlbMaintenance } from "../mmu.ts";
import { BASE, TAG_HIGH, TAG_LOW, TlbBank } from "./tlb_bank.ts";

/** The most entries that are put aside at a switch, and the most spaces that have some. */
const MAX_SAVED = 512;
const MAX_SAVED_SPACES = 64;

/** Entries put aside: for each, its index in the memory's words, then its three words. */
interface Saved {
  root: number;
  count: number;
  readonly entries: Int32Array;
}

export class TranslationBuffer extends TlbBank implements TlbMaintenance {
  /** The address space that it holds. */
  root = -1;
  asid = -1;
  /** Told of each ASID that is invalidated, since a guest's translations may rest on it. */
  onInvalidate: ((asid: number) => void) | undefined;
  readonly #saved = new Map<number, Saved>();

  constructor(words: Int32Array) {
    super(words, 0);
  }

  switchTo(root: number, asid: number): void {
    this.#save();
    this.empty();
    this.root = root;
    this.asid = asid;
    const saved = this.#saved.get(asid);
    if (saved?.root !== root) return;
    const { entries, count } = saved;
    for (let at = 0; at < 4 * count; at += 4) {
      this.set(entries[at]!, entries[at + 2]!, entries[at + 1]!, entries[at + 3]!);
    }
  }

  invalidatePage(asid: number, address: number): void {
    if (asid !== this.asid) return this.invalidateAsid(asid);
    this.dropPage(address | 0);
    this.onInvalidate?.(asid);
  }

  invalidateAsid(asid: number): void {
    if (asid === this.asid) this.empty();
    const saved = this.#saved.get(asid);
    if (saved) saved.count = 0;
    this.onInvalidate?.(asid);
  }

  invalidateAll(): void {
    this.empty();
    for (const saved of this.#saved.values()) saved.count = 0;
  }

  /** Drops the entries that let a place be written or executed, in every address space. */
  override invalidatePlace(place: number): void {
    super.invalidatePlace(place);
    const first = this.entryOf(Access.write, 0);
    for (const saved of this.#saved.values()) {
      const { entries } = saved;
      for (let at = 0; at < 4 * saved.count; at += 4) {
        if (entries[at + 3] === (place | 0) && entries[at]! >= first) saved.count = 0;
      }
    }
  }

  #save(): void {
    let saved = this.#saved.get(this.asid);
    if (!saved) {
      saved = this.#spare();
      this.#saved.set(this.asid, saved);
    }
    const { words } = this;
    const { entries } = saved;
    let count = 0;
    for (let index = this.count > MAX_SAVED ? -1 : this.count - 1; index >= 0; index--) {
      const entry = this.filled[index]!;
      if (words[entry + BASE] === 0) continue;
      entries[4 * count] = entry;
      entries[4 * count + 1] = words[entry + TAG_LOW]!;
      entries[4 * count + 2] = words[entry + TAG_HIGH]!;
      entries[4 * count++ + 3] = words[entry + BASE]!;
    }
    saved.root = this.root;
    saved.count = count;
  }

  /** Room for one more space's entries: new, or that of the space that came first. */
  #spare(): Saved {
    if (this.#saved.size < MAX_SAVED_SPACES) {
      return { root: -1, count: 0, entries: new Int32Array(4 * MAX_SAVED) };
    }
    const [asid, oldest] = this.#saved.entries().next().value!;
    this.#saved.delete(asid);
    return oldest;
  }
}
