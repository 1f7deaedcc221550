// The type of a field that has no fixed layout, such as a union, a record or a tree, as plain data.
//
// A field's types form a table, and name each other by their index in it, so a type can be
// recursive. The first is the field's own. A type holds what zod says of data, and leaves out what
// zod says with code. So it may accept a value that the schema refuses, but never the reverse.

/** `min` and `max` include their value. `above` and `below` do not. */
export interface Bounds<Limit = number> {
  min?: Limit;
  max?: Limit;
  above?: Limit;
  below?: Limit;
}

export interface Member {
  name: string;
  type: number;
  required: boolean;
}

export interface ObjectType {
  kind: "object";
  members: Member[];
  /** The type of any other key's value, or what becomes of such a key. */
  rest: number | "strip" | "strict";
  /** A record must be a plain object. This is the type of its other keys. */
  key?: number;
}

export type Type =
  | { kind: "any" | "boolean" }
  /** Each value is written by `literalText`. */
  | { kind: "literal"; values: string[] }
  /** The bounds of a date are on its time, and those of a string on its code points. */
  | { kind: "number" | "integer" | "date" | "string" | "bytes" } & Bounds
  | { kind: "bigint" } & Bounds<string>
  /** An array has only a `rest`. A tuple has `items`, and may have a `rest`. */
  | { kind: "array" | "set"; items: number[]; rest?: number } & Bounds
  | { kind: "map"; key: number; value: number } & Bounds
  | ObjectType
  | { kind: "optional" | "nullable" | "lazy"; inner: number }
  | { kind: "union" | "intersection"; options: number[] }
  /** A union in which the literal under `key` chooses the type. */
  | { kind: "tagged"; key: string; cases: { value: string; type: number }[] };

/** How many types one field may have. */
export const MAX_TYPES = 2000;

/** A primitive value as it is written in JavaScript, since JSON has no bigint and no undefined. */
export function literalText(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  return typeof value === "bigint" ? `${value}n` : String(value);
}

/** Undoes `literalText`. It throws a `SyntaxError` on any other text. */
export function literalOf(text: string): unknown {
  if (text === "undefined") return undefined;
  if (/^(NaN|-?Infinity)$/.test(text)) return Number(text);
  return /^-?\d{1,5000}n$/.test(text) ? BigInt(text.slice(0, -1)) : JSON.parse(text);
}
