// Turns values into words and back, by a field's description. Fields follow each other in order;
// a string, byte string or array starts with its count, and an optional with a word of 0 or 1.
//
// The codec refuses only what it cannot represent. Ranges are the kernel's to check.

import type { Field, Fields, Lease, LeaseAccess } from "./description.ts";
import { MAX_WORDS } from "./buffer.ts";
import { Errno, Failure } from "./errno.ts";
import type { Message } from "./message.ts";
import { Guide } from "./values/guide.ts";
import { readValue } from "./values/read.ts";
import { writeValue } from "./values/write.ts";

/** Makes the sender's data reachable by the receiver, and returns its address. */
export type Lend = (data: Uint8Array, access: LeaseAccess | "both") => number;

/** Told of the authority that a message carries, as it is decoded. */
export interface Inspector {
  cap(word: number): void;
  lease(lease: Lease, access: LeaseAccess): void;
}

export interface Codec<Value = unknown> {
  encode(message: Message, value: Value, lend?: Lend): void;
  decode(message: Message, inspector?: Inspector): Value;
}

export type Values = Record<string, unknown>;

const scratch = new DataView(new ArrayBuffer(8));

function expected(what: string, value: unknown): never {
  const shown = typeof value === "number" || typeof value === "bigint" ? value : typeof value;
  throw new Failure(Errno.EINVAL, `expected ${what}, not ${shown}`);
}

function putInteger(message: Message, value: unknown): void {
  if (
    !Number.isInteger(value) || !((value as number) < 2 ** 64 && (value as number) >= -(2 ** 63))
  ) {
    expected("an integer", value);
  }
  message.putInteger(value as number);
}

function asBytes(value: unknown): Uint8Array {
  return value instanceof Uint8Array ? value : expected("a Uint8Array", value);
}

function putScratch(message: Message): void {
  message.putHalves(scratch.getInt32(0, true), scratch.getInt32(4, true));
}

function takeScratch(message: Message): DataView {
  const at = message.take(1) * 2;
  scratch.setInt32(0, message.halves[at]!, true);
  scratch.setInt32(4, message.halves[at + 1]!, true);
  return scratch;
}

function takeChoice(message: Message, choices: number): number {
  const index = message.takeUnsigned();
  return index < choices ? index : expected(`a number below ${choices}`, index);
}

/** What a strict object asks of its sender. Words have no place for another key. */
export function refuseOtherKeys(values: Values, fields: object): void {
  for (const key in values) {
    if (!Object.hasOwn(fields, key)) throw new Failure(Errno.EINVAL, `${key}: no such key`);
  }
}

function coerced(kind: Field["kind"], value: unknown): unknown {
  try {
    if (kind === "string") return String(value);
    if (kind === "boolean") return Boolean(value);
    return kind === "bigint" ? BigInt(value as string) : Number(value);
  } catch {
    return value;
  }
}

function codecOf(field: Field): Codec {
  const codec = layoutCodec(field);
  if (!field.coerce) return codec;
  return {
    ...codec,
    encode: (message, value) => codec.encode(message, coerced(field.kind, value)),
  };
}

