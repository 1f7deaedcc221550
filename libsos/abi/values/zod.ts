// Reads zod's definitions, which are the same for classic and mini schemas.

import type * as z from "zod/mini";
import type { Field } from "../description.ts";
import type { Bounds } from "./types.ts";

export type Zod = z.core.$ZodType;

/** The parts of the definitions of schemas and of checks that a description is read from. */
export interface Definition {
  type: string;
  /** Set by libsos on the types that zod does not have, such as `cap`. */
  field?: Field;
  coerce?: boolean;
  checks?: { _zod: { def: Definition } }[];
  check?: string;
  format?: string;
  fn?: unknown;
  transform?: unknown;
  value?: number | bigint | Date;
  inclusive?: boolean;
  minimum?: number;
  maximum?: number;
  length?: number;
  size?: number;
  entries: Record<string, unknown>;
  element: Zod;
  innerType: Zod;
  getter(): Zod;
  in: Zod;
  shape: Record<string, Zod>;
  catchall?: Zod;
  items: Zod[];
  rest: Zod | null;
  keyType: Zod;
  valueType: Zod;
  mode?: string;
  partial?: boolean;
  options: Zod[];
  discriminator?: string;
  unionFallback?: boolean;
  left: Zod;
  right: Zod;
}

/** A schema that no message can carry. */
export class CannotCross extends TypeError {}

/** Runs `action`, and puts `name` before the reason if it refuses a schema. */
export function within<Result>(name: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof CannotCross ? new CannotCross(`${name}: ${error.message}`) : error;
  }
}

export function definitionOf(schema: Zod): Definition {
  return schema._zod.def as Definition;
}

const FORMATS: Record<string, [number | bigint, number | bigint]> = {
  safeint: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
  int32: [-(2 ** 31), 2 ** 31 - 1],
  uint32: [0, 2 ** 32 - 1],
  float32: [-3.4028234663852886e38, 3.4028234663852886e38],
  float64: [-Number.MAX_VALUE, Number.MAX_VALUE],
  int64: [-(2n ** 63n), 2n ** 63n - 1n],
  uint64: [0n, 2n ** 64n - 1n],
};

export interface Checks {
  bounds: Bounds<number | bigint>;
  /** Its format as a number or a bigint, such as `int32`. */
  format?: string;
  isInteger: boolean;
  /** Whether some check is more than a bound, and so is left to the receiver. */
  hasCode: boolean;
}

export function checksOf(definition: Definition): Checks {
  const found: Checks = { bounds: {}, isInteger: false, hasCode: false };
  const { bounds } = found;
  const narrow = (name: keyof Bounds, limit: number | bigint): void => {
    const was = bounds[name];
    const isLower = name === "min" || name === "above";
    if (typeof limit === "number" && !Number.isFinite(limit)) {
      // JSON cannot hold this limit. It matters only if it refuses everything.
      found.hasCode ||= limit !== (isLower ? -Infinity : Infinity);
    } else if (was === undefined || (isLower ? limit > was : limit < was)) bounds[name] = limit;
  };
  let isChanged = false;
  refuseAsync(definition.transform);
  for (const each of [definition, ...(definition.checks ?? []).map(({ _zod }) => _zod.def)]) {
    const { check, format = "", inclusive, value } = each;
    if (!check) continue;
    refuseAsync(each.fn);
    // After a check that changes the value, as `trim` does, a bound is not on what was sent.
    if (isChanged) continue;
    const limit = value instanceof Date ? value.getTime() : value!;
    if (check === "greater_than") narrow(inclusive ? "min" : "above", limit);
    else if (check === "less_than") narrow(inclusive ? "max" : "below", limit);
    else if (/^min_(length|size)$/.test(check)) narrow("min", each.minimum!);
    else if (/^max_(length|size)$/.test(check)) narrow("max", each.maximum!);
    else if (/^(length|size)_equals$/.test(check)) {
      narrow("min", each.length ?? each.size!);
      narrow("max", each.length ?? each.size!);
    } else if (/^(number|bigint)_format$/.test(check) && FORMATS[format]) {
      narrow("min", FORMATS[format][0]);
      narrow("max", FORMATS[format][1]);
      found.format = format;
      found.isInteger ||= format.includes("int");
    } else {
      found.hasCode = true;
      isChanged = check === "overwrite" || format === "url" || (check === "custom" && !each.fn);
    }
  }
  return found;
}

function refuseAsync(code: unknown): void {
  if (Object.prototype.toString.call(code) !== "[object AsyncFunction]") return;
  throw new CannotCross("a check or a transform cannot be async; do that work in the handler");
}
