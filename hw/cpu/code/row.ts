/** A row of the decode table: a bit pattern, and what the words that match it do. */

import type { Emitter } from "./emitter.ts";
import type { Words } from "./value.ts";

type FieldName<Token> = Token extends `${"0" | "1"}${string}` ? never
  : Token extends `${infer Name}:${string}` ? Name
  : Token;

/** The named fields of a pattern, as unsigned numbers. */
export type Fields<Pattern extends string> = Readonly<
  Record<FieldName<Words<Pattern>> & string, number>
>;

export interface Field {
  readonly name: string;
  readonly shift: number;
  readonly width: number;
}

export interface Row {
  readonly name: string;
  /** A word matches if `(word & mask) === bits`. Both are signed 32-bit numbers. */
  readonly mask: number;
  readonly bits: number;
  readonly fields: readonly Field[];
  /** The field of that name, which a row that branches must have, and use for nothing else. */
  readonly displacement: Field | undefined;
  readonly emit: (e: Emitter, fields: Record<string, number>) => void;
  /** Takes the fields from a word. It is made when it is first needed. */
  extract: ((word: number) => Record<string, number>) | undefined;
}

/**
 * Makes a row. The pattern runs from bit 31 to bit 0, in tokens separated by single spaces: fixed
 * bits, `name:width`, or `name` for one bit. A name used twice joins its parts, high part first.
 * Where several rows match a word, the one with the most fixed bits has it.
 *
 * ```ts ignore
 * row("udiv", "1 0011010110 m:5 000010 n:5 d:5", (e, { m, n, d }) => { ... });
 * ```
 */
export function row<const Pattern extends string>(
  name: string,
  pattern: Pattern,
  emit: (e: Emitter, fields: Fields<Pattern>) => void,
): Row;
export function row(name: string, pattern: string, emit: Row["emit"]): Row {
  const fields: Field[] = [];
  let [mask, bits, shift] = [0, 0, 32];
  for (const token of pattern.split(" ")) {
    if (token[0] === "0" || token[0] === "1") {
      shift -= token.length;
      mask |= (2 ** token.length - 1) << shift;
      bits |= parseInt(token, 2) << shift;
    } else {
      const colon = token.indexOf(":");
      const width = colon < 0 ? 1 : Number(token.slice(colon + 1));
      shift -= width;
      fields.push({ name: colon < 0 ? token : token.slice(0, colon), shift, width });
    }
  }
  if (shift !== 0) throw new Error(`the pattern of ${name} has ${32 - shift} bits, not 32`);
  const displacement = fields.find((field) => field.name === "displacement");
  return { name, mask, bits, fields, displacement, emit, extract: undefined };
}

/** The fields of a word that matches the row. */
export function fieldsOf(row: Row, word: number): Record<string, number> {
  return (row.extract ??= extractor(row.fields))(word);
}

/** An object literal is several times faster than a loop that adds properties by name. */
function extractor(fields: readonly Field[]): (word: number) => Record<string, number> {
  const parts = new Map<string, string>();
  for (const { name, shift, width } of fields) {
    const above = parts.has(name) ? `(${parts.get(name)}) << ${width} | ` : "";
    parts.set(name, `${above}word >>> ${shift} & ${2 ** width - 1}`);
  }
  const properties = [...parts].map(([name, part]) => `"${name}": ${part}`);
  return new Function("word", `return { ${properties} };`) as (
    word: number,
  ) => Record<string, number>;
}

/** A field of `width` bits as a signed number. */
export function signed(field: number, width: number): number {
  return field << 32 - width >> 32 - width;
}
