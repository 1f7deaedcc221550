// Chooses a field's form: a fixed layout if its schema has one, and else a value that says what it is.

import type { Field } from "../description.ts";
import { describeTypes } from "./describe_types.ts";
import { describeWords, type Notes } from "./describe_words.ts";
import { definitionOf, type Zod } from "./zod.ts";

export interface Described extends Notes {
  field: Field;
}

const known = new WeakMap<Zod, Described>();

/** A quick look that clears most fields, so that a program describes only the methods it uses. */
export function surelyCrosses(schema: Zod): boolean {
  const { type, field, checks, innerType, element } = definitionOf(schema);
  if (checks?.some(({ _zod }) => _zod.def.fn)) return false;
  if (type === "optional" || type === "array") return surelyCrosses(innerType ?? element);
  return field !== undefined || type === "number" || type === "string" || type === "boolean" ||
    type === "enum" || type === "bigint";
}

export function describeField(schema: Zod): Described {
  let described = known.get(schema);
  if (described) return described;
  const notes = { hasCode: false };
  const field = describeWords(schema, notes);
  described = field ? { field, ...notes } : {
    field: { kind: "value", types: describeTypes(schema, schema._zod.optin !== undefined) },
    hasCode: true,
  };
  known.set(schema, described);
  return described;
}
