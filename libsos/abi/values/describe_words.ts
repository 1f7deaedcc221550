// Describes a schema that has a fixed layout in words: the kind of field that C can use too.

import { MAX_LONG_MESSAGE_BYTES, MAX_WORDS } from "../buffer.ts";
import type { Field, Fields } from "../description.ts";
import type { Bounds } from "./types.ts";
import { checksOf, type Definition, definitionOf, type Zod } from "./zod.ts";

/** How deeply the fields of a fixed layout may lie in each other. */
export const MAX_FIELD_DEPTH = 8;

export function isFieldName(name: string): boolean {
  return /^[A-Za-z_$][\w$]*$/.test(name) && name !== "__proto__";
}

export interface Notes {
  /** The receiver must run the schema: it has a refinement, a pattern, a default or a transform. */
  hasCode: boolean;
}

/** Undefined if the schema has no fixed layout. */
export function describeWords(schema: Zod, notes: Notes, depth = 0): Field | undefined {
  if (depth > MAX_FIELD_DEPTH) return undefined;
  const definition = definitionOf(schema);
  const field = layoutOf(schema, definition, notes, depth);
  return field && definition.coerce ? { ...field, coerce: true } : field;
}

function layoutOf(
  schema: Zod,
  definition: Definition,
  notes: Notes,
  depth: number,
): Field | undefined {
  if (definition.field) {
    notes.hasCode ||= (definition.checks?.length ?? 0) > 0;
    return definition.field;
  }
  const checks = checksOf(definition);
  const bounds = checks.bounds as Bounds;
  const isBounded = Object.keys(bounds).length > 0;
  const counted = (limit: number): { min: number; max: number } => ({
    min: Math.max(Math.ceil(bounds.min ?? 0), 0),
    max: Math.min(Math.floor(bounds.max ?? limit), limit),
  });
  notes.hasCode ||= checks.hasCode;
  switch (definition.type) {
    case "number":
      return checks.isInteger ? integerWithin(bounds) : { kind: "float", ...bounds };
    case "bigint": {
      const { checks: all = [] } = definition;
      const isPlain = all.every(({ _zod }) => _zod.def.check === "bigint_format");
      return isPlain ? { kind: "bigint", signed: checks.format !== "uint64" } : undefined;
    }
    case "string":
      return { kind: "string", ...counted(MAX_LONG_MESSAGE_BYTES) };
    case "array": {
      const element = describeWords(definition.element, notes, depth + 1);
      // Elements that take no words would let a short message stand for a vast array.
      const limit = element && isEmpty(element) ? MAX_WORDS : MAX_LONG_MESSAGE_BYTES / 8;
      return element && { kind: "array", element, ...counted(limit) };
    }
  }
  notes.hasCode ||= isBounded;
  switch (definition.type) {
    case "boolean":
      return { kind: "boolean" };
    case "enum": {
      const values = Object.values(definition.entries);
      const areNames = values.every((value) => typeof value === "string");
      return areNames ? { kind: "enum", values } : undefined;
    }
    case "object":
      return objectOf(definition, notes, depth);
    case "optional":
    case "default":
    case "prefault": {
      if (schema._zod.traits.has("$ZodExactOptional")) return undefined;
      notes.hasCode ||= definition.type !== "optional";
      const inner = describeWords(definition.innerType, notes, depth + 1);
      return inner && { kind: "optional", inner };
    }
    case "readonly":
      notes.hasCode = true;
      return describeWords(definition.innerType, notes, depth);
    case "pipe":
      notes.hasCode = true;
      // Words cannot tell an absent key from one that is undefined, and a transform can.
      return schema._zod.optin ? undefined : describeWords(definition.in, notes, depth);
    default:
      return undefined;
  }
}

function integerWithin({ min, max, above = -Infinity, below = Infinity }: Bounds): Field {
  return {
    kind: "integer",
    min: Math.max(Math.ceil(min!), Math.floor(above) + 1),
    max: Math.min(Math.floor(max!), Math.ceil(below) - 1),
  };
}

function isEmpty(field: Field): boolean {
  return field.kind === "object" && Object.values(field.fields).every(isEmpty);
}

function objectOf({ shape, catchall }: Definition, notes: Notes, depth: number): Field | undefined {
  if (catchall && definitionOf(catchall).type !== "never") return undefined;
  const fields: Fields = {};
  for (const [name, member] of Object.entries(shape)) {
    const field = isFieldName(name) && describeWords(member, notes, depth + 1);
    if (!field) return undefined;
    fields[name] = field;
  }
  return catchall ? { kind: "object", fields, strict: true } : { kind: "object", fields };
}
