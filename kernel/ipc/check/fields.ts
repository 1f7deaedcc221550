// Checks the fields of a message, and notes the capabilities and leases among them.
//
// Each field of a description is compiled once, to a function that knows its bounds. The functions
// read the message's words in place, and build no values. libsos/abi/codec.ts has the layout.

import { MAX_WORDS } from "../../../libsos/abi/buffer.ts";
import type { Field, Fields } from "../../../libsos/abi/description.ts";
import { doubleAt } from "../../../libsos/abi/values/format.ts";
import type { Carried } from "../../objects/sender.ts";
import { compileTypes, uniformBounds } from "./compiled_type.ts";
import { checkValue } from "./values.ts";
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

/** They are passed on in one step, so even a long message has no more than a short one could. */
const MAX_CARRIED = MAX_WORDS;

/** Checks the field at `walk.at` and steps over it. If that may take long, it gives the steps. */
export type FieldCheck = (walk: Walk) => Verdict | Steps;

export function isVerdict(result: Verdict | Steps): result is Verdict {
  return result === undefined || result instanceof Mismatch;
}

function endsTooSoon(): Mismatch {
  return new Mismatch("the message ends too soon");
}

function takeUnsigned(walk: Walk): number {
  const at = 2 * walk.at++;
  return (walk.halves[at + 1]! >>> 0) * 2 ** 32 + (walk.halves[at]! >>> 0);
}

function takeSigned(walk: Walk): number {
  const at = 2 * walk.at++;
  return walk.halves[at + 1]! * 2 ** 32 + (walk.halves[at]! >>> 0);
}

function checkChoice(index: number, choices: number): Verdict {
  if (index < choices) return undefined;
  return new Mismatch(`expected a number below ${choices}, not ${index}`);
}

function carry(walk: Walk): Carried {
  return walk.carried ??= { caps: [], leases: [] };
}

function checkCarried(count: number): Verdict {
  if (count <= MAX_CARRIED) return undefined;
  return new Mismatch(`a message holds at most ${MAX_CARRIED} capabilities, and as many leases`);
}

/** A check may read past the message's end, since its verdict is then replaced by this one. */
function overrun(walk: Walk): Verdict {
  return walk.at <= walk.length ? undefined : endsTooSoon();
}

function compileField(field: Field): FieldCheck {
  switch (field.kind) {
    case "integer": {
      const bounds = uniformBounds(field);
      return (walk) => checkBounds(takeSigned(walk), bounds);
    }
    case "float": {
      const bounds = uniformBounds(field);
      return (walk) => {
        const value = doubleAt(walk.halves, walk.at++);
        if (Number.isFinite(value)) return checkBounds(value, bounds);
        return new Mismatch("must be a finite number");
      };
    }
    case "boolean":
      return (walk) => checkChoice(takeUnsigned(walk), 2);
    case "enum":
      return (walk) => checkChoice(takeUnsigned(walk), field.values.length);
    case "cap":
      return (walk) =>
        checkCarried(carry(walk).caps.push({ word: walk.at, pointer: takeUnsigned(walk) }));
    case "lease":
      return (walk) => {
        const [address, length] = [takeUnsigned(walk), takeUnsigned(walk)];
        return checkCarried(carry(walk).leases.push({ address, length, access: field.access }));
      };
    case "string":
    case "bytes": {
      const bounds = uniformBounds(field);
      return (walk) => {
        const count = takeUnsigned(walk);
        const { at } = walk;
        walk.at += Math.ceil(count / 8);
        if (overrun(walk) || field.kind === "bytes") return checkLength(count, bounds);
        return surelyFits(count, bounds) ? undefined : checkText(walk, at, count, bounds);
      };
    }
    case "tail": {
      // A tail's length is known only in words.
      const bounds = uniformBounds({ max: Math.ceil(field.max / 8) * 8 });
      return (walk) => {
        const length = 8 * (walk.length - walk.at);
        walk.at = walk.length;
        return checkLength(length, bounds);
      };
    }
    case "optional": {
      const inner = compileField(field.inner);
      return (walk) => {
        const given = takeUnsigned(walk);
        return given === 1 && !overrun(walk) ? inner(walk) : checkChoice(given, 2);
      };
    }
    case "array": {
      const [element, bounds] = [compileField(field.element), uniformBounds(field)];
      return (walk) => {
        const count = takeUnsigned(walk);
        const verdict = overrun(walk) ?? checkLength(count, bounds) ??
          checkChoice(count, Math.max(MAX_WORDS + 1, walk.length));
        return verdict ?? checkElements(walk, element, count);
      };
    }
    case "object":
      return compileFields(field.fields);
    case "value": {
      const type = compileTypes(field.types);
      return (walk) => checkValue(walk, type);
    }
    default:
      // Any word is a value of these.
      return (walk) => void walk.at++;
  }
}

function* checkElements(walk: Walk, element: FieldCheck, count: number): Steps {
  for (let index = 0; index < count; index++) {
    if (walk.visit()) yield;
    const result = element(walk);
    const found = isVerdict(result) ? result : yield* result;
    const verdict = overrun(walk) && !found?.path.length ? endsTooSoon() : found;
    if (verdict) return verdict.within(index);
  }
}

export function compileFields(fields: Fields): FieldCheck {
  const names = Object.keys(fields);
  const checks = Object.values(fields).map(compileField);

  const ofField = (walk: Walk, index: number, verdict: Verdict): Verdict =>
    (verdict?.path.length ? verdict : overrun(walk) ?? verdict)?.within(names[index]!);

  // Most messages have no field that takes steps, and so never need this generator.
  function* checkRest(walk: Walk, first: number, result: Verdict | Steps): Steps {
    for (let index = first; index < checks.length; index++) {
      if (index > first) result = checks[index]!(walk);
      const verdict = ofField(walk, index, isVerdict(result) ? result : yield* result);
      if (verdict) return verdict;
      if (walk.visit()) yield;
    }
  }

  return (walk) => {
    for (let index = 0; index < checks.length; index++) {
      const result = checks[index]!(walk);
      if (result === undefined && walk.at <= walk.length && walk.hasTime()) continue;
      if (result instanceof Mismatch) return ofField(walk, index, result);
      return checkRest(walk, index, result);
    }
    return undefined;
  };
}
