// Describes any zod schema of data as a table of types, and refuses one that is not of data.
//
// Where the verdict depends on code, the type is the wider one, and the receiver has the last word.

import { BINARY_CLASSES } from "./format.ts";
import { type Bounds, literalText, MAX_TYPES, type Type } from "./types.ts";
import { CannotCross, checksOf, type Definition, definitionOf, within, type Zod } from "./zod.ts";

const ANY: Type = { kind: "any" };
const CLASSES: unknown[] = [...BINARY_CLASSES, Date, Map, Set, Array, Object];
/** Unless they coerce, these give every value back as it came, and refuse undefined. */
const PRIMITIVES = ["string", "number", "boolean", "bigint", "enum"];

const CURES: Record<string, string> = {
  function: "send a capability to an endpoint, or data that says what to do",
  promise: "send the value that it gives",
  symbol: "use a string or an enum",
  file: "send its bytes",
};

/** With `mayBeAbsent`, the first type also accepts undefined. */
export function describeTypes(schema: Zod, mayBeAbsent: boolean): Type[] {
  const table = new Table();
  if (mayBeAbsent) table.add(() => ({ kind: "optional", inner: table.indexOf(schema) }));
  else table.indexOf(schema);
  return table.types;
}

function literal(values: Iterable<unknown>): Type {
  return { kind: "literal", values: [...values].map(literalText) };
}

function isPrimitive(schema: Zod): boolean {
  const { type, coerce } = definitionOf(schema);
  return PRIMITIVES.includes(type) && !coerce;
}

class Table {
  readonly types: Type[] = [];
  readonly #indexes = new Map<Zod, number>();

  /** The place is taken before `make` runs, so that what it makes can refer to it. */
  add(make: (index: number) => Type): number {
    const index = this.types.push(ANY) - 1;
    if (index === MAX_TYPES) throw new CannotCross(`it has more than ${MAX_TYPES} types`);
    this.types[index] = make(index);
    return index;
  }

