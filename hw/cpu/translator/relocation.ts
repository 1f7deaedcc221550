/**
 * A region is written with symbols in the place of all that belongs to one machine: its shortcuts'
 * cells, and its pages' records and serials. So it can be kept for another machine. `relocate` puts
 * the real numbers in.
 */

import type { CodePage } from "../code_cache.ts";
import { PAGE_BITS, PAGE_MASK, Shortcut } from "../layout.ts";
import { markOf } from "../shortcuts.ts";
import { type Body, FIRST_SYMBOL } from "../wasm/function.ts";

/** A region, as it can be put into any machine that has the same instructions around it. */
export interface Relocatable {
  /** Its entry's offset in its page. */
  readonly offset: number;
  readonly body: Body;
  /** By the index in a symbol: how many bytes a page lies from the entry's page. */
  readonly pages: readonly number[];
  /** For each block: its page's index, its offset there, its length, and then its words. */
  readonly blocks: Int32Array;
  /** How many instructions and cells it has. */
  readonly size: number;
  readonly cells: number;
  /** It is of use only while floating point is in its plain state. */
  readonly assumesPlain: boolean;
}

const KIND_SHIFT = 28;
const Kind = { cell: 0, slot: 1, identity: 2 } as const;

/** An offset may be added to the symbol of a cell. This one stands for the cell's mark. */
export const CELL_MARK = Shortcut.size;

/** Kinds of symbol differ in their top bits. Each has an index, and an offset below a page. */
function symbol(kind: number, index: number, offset: number): number {
  return FIRST_SYMBOL | kind << KIND_SHIFT | index << PAGE_BITS | offset;
}

export const cellSymbol = (index: number): number => symbol(Kind.cell, index, 0);

/** An instruction's place in its page's record. */
export const slotSymbol = (page: number, offset: number): number => symbol(Kind.slot, page, offset);

/** A page's serial, XOR the entry's offset. See `IDENTITY_TLB`. */
export const identitySymbol = (page: number): number => symbol(Kind.identity, page, 0);

/** Every symbol takes this many bytes, and so does the number that replaces it. */
const SYMBOL_BYTES = 5;

export function relocate(
  { body, offset: entry }: Relocatable,
  pages: readonly CodePage[],
  cells: readonly number[],
): Body {
  const bytes = body.bytes.slice();
  for (const position of body.symbols) {
    let value = 0;
    for (let at = 0; at < SYMBOL_BYTES; at++) value |= (bytes[position + at]! & 0x7f) << 7 * at;
    const kind = value - FIRST_SYMBOL >> KIND_SHIFT;
    const index = (value & (1 << KIND_SHIFT) - 1) >> PAGE_BITS;
    const offset = value & PAGE_MASK;
    if (kind === Kind.slot) value = pages[index]!.record + offset;
    else if (kind === Kind.identity) value = pages[index]!.serial ^ entry;
    else value = offset === CELL_MARK ? markOf(cells[index]!) : cells[index]! + offset;
    for (let at = 0; at < SYMBOL_BYTES; at++) {
      bytes[position + at] = value >> 7 * at & 0x7f | (at < SYMBOL_BYTES - 1 ? 0x80 : 0);
    }
  }
  return { ...body, bytes };
}