function layoutCodec(field: Field): Codec {
  switch (field.kind) {
    case "integer":
    case "long":
      return { encode: putInteger, decode: (message) => message.takeSigned() };
    case "word":
      return { encode: putInteger, decode: (message) => message.takeUnsigned() };
    case "cint":
      return { encode: putInteger, decode: (message) => message.halves[message.take(1) * 2] };
    case "cuint":
      return {
        encode: putInteger,
        decode: (message) => message.halves[message.take(1) * 2]! >>> 0,
      };
    case "cap":
      return {
        encode: putInteger,
        decode(message, inspector) {
          inspector?.cap(message.cursor);
          return message.takeUnsigned();
        },
      };
    case "pointer":
      return {
        encode(message, value, lend) {
          if (typeof value === "string" && lend) {
            message.putInteger(lend(new TextEncoder().encode(`${value}\0`), "read"));
          } else putInteger(message, value instanceof Uint8Array ? lend?.(value, "both") : value);
        },
        decode: (message) => message.takeUnsigned(),
      };
    case "lease":
      return {
        encode(message, value, lend) {
          const data = asBytes(value);
          putInteger(message, lend?.(data, field.access));
          message.putInteger(data.length);
        },
        decode(message, inspector) {
          const lease = { address: message.takeUnsigned(), length: message.takeUnsigned() };
          inspector?.lease(lease, field.access);
          return lease;
        },
      };
    case "bigint":
      return {
        encode(message, value) {
          const fits = typeof value === "bigint" &&
            value === (field.signed ? BigInt.asIntN(64, value) : BigInt.asUintN(64, value));
          if (!fits) expected(`a${field.signed ? " signed" : "n unsigned"} 64-bit bigint`, value);
          scratch.setBigUint64(0, value, true);
          putScratch(message);
        },
        decode: (message) =>
          field.signed
            ? takeScratch(message).getBigInt64(0, true)
            : takeScratch(message).getBigUint64(0, true),
      };
    case "float":
      return {
        encode(message, value) {
          scratch.setFloat64(
            0,
            typeof value === "number" ? value : expected("a number", value),
            true,
          );
          putScratch(message);
        },
        decode: (message) => takeScratch(message).getFloat64(0, true),
      };
    case "boolean":
      return {
        encode: (message, value) =>
          message.putInteger(typeof value === "boolean" ? +value : expected("a boolean", value)),
        decode: (message) => takeChoice(message, 2) === 1,
      };
    case "enum":
      return {
        encode(message, value) {
          const index = field.values.indexOf(value as string);
          if (index < 0) expected(`one of ${field.values.join(", ")}`, value);
          message.putInteger(index);
        },
        decode: (message) => field.values[takeChoice(message, field.values.length)],
      };
    case "string":
      return {
        encode: (message, value) =>
          message.putString(typeof value === "string" ? value : expected("a string", value)),
        decode: (message) => message.takeString(),
      };
    case "bytes":
      return {
        encode(message, value) {
          message.putInteger(asBytes(value).length);
          message.putBytes(value as Uint8Array);
        },
        decode: (message) => message.takeBytes(message.takeUnsigned()),
      };
    case "tail":
      return {
        encode: (message, value) => message.putBytes(asBytes(value)),
        decode: (message) => message.takeBytes((message.length - message.cursor) * 8),
      };
    case "optional": {
      const inner = codecOf(field.inner);
      return {
        encode(message, value, lend) {
          message.putInteger(value === undefined ? 0 : 1);
          if (value !== undefined) inner.encode(message, value, lend);
        },
        decode: (message, inspector) =>
          takeChoice(message, 2) ? inner.decode(message, inspector) : undefined,
      };
    }
    case "array": {
      const element = codecOf(field.element);
      return {
        encode(message, value, lend) {
          if (!Array.isArray(value)) expected("an array", value);
          message.putInteger(value.length);
          for (const item of value) element.encode(message, item, lend);
        },
        decode(message, inspector) {
          const items = [];
          const limit = Math.max(MAX_WORDS + 1, message.length);
          for (let left = takeChoice(message, limit); left > 0; left--) {
            items.push(element.decode(message, inspector));
          }
          return items;
        },
      };
    }
    case "object": {
      const { encode, decode } = recordCodec(field.fields);
      return {
        encode(message, value, lend) {
          if (typeof value !== "object" || value === null || Array.isArray(value)) {
            expected("an object", value);
          }
          if (field.strict) refuseOtherKeys(value as Values, field.fields);
          encode(message, value as Values, lend);
        },
        decode,
      };
    }
    case "value": {
      const guide = new Guide(field.types);
      return { encode: (message, value) => writeValue(message, value, guide), decode: readValue };
    }
  }
}

/**
 * The codec of a request or a reply. Its failures name the field. `readerOf` chooses how to read a
 * field that has no fixed layout.
 */
export function recordCodec(
  fields: Fields,
  readerOf?: (name: string) => Codec["decode"],
): Codec<Values> {
  const names = Object.keys(fields);
  const codecs = Object.entries(fields).map(([name, field]) => {
    const codec = codecOf(field);
    return readerOf && field.kind === "value" ? { ...codec, decode: readerOf(name) } : codec;
  });
  const inField = (error: unknown, index: number): unknown =>
    error instanceof Failure ? new Failure(error.code, `${names[index]}: ${error.message}`) : error;
  return {
    encode(message, values, lend) {
      let index = 0;
      try {
        for (; index < names.length; index++) {
          codecs[index]!.encode(message, values?.[names[index]!], lend);
        }
      } catch (error) {
        throw inField(error, index);
      }
    },
    decode(message, inspector) {
      const values: Values = {};
      let index = 0;
      try {
        for (; index < names.length; index++) {
          values[names[index]!] = codecs[index]!.decode(message, inspector);
        }
      } catch (error) {
        throw inField(error, index);
      }
      return values;
    },
  };
}
