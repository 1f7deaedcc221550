// The field types of a protocol, and their description as data.
//
// Besides those below, a field may be any zod schema of data. docs/messages.md is the manual.

import * as z from "zod/mini";
import type { CapPointer } from "./buffer.ts";
import type { Field, Fields, Lease, LeaseAccess } from "./description.ts";
import { describeField } from "./values/describe_field.ts";
import { definitionOf, within } from "./values/zod.ts";

/** A field that its receiver sees as `Received` and its sender gives as `Sent`. */
export type Schema<Received = unknown, Sent = Received> = z.core.$ZodType<Received, Sent>;
export type Shape = Record<string, z.core.$ZodType>;

function wire<Received, Sent = Received>(
  field: Field,
  schema: z.core.$ZodType = z.unknown(),
): Schema<Received, Sent> {
  definitionOf(schema).field = field;
  return schema as Schema<Received, Sent>;
}

/** An integer from `min` to `max`. */
export function range(min: number, max: number): Schema<number> {
  return z.int().check(z.gte(min), z.lte(max));
}

export const u32: Schema<number> = z.uint32();
export const i32: Schema<number> = z.int32();
/** An integer that a JavaScript number holds exactly: a size, an offset, nanoseconds. */
export const int: Schema<number> = z.int();
export const uint: Schema<number> = range(0, Number.MAX_SAFE_INTEGER);
export const u64: Schema<bigint> = z.uint64();
export const i64: Schema<bigint> = z.int64();
export const bool: Schema<boolean> = z.boolean();

/** A register as a C `unsigned long`. Any value is accepted; beyond 2^53 it is rounded. */
export const word: Schema<number> = wire({ kind: "word" });
/** A register as a C `long`, rounded like `word`. */
export const long: Schema<number> = wire({ kind: "long" });
/** A register as a C `int`: its upper half is ignored. */
export const cint: Schema<number> = wire({ kind: "cint" });
/** A register as a C `unsigned int`. */
export const cuint: Schema<number> = wire({ kind: "cuint" });

/** A capability, which the receiver gets a copy of. `NO_CAP` stands for none. */
export const cap: Schema<CapPointer> = wire({ kind: "cap" });

/**
 * An address in the caller. What it points at may hold further addresses, so a request with a
 * pointer lends all of the caller's memory. A TypeScript caller may give bytes or a string.
 */
export const pointer: Schema<number, number | Uint8Array | string> = wire({ kind: "pointer" });

/** One range of the caller's memory, which the server may `access` until it answers. */
export function lease(access: LeaseAccess): Schema<Lease, Uint8Array> {
  return wire({ kind: "lease", access });
}

export function string(max: number): Schema<string> {
  return z.string().check(z.maxLength(max));
}

export function bytes(max: number): Schema<Uint8Array> {
  // zod must know this one's verdict too, to choose a branch of a union.
  const fits = (value: unknown): boolean => value instanceof Uint8Array && value.length <= max;
  return wire({ kind: "bytes", max }, z.custom(fits));
}

/** The rest of the message, with no count before it: a C structure. It must come last. */
export function tail(max: number): Schema<Uint8Array> {
  return wire({ kind: "tail", max });
}

export function array<Element extends z.core.$ZodType>(
  element: Element,
  max: number,
): z.ZodMiniArray<Element> {
  return z.array(element).check(z.maxLength(max));
}

export { enum as oneOf, object, optional } from "zod/mini";

export function describeShape(shape: Shape): Fields {
  const fields: Fields = {};
  for (const [name, schema] of Object.entries(shape)) {
    fields[name] = within(name, () => describeField(schema).field);
  }
  return fields;
}
