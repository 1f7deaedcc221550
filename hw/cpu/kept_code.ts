/**
 * What the processor keeps from one boot to the next: the interpreter's routines, and the regions of
 * each page of code. Profiles are not kept. Translating the places that had come near to being hot
 * made python3's later runs slower by a third, since V8 must compile each region at every boot.
 *
 * A page is filed under the hash of its contents. That is only a hint: the translator uses a kept
 * region only where it finds every word that the region was made from.
 */

import { Helper } from "./code/helper.ts";
import { Table } from "./code/memory.ts";
import { Operator } from "./code/value.ts";
import type { CodePage } from "./code_cache.ts";
import type { KeptRoutines, RoutineStore } from "./interpreter/routines.ts";
import { Cell, cellOf, HEAT_MASK, State } from "./layout.ts";
import type { Relocatable } from "./translator/relocation.ts";

/** Values by key. It may lose any of them, but it gives back only what was put. */
export interface CodeStore {
  get(key: string): unknown;
  put(key: string, value: unknown): void;
}

/**
 * Opens the store of this very version of hw/cpu. `numbering` must be part of that version too: it
 * tells the numbers that were given out as the modules loaded, in whatever order that was.
 */
export type OpenCodeStore = (numbering: string) => CodeStore;

export interface Keeping {
  readonly open: OpenCodeStore;
  /** Whether regions are kept too. They change the translator's counts, as routines do not. */
  readonly regions: boolean;
}

interface KeptPage {
  /** By offset. */
  readonly regions: Map<number, Relocatable>;
  bytes: number;
  hasNewRegions: boolean;
}

/**
 * The arrivals that make a place hot if it has a kept region. Compiling that region is not worth it
 * for a program that hardly uses it.
 */
const KEPT_HOTNESS = 300;

/** The bytes of regions that one machine holds on to, for one page and for all. */
const MAX_PAGE_BYTES = 256 << 10;
const MAX_HELD_BYTES = 64 << 20;
/** Every boot that runs A64 code reads all the routines. With more than this, they start afresh. */
const MAX_ROUTINE_BYTES = 8 << 20;
/** Fewer new routines than this take less time to decode again than to write. */
const MIN_NEW_ROUTINES = 100;
/** The list of stored pages spares a look for each of the others. It holds the latest so many. */
const MAX_LISTED_PAGES = 1 << 14;
const ROUTINES = "routines";
const LIST = "pages";

function numbering(): string {
  return JSON.stringify([
    Operator.all.map(({ code }) => code),
    Helper.all.map(({ run }) => `${run}`),
    Table.all.map(({ bytes }) => bytes.toHex()),
  ]);
}

const keyOf = ({ hash }: CodePage): string => (hash >>> 0).toString(16);

export class KeptCode {
  readonly #store: CodeStore;
  readonly #pages = new Map<CodePage, KeptPage>();
  #heldBytes = 0;
  #listed: Set<number> | undefined;

  /** `routines` must be empty. */
  constructor(
    open: OpenCodeStore,
    private readonly words: Int32Array,
    private readonly routines: RoutineStore,
  ) {
    this.#store = open(numbering());
    const kept = this.#store.get(ROUTINES) as KeptRoutines | undefined;
    if (kept) routines.restore(kept);
  }

  /** Reads what is kept of a page that is new to this machine. */
  load(page: CodePage): void {
    if (this.#heldBytes > MAX_HELD_BYTES) return;
    const isListed = (this.#listed ??= this.#readList()).has(page.hash);
    const stored = isListed ? this.#store.get(keyOf(page)) as Relocatable[] | undefined : undefined;
    const kept: KeptPage = { regions: new Map(), bytes: 0, hasNewRegions: false };
    this.#pages.set(page, kept);
    for (const region of stored ?? []) {
      this.#hold(kept, region);
      this.heat(page.record + region.offset);
    }
  }

  /** Makes a place hot after `KEPT_HOTNESS` more arrivals. */
  heat(slot: number): void {
    const { words } = this;
    const at = cellOf(slot) + Cell.heat >> 2;
    words[at] = words[at]! & ~HEAT_MASK | Math.max(0, words[State.hotness / 4]! - KEPT_HOTNESS);
  }

  regionsOf(page: CodePage): ReadonlyMap<number, Relocatable> | undefined {
    return this.#pages.get(page)?.regions;
  }

  /** Takes a new region, in the place of any other with the same entry. */
  add(page: CodePage, region: Relocatable): void {
    const kept = this.#pages.get(page);
    if (!kept || kept.bytes > MAX_PAGE_BYTES || this.#heldBytes > MAX_HELD_BYTES) return;
    this.#hold(kept, region);
    kept.hasNewRegions = true;
  }

  drop(page: CodePage): void {
    this.#heldBytes -= this.#pages.get(page)?.bytes ?? 0;
    this.#pages.delete(page);
  }

  /** Writes whatever this boot has added. */
  save(): void {
    if (this.routines.made >= MIN_NEW_ROUTINES) {
      const isSmall = this.routines.bytes <= MAX_ROUTINE_BYTES;
      this.#store.put(ROUTINES, isSmall ? this.routines.toKeep() : undefined);
    }
    const written: number[] = [];
    for (const [page, kept] of this.#pages) {
      // A page that has been stored to no longer has the contents that it is filed under.
      if (!kept.hasNewRegions || page.stores > 0) continue;
      this.#store.put(keyOf(page), [...kept.regions.values()]);
      written.push(page.hash);
    }
    if (written.length === 0) return;
    // Another machine may have added to the list since this one read it.
    const others = this.#readList().difference(new Set(written));
    this.#store.put(LIST, Int32Array.from([...others, ...written].slice(-MAX_LISTED_PAGES)));
  }

  #readList(): Set<number> {
    return new Set(this.#store.get(LIST) as Int32Array | undefined);
  }

  #hold(kept: KeptPage, region: Relocatable): void {
    const replaced = kept.regions.get(region.offset);
    const change = region.body.bytes.length - (replaced?.body.bytes.length ?? 0);
    kept.regions.set(region.offset, region);
    kept.bytes += change;
    this.#heldBytes += change;
  }
}
