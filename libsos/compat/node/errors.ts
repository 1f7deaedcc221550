// Errors as Node words them.

import { errnoName, errnoText, Failure } from "../../abi/errno.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { port } from "../../worker/port.ts";
import { coded } from "../support.ts";

/** Where libuv's words differ from the C library's. */
const TEXTS: Record<string, string> = {
  EBUSY: "resource busy or locked",
  EEXIST: "file already exists",
  EIO: "i/o error",
  EISDIR: "illegal operation on a directory",
  ELOOP: "too many symbolic links encountered",
  ENAMETOOLONG: "name too long",
  ENOMEM: "not enough memory",
  ESPIPE: "invalid seek",
  EXDEV: "cross-device link not permitted",
};

export const systemErrorText = (errno: number): string =>
  TEXTS[errnoName(errno)] ?? errnoText(errno);

/** Turns a `Failure` into Node's error for it. Anything else stays as it is. */
export function systemError(
  error: unknown,
  syscall: string,
  path?: unknown,
  dest?: string,
): unknown {
  // A server has no system calls at all, which the failure's own words explain.
  if (!(error instanceof Failure) || !hooks.isProgram) return error;
  const code = errnoName(error.code);
  const paths = { ...typeof path === "string" && { path }, ...dest !== undefined && { dest } };
  const subject = Object.values(paths).map((name) => ` '${name}'`).join(" ->");
  const message = `${code}: ${systemErrorText(error.code)}, ${syscall}${subject}`;
  return Object.assign(new Error(message), { errno: -error.code, code, syscall, ...paths });
}

/** Runs `action`, and throws its failure as one of `syscall`. */
export function attempt<Result>(
  syscall: string,
  path: unknown,
  action: () => Result,
  dest?: string,
): Result {
  try {
    return action();
  } catch (error) {
    throw systemError(error, syscall, path, dest);
  }
}

function received(value: unknown): string {
  if (value === undefined || value === null) return `${value}`;
  if (typeof value === "function") return `function ${value.name}`;
  if (typeof value === "object") return `an instance of ${value.constructor?.name}`;
  return `type ${typeof value} (${port.inspect(value, { quotes: ["'"] })})`;
}

/** `expected` is such as "of type string". */
export function invalidType(name: string, expected: string, value: unknown): TypeError {
  const message = `The "${name}" argument must be ${expected}. Received ${received(value)}`;
  return coded(new TypeError(message), "ERR_INVALID_ARG_TYPE");
}

export function invalidValue(name: string, value: unknown, reason = "is invalid"): TypeError {
  const shown = port.inspect(value, { quotes: ["'"] });
  const message = `The argument '${name}' ${reason}. Received ${shown}`;
  return coded(new TypeError(message), "ERR_INVALID_ARG_VALUE");
}

export function checkFunction(name: string, value: unknown): void {
  if (typeof value !== "function") throw invalidType(name, "of type function", value);
}

export function checkInteger(name: string, value: unknown, least: number, most: number): number {
  if (typeof value !== "number") throw invalidType(name, "of type number", value);
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const range = Number.isInteger(value) ? `>= ${least} && <= ${most}` : "an integer";
  const message = `The value of "${name}" is out of range. It must be ${range}. Received ${value}`;
  throw coded(new RangeError(message), "ERR_OUT_OF_RANGE");
}

export class AbortError extends Error {
  readonly code = "ABORT_ERR";
  override readonly name = "AbortError";

  constructor(signal: AbortSignal) {
    super("The operation was aborted", { cause: signal.reason });
  }
}

/** Calls `abort` once the signal is aborted, or at once. Returns the function that stops waiting. */
export function onAbort(
  signal: AbortSignal | undefined,
  abort: (error: Error) => void,
): () => void {
  const listener = (): void => abort(new AbortError(signal!));
  if (signal?.aborted) listener();
  else signal?.addEventListener("abort", listener, { once: true });
  return () => signal?.removeEventListener("abort", listener);
}
