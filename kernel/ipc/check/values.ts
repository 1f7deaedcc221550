// Checks a value that has no fixed layout against its type, without building it.
//
// libsos/abi/values/format.ts has the format. Every word of the value is looked at, also where the
// type allows anything, so whatever passes can be read. A value that
// breaks the format is a `Failure` at once. One that only has the wrong type is a `Mismatch`.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import {
  bigintOf,
  BINARY_CLASSES,
  doubleAt,
  MAX_BIGINT_DIGITS,
  MAX_NESTING,
  Tag,
  TAG_BITS,
  TAG_MASK,
} from "../../../libsos/abi/values/format.ts";
import { decodeKey, decodeText } from "../../../libsos/abi/values/text.ts";
import { ANY, type CompiledType } from "./compiled_type.ts";
import {
  checkBounds,
  checkLength,
  checkText,
  Mismatch,
  type Steps,
  surelyFits,
  type Verdict,
  type Walk,
} from "./walk.ts";

/** Bounds the checker's own stack: containers, and the unions between them. */
const MAX_DEPTH = 3 * MAX_NESTING;
/** How many of `optional`, `nullable` and `lazy` may lie directly around each other. */
const MAX_WRAPPERS = 32;
/** A longer key is left out of a failure's sentence. */
const MAX_SHOWN_KEY = 64;

const TAG_NAMES = [
  ...["undefined", "null", "a boolean", "a boolean", "a number", "a number", "a date", "a string"],
  ...["a bigint", "binary data", "an array", "a set", "a map", "an object"],
];

/** What `checkSimple` says if it cannot tell in one visit. */
const TAKES_STEPS = new Mismatch("");
/** Stands for a value that is none of a type's choices. */
const NO_CHOICE = Symbol();

function malformed(at: number): never {
  throw new Failure(Errno.EINVAL, `word ${at} does not begin a well-formed value`);
}

function tooDeep(): never {
  throw new Failure(Errno.EINVAL, "the value or its type is nested too deeply");
}

function tagAt({ halves }: Walk, at: number): number {
  return halves[2 * at]! & TAG_MASK;
}

function countAt({ halves }: Walk, at: number): number {
  return halves[2 * at]! >>> TAG_BITS;
}

/** The word after the value at `at`, which must lie before `limit`. */
function endOf(walk: Walk, at: number, limit: number): number {
  if (at >= limit) malformed(at);
  const tag = tagAt(walk, at);
  let size = 1;
  if (tag >= Tag.array) size = tag <= Tag.object ? walk.halves[2 * at + 1]! : 0;
  else if (tag >= Tag.string) size += countAt(walk, at) + 7 >> 3;
  else if (tag >= Tag.float) size = 2;
  if (size < 1 || size > limit - at) malformed(at);
  return at + size;
}

/** Checks the value at `walk.at`, and steps over it. */
export function* checkValue(walk: Walk, type: CompiledType): Steps {
  const { at } = walk;
  walk.at = endOf(walk, at, walk.length);
  const verdict = checkSimple(walk, type, at);
  return verdict === TAKES_STEPS ? yield* checkInSteps(walk, type, at, 0, false) : verdict;
}

/** The type inside any wrappers, or `ANY` if one of them accepts a value with this tag. */
function unwrap(walk: Walk, type: CompiledType, tag: number): CompiledType {
  for (let wrappers = 0; wrappers <= MAX_WRAPPERS; wrappers++) {
    const { kind } = type;
    if (kind !== "optional" && kind !== "nullable" && kind !== "lazy") return type;
    if (kind !== "lazy" && tag === (kind === "optional" ? Tag.undefined : Tag.null)) return ANY;
    type = type.parts[0]!;
    if (wrappers > 1) walk.visits++;
  }
  return tooDeep();
}

function wrongType(what: string, tag: number): Mismatch {
  return new Mismatch(`expected ${what}, not ${TAG_NAMES[tag]}`);
}

