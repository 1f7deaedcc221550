/** Rows that share an encoding, as the groups of the Arm manual do, and differ in some fields. */

import { type Emitter, type Fields, type Row, row } from "../code/mod.ts";

export type Bit = 0 | 1;

/** Makes a row of a group, from the values that it fixes for some of the group's fields. */
export type Group<Pattern extends string> = (
  name: string,
  fixed: Partial<Fields<Pattern>>,
  emit: (e: Emitter, fields: Fields<Pattern>) => void,
) => Row;

export function group<const Pattern extends string>(pattern: Pattern): Group<Pattern> {
  return (name, fixed, emit) => {
    const general = row(name, pattern, emit);
    let { mask, bits } = general;
    for (const { name, shift, width } of general.fields) {
      const value = (fixed as Partial<Record<string, number>>)[name];
      if (value === undefined) continue;
      mask |= (1 << width) - 1 << shift;
      bits |= value << shift;
    }
    return { ...general, mask, bits };
  };
}

/**
 * The lane sizes that an instruction has, as letters of "bhsd": those of its vector form, then
 * after a slash those of its scalar form, if there is one.
 */
export type Sizes = string;

export interface Form {
  /** The instruction's name, marked if this is its scalar form. */
  readonly name: string;
  /** A scalar form has bits 28 and 30 set. */
  readonly fixed: { readonly scalar: Bit; readonly Q?: Bit };
  /**
   * How many bytes of a register the lanes fill. Refuses a size that the form lacks, and a vector
   * with a single lane.
   */
  bytes(e: Emitter, size: number, Q: number): number;
}

export function forms(name: string, sizes: Sizes): Form[] {
  return sizes.split("/").flatMap((letters, scalar): Form[] =>
    letters === "" ? [] : [{
      name: `${name} (${scalar ? "scalar" : "vector"})`,
      fixed: scalar ? { scalar: 1, Q: 1 } : { scalar: 0 },
      bytes(e, size, Q) {
        const letter = "bhsd"[size];
        if (!letter || !letters.includes(letter) || letter === "d" && !Q) e.unallocated();
        return scalar ? 1 << size : 8 << Q;
      },
    }]
  );
}

/** The rows of both signs of an instruction, with "s" or "u" for the "?" in its name. */
export function bothSigns(name: string, make: (name: string, U: Bit) => Row | Row[]): Row[] {
  return [make(name.replace("?", "s"), 0), make(name.replace("?", "u"), 1)].flat();
}
