// Writes a value in the format of format.ts. It refuses only what cannot cross. Whether the value
// fits its type is for the kernel to say.

import { Errno, Failure } from "../errno.ts";
import type { Message } from "../message.ts";
import {
  BINARY_CLASSES,
  halvesOf,
  MAX_BIGINT_DIGITS,
  MAX_NESTING,
  Tag,
  TAG_BITS,
} from "./format.ts";
import type { Guide, Member } from "./guide.ts";

function refuse(what: string): never {
  throw new Failure(Errno.EINVAL, `a message cannot hold ${what}`);
}

export function writeValue(message: Message, value: unknown, guide: Guide, depth = 0): void {
  if (typeof value === "string") writeText(message, Tag.string, value);
  else if (typeof value === "number") {
    if ((value | 0) === value && (value !== 0 || 1 / value > 0)) {
      message.putHalves(Tag.int32, value);
    } else writeDouble(message, Tag.float, value);
  } else if (typeof value === "boolean") message.putHalves(value ? Tag.true : Tag.false, 0);
  else if (value === undefined) message.putHalves(Tag.undefined, 0);
  else if (value === null) message.putHalves(Tag.null, 0);
  else if (typeof value === "object") writeObject(message, value, guide, depth + 1);
  else if (typeof value === "bigint") {
    const digits = value.toString(16);
    if (digits.length > MAX_BIGINT_DIGITS) {
      refuse(`a bigint of more than ${MAX_BIGINT_DIGITS} hexadecimal digits`);
    }
    writeText(message, Tag.bigint, digits);
  } else refuse(`a ${typeof value}`);
}

function writeText(message: Message, tag: number, text: string): void {
  const low = 2 * message.length;
  message.putString(text);
  // That began with a word for the count, to which the tag is added.
  const { halves } = message;
  halves[low] = halves[low]! << TAG_BITS | tag;
}

function writeDouble(message: Message, tag: number, value: number): void {
  const halves = halvesOf(value);
  message.putHalves(tag, 0);
  message.putHalves(halves[0]!, halves[1]!);
}

function writeBinary(message: Message, value: ArrayBufferView | ArrayBuffer): void {
  const index = BINARY_CLASSES.findIndex((Class) => value instanceof Class);
  if (index < 0) refuse(`a ${value.constructor.name}`);
  message.putHalves(value.byteLength << TAG_BITS | Tag.binary, index);
  message.putBytes(
    ArrayBuffer.isView(value)
      ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
      : new Uint8Array(value),
  );
}

function tagOf(value: object): number {
  if (Array.isArray(value)) return Tag.array;
  if (Object.getPrototypeOf(value) === Object.prototype) return Tag.object;
  if (value instanceof Date) return Tag.date;
  if (value instanceof Map) return Tag.map;
  if (value instanceof Set) return Tag.set;
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer ? Tag.binary : Tag.object;
}

function writeObject(message: Message, value: object, guide: Guide, depth: number): void {
  const tag = tagOf(value);
  if (tag === Tag.date) return writeDouble(message, tag, (value as Date).getTime());
  if (tag === Tag.binary) return writeBinary(message, value as ArrayBuffer);
  if (depth > MAX_NESTING) refuse(`a value that holds itself, or is over ${MAX_NESTING} deep`);

  const at = message.length;
  message.putHalves(0, 0);
  let count = 0;
  if (tag === Tag.object) count = writeMembers(message, value as never, guide, depth);
  else if (tag === Tag.array) {
    const list = value as unknown[];
    const { items } = guide.inside;
    for (; count < list.length; count++) writeValue(message, list[count], items, depth);
  } else {
    const { items } = guide.inside;
    for (const item of value as Iterable<[unknown, unknown]>) {
      if (tag === Tag.map) writeValue(message, item[0], items, depth);
      writeValue(message, tag === Tag.map ? item[1] : item, items, depth);
      count++;
    }
  }
  message.halves[2 * at] = count << TAG_BITS | tag;
  message.halves[2 * at + 1] = message.length - at;
}

/** A list of objects has the same keys again and again, so their words are kept. */
function writeNamedKey(message: Message, key: string, member: Member): void {
  const { halves } = member;
  if (halves) {
    for (let at = 0; at < halves.length; at += 2) message.putHalves(halves[at]!, halves[at + 1]!);
    return;
  }
  const start = message.length;
  writeText(message, Tag.string, key);
  member.halves = message.halves.slice(2 * start, 2 * message.length);
}

/** Returns how many it wrote. */
function writeMembers(
  message: Message,
  object: Record<string, unknown>,
  guide: Guide,
  depth: number,
): number {
  const { members, rest } = guide.inside;
  let keys = Object.keys(object);
  if (Object.getPrototypeOf(object) !== Object.prototype) {
    // A built-in such as a promise or a URL keeps its state out of reach, and would arrive empty.
    const kind = Object.prototype.toString.call(object).slice(8, -1);
    if (kind !== "Object" && members.size === 0) refuse(`a ${kind}`);
    // zod also reads a named key from a getter of the object's class.
    keys = [...new Set([...keys, ...[...members.keys()].filter((name) => name in object)])];
  }
  let count = 0;
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index]!;
    const member = members.get(key);
    if (member) writeNamedKey(message, key, member);
    else if (rest) writeText(message, Tag.string, key);
    else continue;
    writeValue(message, object[key], member?.guide ?? rest!, depth);
    count++;
  }
  return count;
}
