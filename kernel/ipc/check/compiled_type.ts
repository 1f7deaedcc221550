// A table of types, made ready for checking: indexes become references, and lists become maps.
//
// Every type is an instance of one class, whatever its kind, which keeps the checker's code fast.

import { type Bounds, literalOf, type Type } from "../../../libsos/abi/values/types.ts";

/** At most how many bytes of UTF-8 one of a string's UTF-16 units takes. */
const BYTES_PER_UNIT = 3;

export interface CompiledMember {
  name: string;
  type: CompiledType;
  /** Its place among the required members, or -1. */
  required: number;
}

export class CompiledType {
  kind: Type["kind"] = "any";
  bounds: Bounds = uniformBounds({});
  bigBounds: Bounds<bigint> = {};
  /** A tuple's items, a map's key and value, the options of a union, or a wrapper's inner type. */
  parts: CompiledType[] = [];
  /** For the items after `parts`, or for the keys that `members` lacks. Undefined if none may be. */
  rest: CompiledType | undefined;
  /** For the other keys of a record. */
  key: CompiledType | undefined;
  members: Map<string, CompiledMember> | undefined;
  required: string[] = [];
  /** A literal's values, or the type that each tag of a tagged union chooses. */
  choices: Map<unknown, CompiledType> | undefined;
  tagKey = "";
  /** No text of more bytes is among its members or choices, so none need be decoded. */
  longest = 0;
  /** Its choices, for people. */
  expected = "";
}

export const ANY: CompiledType = new CompiledType();
ANY.rest = ANY;

/** Bounds that all have the same shape, for the same reason. */
export function uniformBounds({ min, max, above, below }: Bounds): Bounds {
  return { min, max, above, below };
}

/** Returns the first type of the table. */
export function compileTypes(table: Type[]): CompiledType {
  const all = table.map(() => new CompiledType());
  table.forEach((type, index) => fill(all[index]!, type, (other) => all[other]!));
  return all[0]!;
}

function fill(made: CompiledType, type: Type, at: (index: number) => CompiledType): void {
  made.kind = type.kind;
  switch (type.kind) {
    case "any":
      made.rest = ANY;
      return;
    case "boolean":
      return;
    case "bigint":
      for (const name of ["min", "max", "above", "below"] as const) {
        if (type[name] !== undefined) made.bigBounds[name] = literalOf(type[name]) as bigint;
      }
      return;
    case "literal":
      return fillChoices(made, type.values.map((text) => [text, ANY]));
    case "tagged":
      made.tagKey = type.key;
      return fillChoices(made, type.cases.map((each) => [each.value, at(each.type)]));
    case "optional":
    case "nullable":
    case "lazy":
      made.parts = [at(type.inner)];
      return;
    case "union":
    case "intersection":
      made.parts = type.options.map(at);
      return;
    case "object":
      made.members = new Map();
      for (const { name, type: index, required } of type.members) {
        const place = required ? made.required.push(name) - 1 : -1;
        made.members.set(name, { name, type: at(index), required: place });
        made.longest = Math.max(made.longest, name.length * BYTES_PER_UNIT);
      }
      if (type.rest !== "strict") made.rest = type.rest === "strip" ? ANY : at(type.rest);
      if (type.key !== undefined) made.key = at(type.key);
      return;
    case "map":
      made.parts = [at(type.key), at(type.value)];
      break;
    case "array":
    case "set":
      made.parts = type.items.map(at);
      made.rest = type.rest === undefined ? ANY : at(type.rest);
  }
  made.bounds = uniformBounds(type);
}

function fillChoices(made: CompiledType, choices: [string, CompiledType][]): void {
  made.choices = new Map();
  for (const [text, type] of choices) {
    const value = literalOf(text);
    // Two options may both allow their tag to be absent. Then the receiver decides.
    made.choices.set(value, made.choices.has(value) ? ANY : type);
    made.longest = Math.max(made.longest, text.length * BYTES_PER_UNIT);
  }
  const shown = choices.slice(0, 10).map(([text]) => text.slice(0, 40)).join(", ");
  if (choices.length < 2) made.expected = shown || "nothing";
  else made.expected = `one of ${shown}${choices.length > 10 ? "..." : ""}`;
}
