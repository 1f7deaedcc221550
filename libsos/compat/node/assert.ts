// node:assert

import { absent, type Loose } from "../support.ts";
import { AssertionError, type Details } from "./assert/error.ts";
import { checkFunction } from "./errors.ts";
import { isDeepEqual, looselyEqual } from "./util/deep_equal.ts";
import { inspect } from "./util/inspect.ts";

type Message = string | Error | undefined;
/** What a function threw, if it did. */
type Outcome = { error: Loose } | undefined;

/** Throws with the caller's message if there is one, and else with that of `details`. */
function raise(message: Message, details: Details): never {
  if (message instanceof Error) throw message;
  const error = new AssertionError({ ...details, message: message ?? details.message });
  throw Object.assign(error, { generatedMessage: message === undefined });
}

function comparison(operator: string, holds: (actual: unknown, expected: unknown) => boolean) {
  return (actual: unknown, expected: unknown, message?: Message): void => {
    if (!holds(actual, expected)) raise(message, { actual, expected, operator });
  };
}

function ok(actual: unknown, message?: Message): void {
  if (actual) return;
  const standard = "The expression evaluated to a falsy value";
  raise(message, { actual, expected: true, operator: "==", message: standard });
}

function matching(operator: string, wanted: boolean, complaint: string) {
  return (actual: string, expected: RegExp, message?: Message): void => {
    if (typeof actual === "string" && expected.test(actual) === wanted) return;
    const standard = `The input ${complaint} the regular expression ${expected}. Input:\n\n${
      inspect(actual)
    }\n`;
    raise(message, { actual, expected, operator, message: standard });
  };
}

/** `expected` is a pattern, a class, a function that judges, or an object with properties. */
function isExpected(error: Loose, expected: Loose): boolean {
  if (expected instanceof RegExp) return expected.test(String(error));
  if (typeof expected === "function") {
    if (expected.prototype !== undefined && error instanceof expected) return true;
    const isErrorClass = expected === Error || expected.prototype instanceof Error;
    return !isErrorClass && expected.call({}, error) === true;
  }
  const keys = [...Object.keys(expected), ...expected instanceof Error ? ["name", "message"] : []];
  return keys.every((key) =>
    expected[key] instanceof RegExp && typeof error?.[key] === "string"
      ? expected[key].test(error[key])
      : key in Object(error) && isDeepEqual(error[key], expected[key], true)
  );
}

function outcomeOf(action: () => unknown): Outcome {
  checkFunction("fn", action);
  try {
    action();
  } catch (error) {
    return { error };
  }
}

async function eventualOutcomeOf(action: Loose): Promise<Outcome> {
  const promise = typeof action === "function" ? action() : action;
  return await promise.then(() => undefined, (error: unknown) => ({ error }));
}

function expectFailure(operator: string, what: string, outcome: Outcome, rest: Loose[]): void {
  const [expected, message] = typeof rest[0] === "string" ? [undefined, rest[0]] : rest;
  if (outcome === undefined) {
    const name = expected?.name ? ` (${expected.name})` : "";
    raise(undefined, {
      expected,
      operator,
      message: `Missing expected ${what}${name}${message ? `: ${message}` : "."}`,
    });
  }
  if (expected === undefined || isExpected(outcome.error, expected)) return;
  const standard = `The error is not the expected ${
    inspect(expected)
  }. Received:\n\n${outcome.error}\n`;
  raise(message, { actual: outcome.error, expected, operator, message: standard });
}

function expectSuccess(operator: string, what: string, outcome: Outcome, rest: Loose[]): void {
  const [expected, message] = typeof rest[0] === "string" ? [undefined, rest[0]] : rest;
  if (outcome === undefined) return;
  const { error } = outcome;
  if (expected !== undefined && !isExpected(error, expected)) throw error;
  const standard = `Got unwanted ${what}${
    message ? `: ${message}` : "."
  }\nActual message: "${error?.message}"`;
  raise(undefined, { actual: error, expected, operator, message: standard });
}

const common = {
  AssertionError,
  ok,
  fail: (message?: Message) => raise(message, { operator: "fail", message: "Failed" }),
  strictEqual: comparison("strictEqual", Object.is),
  notStrictEqual: comparison("notStrictEqual", (a, b) => !Object.is(a, b)),
  deepStrictEqual: comparison("deepStrictEqual", (a, b) => isDeepEqual(a, b, true)),
  notDeepStrictEqual: comparison("notDeepStrictEqual", (a, b) => !isDeepEqual(a, b, true)),
  partialDeepStrictEqual: absent("assert.partialDeepStrictEqual"),
  match: matching("match", true, "did not match"),
  doesNotMatch: matching("doesNotMatch", false, "was expected to not match"),
  throws: (action: () => unknown, ...rest: unknown[]) =>
    expectFailure("throws", "exception", outcomeOf(action), rest),
  doesNotThrow: (action: () => unknown, ...rest: unknown[]) =>
    expectSuccess("doesNotThrow", "exception", outcomeOf(action), rest),
  rejects: async (action: unknown, ...rest: unknown[]) =>
    expectFailure("rejects", "rejection", await eventualOutcomeOf(action), rest),
  doesNotReject: async (action: unknown, ...rest: unknown[]) =>
    expectSuccess("doesNotReject", "rejection", await eventualOutcomeOf(action), rest),
  ifError(actual: Loose): void {
    if (actual === undefined || actual === null) return;
    const message = `ifError got unwanted exception: ${actual.message ?? inspect(actual)}`;
    raise(undefined, { actual, expected: null, operator: "ifError", message });
  },
};

const strict = Object.assign((value: unknown, message?: Message) => ok(value, message), common, {
  equal: common.strictEqual,
  notEqual: common.notStrictEqual,
  deepEqual: common.deepStrictEqual,
  notDeepEqual: common.notDeepStrictEqual,
});

export default Object.assign(ok, common, {
  equal: comparison("==", looselyEqual),
  notEqual: comparison("!=", (a, b) => !looselyEqual(a, b)),
  deepEqual: comparison("deepEqual", (a, b) => isDeepEqual(a, b, false)),
  notDeepEqual: comparison("notDeepEqual", (a, b) => !isDeepEqual(a, b, false)),
  strict: Object.assign(strict, { strict }),
});
