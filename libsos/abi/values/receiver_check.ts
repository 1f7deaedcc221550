// The part of a check that is code: refinements, patterns, defaults and transforms. The kernel runs
// no code of a server's, so the receiver runs zod's own parser, metered like the rest of its work.

import * as z from "zod/mini";
import { Errno, Failure } from "../errno.ts";
import type { Zod } from "./zod.ts";

/** zod/mini says only this, unless the program has loaded a locale. */
const NO_MESSAGE = "Invalid input";

function explain(issue: z.core.$ZodIssue): string {
  if (issue.message !== NO_MESSAGE) return issue.message;
  switch (issue.code) {
    case "invalid_format":
      return issue.format === "regex"
        ? `must match ${issue.pattern}`
        : `must be a valid ${issue.format}`;
    case "too_big":
      return `must be ${issue.inclusive ? "at most" : "below"} ${issue.maximum}`;
    case "too_small":
      return `must be ${issue.inclusive ? "at least" : "above"} ${issue.minimum}`;
    case "not_multiple_of":
      return `must be a multiple of ${issue.divisor}`;
    case "invalid_type":
      return `expected ${issue.expected}`;
    default:
      return "is not valid";
  }
}

/** What `schema` makes of `value`, which lies at `path`. A refusal has the kernel's form. */
export function parseValue(schema: Zod, value: unknown, path: string[]): unknown {
  const refuse = (place: PropertyKey[], why: string): never => {
    const where = place.length > 0 ? `${place.map(String).join(".")}: ` : "";
    throw new Failure(Errno.EINVAL, where + why);
  };
  let result;
  try {
    result = z.safeParse(schema, value);
  } catch (error) {
    // A transform such as `JSON.parse` throws on bad input. That must not crash the receiver.
    return refuse(path, error instanceof Error ? error.message : String(error));
  }
  if (result.success) return result.data;
  const issue = result.error.issues[0]!;
  return refuse([...path, ...issue.path], explain(issue));
}
