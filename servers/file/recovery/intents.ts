// A restart rolls the journal back to its last commit, but it cannot roll back a host folder. So just
// before a call makes such a change, it stores an *intent*, which counts at once. When the call is
// delivered again and finds both its own intent and the change, it knows that it made the change.

import type { Pair } from "./journal.ts";

export const INTENT_BYTES = 1 << 16;
const Slot = { serial: 0, first: 1, second: 2, step: 3, words: 4 } as const;
/** The word before the slots counts them out, in a circle. */
const FIRST_SLOT = 1;

export class Intents {
  readonly #slots: Float64Array;
  /** Where the intents from before the restart are, by serial, oldest first. */
  readonly #intents: Map<number, number[]>;
  /** The same, by their first number. */
  readonly #intentsAbout: Map<number, number[]>;

  constructor(memory: Uint8Array) {
    const slots = this.#slots = new Float64Array(
      memory.buffer,
      memory.byteOffset,
      INTENT_BYTES / 8,
    );
    const count = Math.min(slots[0]!, this.#slotCount);
    const places = Array.from(
      { length: count },
      (_, index) => this.#slotAt(slots[0]! - count + index),
    );
    this.#intents = Map.groupBy(places, (at) => slots[at + Slot.serial]!);
    this.#intentsAbout = Map.groupBy(places, (at) => slots[at + Slot.first]!);
  }

  intend(serial: number, first: number, second: number, step: number): void {
    const slots = this.#slots;
    const at = this.#slotAt(slots[0]!++);
    slots[at + Slot.serial] = serial;
    slots[at + Slot.first] = first;
    slots[at + Slot.second] = second;
    slots[at + Slot.step] = step;
  }

  /** What this call last intended, for one of its steps, before the restart. */
  intentOf(serial: number, step: number): Pair | undefined {
    const slots = this.#slots;
    const at = this.#intents.get(serial)
      ?.findLast((at) => slots[at + Slot.serial] === serial && slots[at + Slot.step] === step);
    return at === undefined ? undefined : [slots[at + Slot.first]!, slots[at + Slot.second]!];
  }

  /** Voids the old intents about `subject` whose second number is at least `from`. */
  withdraw(subject: number, from: number): void {
    const places = this.#intentsAbout.get(subject);
    if (!places) return;
    this.#intentsAbout.delete(subject);
    const slots = this.#slots;
    for (const at of places) {
      if (slots[at + Slot.first] === subject && slots[at + Slot.second]! >= from) {
        slots[at + Slot.serial] = -1;
      }
    }
  }

  get #slotCount(): number {
    return Math.floor((this.#slots.length - FIRST_SLOT) / Slot.words);
  }

  #slotAt(count: number): number {
    return FIRST_SLOT + count % this.#slotCount * Slot.words;
  }
}
