// Reads a value in the format of format.ts.
//
// The kernel has checked it, but against the endpoint's description, which need not be the one that
// a client was built with. So words that make no sense are a failure here too.

import { Errno, Failure } from "../errno.ts";
import type { Message } from "../message.ts";
import { bigintOf, BINARY_CLASSES, doubleAt, Tag, TAG_BITS, TAG_MASK } from "./format.ts";
import { decodeKey, decodeText } from "./text.ts";

export function readValue(message: Message): unknown {
  try {
    return read(message);
  } catch (error) {
    throw error instanceof Failure ? error : new Failure(Errno.EINVAL, "is no well-formed value");
  }
}

function read(message: Message): unknown {
  const { halves } = message;
  const at = message.take(1);
  const count = halves[2 * at]! >>> TAG_BITS;
  const tag = halves[2 * at]! & TAG_MASK;
  switch (tag) {
    case Tag.int32:
      return halves[2 * at + 1];
    case Tag.string:
    case Tag.bigint: {
      message.take(count + 7 >> 3);
      const text = decodeText(message.bytes, 8 * at + 8, count);
      return tag === Tag.string ? text : bigintOf(text);
    }
    case Tag.float:
      return doubleAt(halves, message.take(1));
    case Tag.object:
      return readObject(message, count);
    case Tag.array:
      return readItems(message, count);
    case Tag.false:
    case Tag.true:
      return tag === Tag.true;
    case Tag.null:
      return null;
    case Tag.date:
      return new Date(doubleAt(halves, message.take(1)));
    case Tag.set:
      return new Set(readItems(message, count));
    case Tag.map: {
      const map = new Map();
      for (let left = count; left > 0; left--) map.set(read(message), read(message));
      return map;
    }
    case Tag.binary: {
      const Class = BINARY_CLASSES[halves[2 * at + 1]!]!;
      const { buffer } = message.takeBytes(count);
      return Class === ArrayBuffer ? buffer : Reflect.construct(Class, [buffer]);
    }
    default:
      return undefined;
  }
}

function readItems(message: Message, count: number): unknown[] {
  const items = [];
  for (let left = count; left > 0; left--) items.push(read(message));
  return items;
}

function readObject(message: Message, count: number): object {
  const object: Record<string, unknown> = {};
  for (let left = count; left > 0; left--) {
    const at = message.cursor;
    const size = message.halves[2 * at]! >>> TAG_BITS;
    message.take(1 + (size + 7 >> 3));
    const key = decodeKey(message, at, size);
    const value = read(message);
    // Assigning to this one key would let the sender choose the object's prototype.
    if (key !== "__proto__") object[key] = value;
    else {
      const property = { value, enumerable: true, writable: true, configurable: true };
      Object.defineProperty(object, key, property);
    }
  }
  return object;
}
