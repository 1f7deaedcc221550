// Reads a value straight into what zod's `parse` would make of it, where the kernel's check leaves
// nothing to decide. That takes less than half the time of reading the value and then parsing it.
//
// It knows only the commonest schemas, and gives up on a value that zod would change, such as an
// object with a key to strip. The value then goes the usual way.

import type { Message } from "../message.ts";
import { doubleAt, Tag, TAG_BITS, TAG_MASK } from "./format.ts";
import { readValue } from "./read.ts";
import { decodeKey, decodeText } from "./text.ts";
import { checksOf, type Definition, definitionOf, type Zod } from "./zod.ts";

export const GAVE_UP: unique symbol = Symbol("gave up");
/** The types whose bounds the kernel checks. */
const BOUNDED = ["string", "number", "array"];
const ABSENT = Symbol("absent");

/** Gives the value at the message's cursor, or `GAVE_UP`. */
export type PlainReader = (message: Message) => unknown;

const readers = new WeakMap<Zod, PlainReader | undefined>();

/** Undefined if the schema has code, is recursive, or is not one of those that are known here. */
export function plainReaderOf(schema: Zod): PlainReader | undefined {
  if (readers.has(schema)) return readers.get(schema);
  readers.set(schema, undefined);
  const reader = makeReader(schema);
  readers.set(schema, reader);
  return reader;
}

function makeReader(schema: Zod): PlainReader | undefined {
  const definition = definitionOf(schema);
  if (definition.coerce || definition.field || checksOf(definition).hasCode) return undefined;
  if (definition.checks?.length && !BOUNDED.includes(definition.type)) return undefined;
  switch (definition.type) {
    case "string":
      return readString;
    case "number":
      return readNumber;
    case "boolean":
    case "null":
    case "enum":
    case "literal":
      return choiceReader(schema._zod.values ?? new Set([false, true]));
    case "nullable":
      return wrapperReader(definition, Tag.null, null);
    case "optional":
      if (schema._zod.traits.has("$ZodExactOptional")) return undefined;
      return wrapperReader(definition, Tag.undefined, undefined);
    case "array":
      return arrayReader(definition);
    case "object":
      return objectReader(definition);
    default:
      return undefined;
  }
}

/** Steps over the first word of a value, and gives its count, or -1 if it has another tag. */
function takeCount(message: Message, tag: number): number {
  const low = message.halves[2 * message.take(1)]!;
  return (low & TAG_MASK) === tag ? low >>> TAG_BITS : -1;
}

function readString(message: Message): unknown {
  const count = takeCount(message, Tag.string);
  return count < 0 ? GAVE_UP : decodeText(message.bytes, 8 * message.take(count + 7 >> 3), count);
}

function readNumber(message: Message): unknown {
  const { halves } = message;
  const at = message.take(1);
  const tag = halves[2 * at]! & TAG_MASK;
  if (tag === Tag.int32) return halves[2 * at + 1];
  return tag === Tag.float ? doubleAt(halves, message.take(1)) : GAVE_UP;
}

function choiceReader(choices: Set<unknown>): PlainReader {
  return (message) => {
    const value = readValue(message);
    return choices.has(value) ? value : GAVE_UP;
  };
}

function wrapperReader(
  { innerType }: Definition,
  tag: number,
  value: null | undefined,
): PlainReader | undefined {
  const readInner = plainReaderOf(innerType);
  return readInner && ((message) => {
    if ((message.halves[2 * message.cursor]! & TAG_MASK) !== tag) return readInner(message);
    message.take(1);
    return value;
  });
}

function arrayReader({ element }: Definition): PlainReader | undefined {
  const readItem = plainReaderOf(element);
  return readItem && ((message) => {
    let left = takeCount(message, Tag.array);
    if (left < 0) return GAVE_UP;
    const items = [];
    for (; left > 0; left--) {
      const item = readItem(message);
      if (item === GAVE_UP) return item;
      items.push(item);
    }
    return items;
  });
}

function objectReader({ shape }: Definition): PlainReader | undefined {
  const names = Object.keys(shape);
  const members = Object.values(shape).map(plainReaderOf);
  // Where a key such as `toString` is absent, zod finds the one that every object has.
  if (members.includes(undefined) || names.some((name) => name in {})) return undefined;
  const indexes = new Map(names.map((name, index) => [name, index]));
  const mayBeAbsent = Object.values(shape).map((one) => definitionOf(one).type === "optional");
  const nothing: unknown[] = names.map(() => ABSENT);
  return (message) => {
    const count = takeCount(message, Tag.object);
    if (count < 0) return GAVE_UP;
    const values = nothing.slice();
    for (let place = 0; place < count; place++) {
      const at = message.cursor;
      const size = takeCount(message, Tag.string);
      if (size < 0) return GAVE_UP;
      message.take(size + 7 >> 3);
      const index = indexes.get(decodeKey(message, at, size));
      if (index === undefined) return GAVE_UP;
      if ((values[index] = members[index]!(message)) === GAVE_UP) return GAVE_UP;
    }
    // As zod does, this puts the keys in the schema's order.
    const object: Record<string, unknown> = {};
    for (let index = 0; index < names.length; index++) {
      if (values[index] !== ABSENT) object[names[index]!] = values[index];
      else if (!mayBeAbsent[index]) return GAVE_UP;
    }
    return object;
  };
}
