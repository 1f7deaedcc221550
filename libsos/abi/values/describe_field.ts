// Chooses a field's form: a fixed layout if its schema has one, and else a value that says what it is.

import type { Field } from "../description.ts";
import { describeTypes } from "./describe_types.ts";
import { describeWords, type Notes } from "./describe_words.ts";
import type { Zod } from "./zod.ts";

export interface Described extends Notes {
  field: Field;
}

const known = new WeakMap<Zod, Described>();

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
