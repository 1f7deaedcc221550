/**
 * Shortcuts: cells at fixed addresses, in each of which one place in a region keeps its last
 * look-up. A hit needs no index, and so none of the bounds checks that Deno's V8 makes inline.
 *
 * They are copies of what the TLB and the code records said, so all are emptied whenever either
 * takes something back. A region marks a cell's group as it fills it, which keeps that cheap.
 */

import { Shortcut } from "./layout.ts";

const GROUP_WORDS = Shortcut.group * Shortcut.size / 4;

/** The address of the byte that marks a cell's group as in use. */
export function markOf(cell: number): number {
  return Shortcut.marks + Math.floor((cell - Shortcut.start) / Shortcut.size / Shortcut.group);
}

export class Shortcuts {
  readonly #free: number[] = [];
  /** The numbers of its first cell, and of the first that has never been used. */
  readonly #first: number;
  #unused: number;

  /** The cells of the regions of one exception level. */
  constructor(private readonly words: Int32Array, level: number) {
    this.#first = this.#unused = level * Shortcut.count;
  }

  get available(): number {
    return this.#free.length + this.#first + Shortcut.count - this.#unused;
  }

  /** The address of a cell. One must be available. */
  take(): number {
    return this.#free.pop() ?? Shortcut.start + Shortcut.size * this.#unused++;
  }

  /** Gives cells back. No region that has them may run again. */
  release(cells: readonly number[]): void {
    for (const cell of cells) this.#free.push(cell);
  }

  empty(): void {
    const { words } = this;
    const end = this.#unused / Shortcut.group;
    for (let group = this.#first / Shortcut.group; group < end; group += 4) {
      const marks = Shortcut.marks + group >> 2;
      if (words[marks] === 0) continue;
      for (let byte = 0; byte < 4; byte++) {
        const first = Shortcut.start / 4 + (group + byte) * GROUP_WORDS;
        if (words[marks]! >> 8 * byte & 1) words.fill(0, first, first + GROUP_WORDS);
      }
      words[marks] = 0;
    }
  }
}
