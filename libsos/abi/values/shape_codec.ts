// The codec that a stub or a server uses: the words of codec.ts, and then the receiver's check.

import { type Codec, recordCodec, refuseOtherKeys, type Values } from "../codec.ts";
import { describeShape, type Shape } from "../fields.ts";
import { describeField } from "./describe_field.ts";
import { readValue } from "./read.ts";
import { GAVE_UP, plainReaderOf } from "./read_plain.ts";
import { parseValue } from "./receiver_check.ts";
import { definitionOf, type Zod } from "./zod.ts";

export interface ShapeCodec extends Codec<Values> {
  /** The receiver's check, which `decode` has in it. Undefined if the kernel's is all it takes. */
  parse?(values: Values): Values;
}

/** A field that needs no `parse` any more. */
class Parsed {
  constructor(readonly value: unknown) {}
}

function valueReaderOf(schema: Zod): Codec["decode"] {
  const readPlain = plainReaderOf(schema);
  if (!readPlain) return readValue;
  return (message) => {
    const start = message.cursor;
    const value = readPlain(message);
    if (value !== GAVE_UP) return new Parsed(value);
    message.cursor = start;
    return readValue(message);
  };
}

/** `whole` is the object schema that `shape` was taken from, if it was. */
export function shapeCodec(shape: Shape, whole?: Zod): ShapeCodec {
  const { catchall, checks = [] } = whole ? definitionOf(whole) : {};
  const words = recordCodec(
    describeShape(shape),
    (name) => checks.length === 0 ? valueReaderOf(shape[name]!) : readValue,
  );
  const encode: Codec<Values>["encode"] = !catchall ? words.encode : (message, values, lend) => {
    refuseOtherKeys(values, shape);
    words.encode(message, values, lend);
  };
  const withCode = Object.entries(shape).filter(([, schema]) => describeField(schema).hasCode);
  if (withCode.length + checks.length === 0) return { encode, decode: words.decode };

  const parse = (values: Values): Values => {
    if (checks.length > 0) return parseValue(whole!, values, []) as Values;
    for (const [name, schema] of withCode) {
      const { optin, optout } = schema._zod;
      if (values[name] === undefined && optin === "optional" && optout === "optional") continue;
      const value = values[name];
      values[name] = value instanceof Parsed ? value.value : parseValue(schema, value, [name]);
    }
    return values;
  };
  return { encode, decode: (message, inspector) => parse(words.decode(message, inspector)), parse };
}