  indexOf(schema: Zod): number {
    return this.#indexes.get(schema) ?? this.add((index) => {
      this.#indexes.set(schema, index);
      return this.#typeOf(schema);
    });
  }

  #typeOf(schema: Zod): Type {
    const definition = definitionOf(schema);
    const { type, field } = definition;
    if (field?.kind === "bytes") return { kind: "bytes", max: field.max };
    if (field) {
      throw new CannotCross(
        `a ${field.kind} needs a fixed layout, which this field lacks; give it a field of its own`,
      );
    }
    const checks = checksOf(definition);
    const bounds = checks.bounds as Bounds;
    if (definition.coerce) return ANY;
    switch (type) {
      case "any":
      case "unknown":
      case "transform":
        return ANY;
      case "catch":
      case "success":
        this.indexOf(definition.innerType);
        return ANY;
      case "custom":
        return instanceOf(schema._zod.bag.Class as { name: string } | undefined);
      case "boolean":
        return { kind: type };
      case "number":
        return { kind: checks.isInteger ? "integer" : "number", ...bounds };
      case "bigint": {
        const texts = Object.entries(bounds).map(([name, limit]) => [name, literalText(limit)]);
        return { kind: type, ...Object.fromEntries(texts) };
      }
      case "string":
      case "date":
        return { kind: type, ...bounds };
      case "template_literal":
        return { kind: "string" };
      case "never":
        return literal([]);
      case "void":
        return literal([undefined]);
      case "nan":
        return literal([NaN]);
      case "undefined":
      case "null":
      case "literal":
      case "enum":
        return literal(schema._zod.values!);
      case "array":
        return { kind: type, items: [], rest: this.indexOf(definition.element), ...bounds };
      case "tuple":
        return this.#tuple(definition);
      case "set": {
        const { valueType } = definition;
        const rest = this.indexOf(valueType);
        return { kind: type, items: [], rest, ...sizeBounds(valueType, bounds) };
      }
      case "map": {
        const { keyType, valueType } = definition;
        const [key, value] = [this.indexOf(keyType), this.indexOf(valueType)];
        return { kind: type, key, value, ...sizeBounds(keyType, bounds) };
      }
      case "object":
        return this.#object(definition);
      case "record":
        return this.#record(definition);
      case "union":
        return this.#union(definition);
      case "intersection":
        return {
          kind: type,
          options: [this.indexOf(definition.left), this.indexOf(definition.right)],
        };
      case "optional":
      case "default":
      case "prefault": {
        const isExact = schema._zod.traits.has("$ZodExactOptional");
        return { kind: isExact ? "lazy" : "optional", inner: this.indexOf(definition.innerType) };
      }
      case "nullable":
        return { kind: type, inner: this.indexOf(definition.innerType) };
      case "readonly":
      case "nonoptional":
        return { kind: "lazy", inner: this.indexOf(definition.innerType) };
      case "pipe":
        return { kind: "lazy", inner: this.indexOf(definition.in) };
      case "lazy":
        return { kind: type, inner: this.indexOf(definition.getter()) };
      default:
        throw new CannotCross(
          `a message cannot hold a ${type}${type in CURES ? `; ${CURES[type]}` : ""}`,
        );
    }
  }

  #tuple({ items, rest }: Definition): Type {
    const indexes = items.map((item) => this.indexOf(item));
    if (!rest) {
      const min = items.findLastIndex(({ _zod }) => _zod.optin === undefined) + 1;
      return { kind: "array", items: indexes, min, max: items.length };
    }
    // With a rest, zod takes a missing item for undefined, which only some types refuse.
    const min = items.findLastIndex(isPrimitive) + 1;
    return { kind: "array", items: indexes, rest: this.indexOf(rest), min };
  }

  #object({ shape, catchall }: Definition): Type {
    const members = Object.entries(shape).map(([name, member]) => ({
      name,
      type: within(name, () => this.indexOf(member)),
      required: member._zod.optin === undefined,
    }));
    if (!catchall) return { kind: "object", members, rest: "strip" };
    const isStrict = definitionOf(catchall).type === "never";
    return { kind: "object", members, rest: isStrict ? "strict" : this.indexOf(catchall) };
  }

  #record({ keyType, valueType, mode, partial }: Definition): Type {
    const [named, type] = [this.indexOf(keyType), this.indexOf(valueType)];
    const any = (): number => this.add(() => ANY);
    // A loose record lets a key that does not match through, with whatever it holds.
    if (mode === "loose") return { kind: "object", members: [], rest: any(), key: any() };
    const names = [...keyType._zod.values ?? []];
    if (names.length > 0 && names.every((name) => typeof name === "string")) {
      const required = !partial && isPrimitive(valueType);
      const members = names.map((name) => ({ name, type, required }));
      return { kind: "object", members, rest: "strict", key: named };
    }
    // A key arrives as a string, even if its schema is of numbers.
    const key = definitionOf(keyType).type === "string" ? named : any();
    return { kind: "object", members: [], rest: type, key };
  }

  #union({ options, discriminator: key, unionFallback }: Definition): Type {
    const indexes = options.map((option) => this.indexOf(option));
    if (key !== undefined && !unionFallback) {
      const cases = options.flatMap(({ _zod }, index) =>
        [..._zod.propValues?.[key] ?? []]
          .map((value) => ({ value: literalText(value), type: indexes[index]! }))
      );
      return { kind: "tagged", key, cases };
    }
    const types = indexes.map((index) => this.types[index]!);
    if (!types.every((type) => type.kind === "literal")) return { kind: "union", options: indexes };
    return { kind: "literal", values: types.flatMap(({ values }) => values) };
  }
}

/** zod counts a set after it has parsed the items, and parsing may make two of them the same. */
function sizeBounds(item: Zod, { min, max }: Bounds): Bounds {
  return isPrimitive(item) && !checksOf(definitionOf(item)).hasCode ? { min, max } : { min };
}

function instanceOf(Class: { name: string } | undefined): Type {
  if (Class === Uint8Array) return { kind: "bytes" };
  if (!Class || CLASSES.includes(Class)) return ANY;
  throw new CannotCross(
    `a message cannot hold an instance of ${Class.name}; send its data, and transform that`,
  );
}