/** Most values hold no others. They are checked here, without the cost of a generator. */
function checkSimple(walk: Walk, wrapped: CompiledType, at: number): Verdict {
  const tag = tagAt(walk, at);
  const type = unwrap(walk, wrapped, tag);
  const { kind, bounds } = type;
  switch (kind) {
    case "string":
      if (tag !== Tag.string) return wrongType("a string", tag);
      return surelyFits(countAt(walk, at), bounds) ? undefined : TAKES_STEPS;
    case "number":
    case "integer": {
      if (tag !== Tag.int32 && tag !== Tag.float) return wrongType("a number", tag);
      const value = tag === Tag.int32 ? walk.halves[2 * at + 1]! : doubleAt(walk.halves, at + 1);
      if (!Number.isFinite(value)) return new Mismatch("must be a finite number");
      if (kind === "number" || Number.isInteger(value)) return checkBounds(value, bounds);
      return new Mismatch(`expected an integer, not ${value}`);
    }
    case "boolean":
      return tag === Tag.false || tag === Tag.true ? undefined : wrongType("a boolean", tag);
    case "literal":
      if (type.choices!.has(choiceAt(walk, type, at))) return undefined;
      return new Mismatch(`expected ${type.expected}`);
    case "bigint":
      if (tag !== Tag.bigint) return wrongType("a bigint", tag);
      return checkBounds(bigintAt(walk, at), type.bigBounds);
    case "date": {
      if (tag !== Tag.date) return wrongType("a date", tag);
      const time = new Date(doubleAt(walk.halves, at + 1)).getTime();
      return isNaN(time) ? new Mismatch("is no date") : checkBounds(time, bounds, "its time ");
    }
    case "bytes":
      if (tag !== Tag.binary || walk.halves[2 * at + 1] !== 0) {
        return wrongType("a Uint8Array", tag);
      }
      return checkLength(countAt(walk, at), bounds);
    case "any":
      if (tag === Tag.bigint) bigintAt(walk, at);
      else if (tag === Tag.binary) checkBinary(walk, at);
      return tag >= Tag.array ? TAKES_STEPS : undefined;
    default:
      return TAKES_STEPS;
  }
}

function bigintAt(walk: Walk, at: number): bigint {
  const count = countAt(walk, at);
  const digits = count <= MAX_BIGINT_DIGITS ? decodeText(walk.bytes, 8 * at + 8, count) : "";
  walk.visits += count >> 4;
  return /^-?[0-9a-f]+$/.test(digits) ? bigintOf(digits) : malformed(at);
}

function checkBinary(walk: Walk, at: number): void {
  const Class = BINARY_CLASSES[walk.halves[2 * at + 1]!] ?? malformed(at);
  if ("BYTES_PER_ELEMENT" in Class && countAt(walk, at) % Class.BYTES_PER_ELEMENT) malformed(at);
}

/** The text at `at`, unless it has more than `longest` bytes. */
function textAt(walk: Walk, at: number, longest: number): string | undefined {
  const count = countAt(walk, at);
  if (count > longest) return undefined;
  walk.visits += count >> 4;
  return decodeKey(walk, at, count);
}

/** The value at `at`, if it can be one of the type's choices. */
function choiceAt(walk: Walk, type: CompiledType, at: number): unknown {
  const tag = tagAt(walk, at);
  if (tag === Tag.string) return textAt(walk, at, type.longest) ?? NO_CHOICE;
  if (tag === Tag.int32) return walk.halves[2 * at + 1];
  if (tag === Tag.float) return doubleAt(walk.halves, at + 1);
  if (tag === Tag.bigint) return bigintAt(walk, at);
  return tag <= Tag.true ? [undefined, null, false, true][tag] : NO_CHOICE;
}

/** `isShared` says that the value is an intersection's, so another type may name its keys. */
function checkInSteps(
  walk: Walk,
  wrapped: CompiledType,
  at: number,
  depth: number,
  isShared: boolean,
): Steps {
  if (++depth > MAX_DEPTH) tooDeep();
  const tag = tagAt(walk, at);
  const type = unwrap(walk, wrapped, tag);
  switch (type.kind) {
    case "string":
      return checkText(walk, at + 1, countAt(walk, at), type.bounds);
    case "union":
    case "intersection":
      return checkOptions(walk, type, at, depth, isShared);
    case "tagged":
      return checkTagged(walk, type, at, depth, isShared);
    case "any":
      if (tag !== Tag.object) return checkItems(walk, type, at, depth);
      return checkMembers(walk, type, at, depth, isShared);
    case "object":
      if (tag === Tag.object) return checkMembers(walk, type, at, depth, isShared);
      return checkBuiltIn(walk, type, at, depth);
    default:
      return checkItems(walk, type, at, depth);
  }
}

/** A union needs one of its options to fit, and an intersection all. */
function* checkOptions(
  walk: Walk,
  { kind, parts }: CompiledType,
  at: number,
  depth: number,
  isShared: boolean,
): Steps {
  const needsAll = kind === "intersection";
  let deepest: Verdict;
  for (const option of parts) {
    if (walk.visit()) yield;
    let verdict = checkSimple(walk, option, at);
    if (verdict === TAKES_STEPS) {
      verdict = yield* checkInSteps(walk, option, at, depth, isShared || needsAll);
    }
    if (needsAll ? verdict : !verdict) return verdict;
    // The option that got furthest is most likely the one that was meant.
    if (verdict && verdict.path.length > (deepest?.path.length ?? 0)) deepest = verdict;
  }
  if (needsAll && parts.length > 0) return undefined;
  return deepest ?? new Mismatch(`fits none of the ${parts.length} types of its union`);
}

