// node:util

// @ts-types="../untyped.d.ts"
import argumentParser from "@pkgjs/parseargs";
import { errnoName } from "../../abi/errno.ts";
import { STDOUT } from "../../program/descriptors.ts";
import { nextTick } from "../../program/loop/loop.ts";
import * as timeouts from "../../program/loop/timeouts.ts";
import { env, pid } from "../../program/processes.ts";
import { isTerminal } from "../../program/terminal.ts";
import { absent, builtin, coded, type Loose } from "../support.ts";
import { type Operation, PROMISIFIED } from "./callbacks.ts";
import { checkFunction, invalidValue, systemErrorText } from "./errors.ts";
import { isDeepEqual } from "./util/deep_equal.ts";
import { format, inspect } from "./util/inspect.ts";

export { format, formatWithOptions, inspect } from "./util/inspect.ts";
export * from "./util/deprecated.ts";
export { default as types } from "./util/types.ts";

export const { TextDecoder, TextEncoder } = globalThis;
export const { parseArgs } = argumentParser;
export const MIMEType = absent("util.MIMEType");
export const MIMEParams = absent("util.MIMEParams");
export const getSystemErrorMap = absent("util.getSystemErrorMap");
export const transferableAbortController = absent("util.transferableAbortController");
export const transferableAbortSignal = absent("util.transferableAbortSignal");
export const getCallSites = absent("util.getCallSites");

export const isDeepStrictEqual = (a: unknown, b: unknown): boolean => isDeepEqual(a, b, true);
export const toUSVString = (text: unknown): string => `${text}`.toWellFormed();
export const getSystemErrorName = (errno: number): string => errnoName(-errno);
export const getSystemErrorMessage = (errno: number): string => systemErrorText(-errno);

export function promisify(original: Loose): Operation {
  checkFunction("original", original);
  if (original === timeouts.setTimeout || original === timeouts.setImmediate) {
    return builtin("timers/promises")[original.name];
  }
  if (original[PROMISIFIED]) return original[PROMISIFIED];
  function promisified(this: unknown, ...values: unknown[]): Promise<unknown> {
    return new Promise((resolve, reject) =>
      original.call(
        this,
        ...values,
        (error: unknown, result: unknown) => error ? reject(error) : resolve(result),
      )
    );
  }
  Object.defineProperty(promisified, PROMISIFIED, { value: promisified, configurable: true });
  return Object.defineProperty(promisified, "name", { value: original.name });
}
promisify.custom = PROMISIFIED;

export function callbackify(original: Operation): Operation {
  checkFunction("original", original);
  const falsy = (reason: unknown): Error =>
    Object.assign(
      coded(new Error("Promise was rejected with falsy value"), "ERR_FALSY_VALUE_REJECTION"),
      { reason },
    );
  return function (this: unknown, ...values): void {
    const callback = values.pop();
    checkFunction("last argument", callback);
    original.apply(this, values).then(
      (result: unknown) => nextTick(() => callback.call(this, null, result)),
      (error: unknown) => nextTick(() => callback.call(this, error || falsy(error))),
    );
  };
}

export function inherits(Child: Loose, Parent: Loose): void {
  checkFunction("superCtor", Parent);
  Object.defineProperty(Child, "super_", { value: Parent, writable: true, configurable: true });
  Object.setPrototypeOf(Child.prototype, Parent.prototype);
}

export function deprecate(original: Operation, message: string, code?: string): Operation {
  let warned = false;
  function deprecated(this: unknown, ...values: unknown[]): unknown {
    if (!warned) builtin("process").emitWarning(message, "DeprecationWarning", code);
    warned = true;
    return new.target
      ? Reflect.construct(original, values, new.target)
      : original.apply(this, values);
  }
  if (original.prototype) deprecated.prototype = original.prototype;
  return Object.setPrototypeOf(deprecated, original);
}

export function debuglog(section: string): Operation {
  const name = section.toUpperCase();
  const enabled = (env.NODE_DEBUG ?? "").toUpperCase().split(",").some((wanted) =>
    wanted.endsWith("*") ? name.startsWith(wanted.slice(0, -1)) : name === wanted
  );
  return Object.assign((...values: unknown[]) => {
    if (enabled) console.error("%s %d: %s", name, pid(), format(...values));
  }, { enabled });
}
export const debug = debuglog;

export function aborted(signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) =>
    signal.addEventListener("abort", () => resolve(), { once: true })
  );
}

/** ECMA-48's control sequences, and its operating system commands. */
// deno-lint-ignore no-control-regex
const CONTROL_SEQUENCE = /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b]*(?:\x07|\x1b\\)/g;

export const stripVTControlCharacters = (text: string): string =>
  text.replace(CONTROL_SEQUENCE, "");

export function styleText(
  styles: string | string[],
  text: string,
  { validateStream = true, stream = { fd: STDOUT } } = {},
): string {
  const codes = [styles].flat().filter((style) => style !== "none").map((style) => {
    if (Object.hasOwn(inspect.colors, style)) return inspect.colors[style]!;
    throw invalidValue("format", style, "must be one of util.inspect.colors");
  });
  const inColor = env.FORCE_COLOR
    ? env.FORCE_COLOR !== "0"
    : !env.NO_COLOR && isTerminal(stream.fd);
  if (validateStream && !inColor) return text;
  return codes.reduceRight((inner, [on, off]) => `\x1b[${on}m${inner}\x1b[${off}m`, text);
}

const ASSIGNMENT = /^[ \t]*(?:export[ \t]+)?([\w.-]+)[ \t]*=[ \t]*(?:(["'`])([^]*?)\2|([^#\n]*))/gm;

/** The variables of a .env file. */
export function parseEnv(text: string): Record<string, string> {
  return Object.fromEntries(
    text.matchAll(ASSIGNMENT).map(([, name, quote, quoted, bare]) => [
      name,
      quote === '"' ? quoted!.replaceAll("\\n", "\n") : quoted ?? bare!.trim(),
    ]),
  );
}
