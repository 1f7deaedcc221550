// The field types of a protocol, and their description as data.
//
// Besides those below, a field may be any zod integer, number, 64-bit bigint, boolean, string,
// enum, array, optional or object, with its bounds. A refinement or a pattern is code, which the
// kernel does not run, so it is refused where the protocol is declared.

import * as z from "zod/mini";
import { type CapPointer, MAX_MESSAGE_BYTES, MAX_WORDS } from "./buffer.ts";
import type { Field, Fields, Lease, LeaseAccess } from "./description.ts";

/** A field that its receiver sees as `Received` and its sender gives as `Sent`. */
export type Schema<Received = unknown, Sent = Received> = z.core.$ZodType<Received, Sent>;
export type Shape = Record<string, z.core.$ZodType>;

const special = new WeakMap<z.core.$ZodType, Field>();

function wire<Received, Sent = Received>(field: Field): Schema<Received, Sent> {
  const schema = z.unknown();
  special.set(schema, field);
  return schema as unknown as Schema<Received, Sent>;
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
  return wire({ kind: "bytes", max });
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

/** The parts of zod's definitions that a description is read from. */
interface Definition {
  type?: string;
  check?: string;
  format?: string;
  checks?: { _zod: { def: Definition } }[];
  value?: number;
  inclusive?: boolean;
  minimum?: number;
  maximum?: number;
  length?: number;
  entries?: Record<string, unknown>;
  element?: z.core.$ZodType;
  innerType?: z.core.$ZodType;
  shape?: Shape;
}

const FORMATS: Record<string, [number, number]> = {
  safeint: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  uint32: [0, 2 ** 32 - 1],
};

function boundsOf(checks: Definition[]): { min: number; max: number } {
  let [min, max] = [-Infinity, Infinity];
  const narrow = (low: number, high: number): void => {
    [min, max] = [Math.max(min, low), Math.min(max, high)];
  };
  for (const { check, format, value = 0, inclusive, minimum, maximum, length } of checks) {
    if (check === "number_format" && FORMATS[format!]) narrow(...FORMATS[format!]!);
    else if (check === "greater_than") {
      narrow(inclusive ? Math.ceil(value) : Math.floor(value) + 1, max);
    } else if (check === "less_than") {
      narrow(min, inclusive ? Math.floor(value) : Math.ceil(value) - 1);
    } else if (check === "min_length") narrow(minimum!, max);
    else if (check === "max_length") narrow(min, maximum!);
    else if (check === "length_equals") narrow(length!, length!);
    else throw new TypeError(`the kernel cannot check "${format ?? check}"; use bounds or an enum`);
  }
  return { min, max };
}

function describeField(schema: z.core.$ZodType): Field {
  const known = special.get(schema);
  if (known) return known;
  const definition = schema._zod.def as Definition;
  const checks = [definition, ...(definition.checks ?? []).map((check) => check._zod.def)]
    .filter(({ check }) => check);
  const counted = (limit: number): { min: number; max: number } => {
    const { min, max } = boundsOf(checks);
    return { min: Math.max(min, 0), max: Math.min(max, limit) };
  };
  if (definition.type === "string") return { kind: "string", ...counted(MAX_MESSAGE_BYTES) };
  if (definition.type === "array") {
    return { kind: "array", element: describeField(definition.element!), ...counted(MAX_WORDS) };
  }
  if (definition.type === "number" && checks.some(({ format }) => FORMATS[format!])) {
    return { kind: "integer", ...boundsOf(checks) };
  }
  if (definition.type === "bigint" && checks.every(({ check }) => check === "bigint_format")) {
    return { kind: "bigint", signed: definition.format !== "uint64" };
  }
  if (checks.length > 0) {
    throw new TypeError(`the kernel cannot check "${checks[0]!.check}" on a ${definition.type}`);
  }
  switch (definition.type) {
    case "number":
      return { kind: "float" };
    case "boolean":
      return { kind: "boolean" };
    case "optional":
      return { kind: "optional", inner: describeField(definition.innerType!) };
    case "object":
      return { kind: "object", fields: describeShape(definition.shape!) };
    case "enum": {
      const values = Object.values(definition.entries!);
      if (values.every((value) => typeof value === "string")) return { kind: "enum", values };
    }
  }
  throw new TypeError(`a message cannot hold this zod ${definition.type}`);
}

export function describeShape(shape: Shape): Fields {
  const fields: Fields = {};
  for (const [name, schema] of Object.entries(shape)) {
    try {
      fields[name] = describeField(schema);
      special.set(schema, fields[name]);
    } catch (error) {
      throw new TypeError(`${name}: ${(error as Error).message}`);
    }
  }
  return fields;
}