function* checkTagged(
  walk: Walk,
  type: CompiledType,
  at: number,
  depth: number,
  isShared: boolean,
): Steps {
  const tag = tagAt(walk, at);
  const { tagKey, choices, expected } = type;
  let choice: unknown;
  if (tag === Tag.object) {
    const end = endOf(walk, at, walk.length);
    for (let key = at + 1; key < end;) {
      if (walk.visit()) yield;
      const value = endOfKey(walk, key, end);
      const next = endOf(walk, value, end);
      if (textAt(walk, key, 3 * tagKey.length) === tagKey) choice = choiceAt(walk, type, value);
      key = next;
    }
  } else if (!isBuiltIn(tag)) return wrongType("an object", tag);
  const chosen = choices!.get(choice);
  if (!chosen) return new Mismatch(`expected ${expected}`).within(tagKey);
  const verdict = checkSimple(walk, chosen, at);
  return verdict === TAKES_STEPS ? yield* checkInSteps(walk, chosen, at, depth, isShared) : verdict;
}

/** An array, a tuple, a set or a map. */
function* checkItems(walk: Walk, type: CompiledType, at: number, depth: number): Steps {
  const { kind, parts, rest } = type;
  const tag = tagAt(walk, at);
  const count = countAt(walk, at);
  if (kind !== "any" && tag !== Tag[kind as "array" | "set" | "map"]) {
    return wrongType(kind === "array" ? "an array" : `a ${kind}`, tag);
  }
  let verdict = checkLength(count, type.bounds);
  if (verdict) return verdict;
  const end = endOf(walk, at, walk.length);
  const perItem = tag === Tag.map ? 2 : 1;
  let item = at + 1;
  for (let index = 0; index < count * perItem; index++) {
    if (walk.visit()) yield;
    const next = endOf(walk, item, end);
    const inner = kind === "map" ? parts[index & 1]! : index < parts.length ? parts[index]! : rest!;
    verdict = checkSimple(walk, inner, item);
    if (verdict === TAKES_STEPS) verdict = yield* checkInSteps(walk, inner, item, depth, false);
    if (verdict) return verdict.within(Math.floor(index / perItem));
    item = next;
  }
  return item === end ? undefined : malformed(at);
}

function endOfKey(walk: Walk, at: number, limit: number): number {
  const end = endOf(walk, at, limit);
  return tagAt(walk, at) === Tag.string ? end : malformed(at);
}

function* checkMembers(
  walk: Walk,
  type: CompiledType,
  at: number,
  depth: number,
  isShared: boolean,
): Steps {
  const { members, required } = type;
  const end = endOf(walk, at, walk.length);
  const longest = Math.max(type.longest, MAX_SHOWN_KEY);
  // A sender can give a key twice, so counting the keys would not show that all are there.
  const seen = new Array<boolean>(required.length);
  walk.visits += required.length >> 4;
  let key = at + 1;
  for (let left = countAt(walk, at); left > 0; left--) {
    if (walk.visit()) yield;
    const value = endOfKey(walk, key, end);
    const next = endOf(walk, value, end);
    const name = members && textAt(walk, key, longest);
    const member = name === undefined ? undefined : members!.get(name);
    let inner = member ? member.type : type.rest;
    let verdict: Verdict;
    if (member && member.required >= 0) seen[member.required] = true;
    if (inner ? name === "__proto__" : isShared) inner = ANY; // zod passes over that one key.
    else if (!inner) verdict = new Mismatch("no such key");
    else if (!member && type.key) {
      verdict = checkSimple(walk, type.key, key);
      if (verdict === TAKES_STEPS) verdict = yield* checkInSteps(walk, type.key, key, depth, false);
      if (verdict && isShared) [verdict, inner] = [undefined, ANY];
      else if (verdict) verdict = new Mismatch(`as a key, ${verdict.why}`);
    }
    verdict ??= checkSimple(walk, inner!, value);
    if (verdict === TAKES_STEPS) verdict = yield* checkInSteps(walk, inner!, value, depth, false);
    if (verdict) return verdict.within(name ?? "(a long key)");
    key = next;
  }
  if (key !== end) malformed(at);
  for (let index = 0; index < required.length; index++) {
    if (index % 16 === 15 && walk.visit()) yield;
    if (!seen[index]) return new Mismatch("is missing").within(required[index]!);
  }
  return undefined;
}

function isBuiltIn(tag: number): boolean {
  return tag === Tag.date || tag === Tag.binary || tag === Tag.set || tag === Tag.map;
}

/** zod takes a date or a map for an object too, though not for a record. It has no keys here. */
function* checkBuiltIn(walk: Walk, type: CompiledType, at: number, depth: number): Steps {
  const tag = tagAt(walk, at);
  if (!isBuiltIn(tag) || type.key || type.required.length > 0) return wrongType("an object", tag);
  return checkSimple(walk, ANY, at) && (yield* checkItems(walk, ANY, at, depth));
}
