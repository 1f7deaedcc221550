// Node's asynchronous forms of an operation that SOS does at once.

import { soon } from "../../program/loop/loop.ts";
import type { Loose } from "../support.ts";
import { checkFunction } from "./errors.ts";

export type Operation = (...values: Loose[]) => Loose;

export const PROMISIFIED = Symbol.for("nodejs.util.promisify.custom");

const isBadArgument = (error: Loose): boolean =>
  /^ERR_(INVALID_ARG|OUT_OF_RANGE)/.test(error?.code);

/**
 * The function that takes `operation`'s arguments and then a callback, which it calls in a later
 * turn. `results` gives the values for the callback. A bad argument is thrown at once.
 */
export function withCallback(
  operation: Operation,
  results: (result: Loose, values: Loose[]) => unknown[] = (result) =>
    result === undefined ? [] : [result],
): Operation {
  return (...values) => {
    while (values.length > 0 && values.at(-1) === undefined) values.pop();
    const callback = values.pop();
    checkFunction("cb", callback);
    const succeed = (result: unknown) => soon(() => callback(null, ...results(result, values)));
    const fail = (error: unknown) => soon(() => callback(error));
    try {
      const result = operation(...values);
      if (result instanceof Promise) result.then(succeed, fail);
      else succeed(result);
    } catch (error) {
      if (isBadArgument(error)) throw error;
      fail(error);
    }
  };
}

/** The function that gives a promise, which settles in a later turn. */
export function withPromise(operation: Operation): Operation {
  return async (...values) => {
    try {
      return await operation(...values);
    } finally {
      await new Promise<void>((resolve) => soon(resolve));
    }
  };
}
