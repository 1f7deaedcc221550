// `Deno.errors`, and failures as Deno words them.

import { errnoName, errnoText, Failure } from "../../abi/errno.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { coded } from "../support.ts";
import { laterTurn } from "../system/descriptor.ts";

/** Each class, and the error numbers that it stands for. */
const CLASSES = {
  AddrInUse: "EADDRINUSE",
  AddrNotAvailable: "EADDRNOTAVAIL",
  AlreadyExists: "EEXIST",
  BadResource: "EBADF",
  BrokenPipe: "EPIPE",
  Busy: "EBUSY",
  ConnectionAborted: "ECONNABORTED",
  ConnectionRefused: "ECONNREFUSED",
  ConnectionReset: "ECONNRESET",
  FilesystemLoop: "ELOOP",
  Http: "",
  Interrupted: "EINTR ECANCELED",
  InvalidData: "",
  IsADirectory: "EISDIR",
  NetworkUnreachable: "ENETUNREACH",
  NotADirectory: "ENOTDIR",
  NotCapable: "",
  NotConnected: "ENOTCONN",
  NotFound: "ENOENT ESRCH",
  NotSupported: "ENOSYS EOPNOTSUPP",
  PermissionDenied: "EACCES EPERM",
  TimedOut: "ETIMEDOUT",
  UnexpectedEof: "",
  WouldBlock: "EAGAIN",
  WriteZero: "",
};

export const errors = {} as Record<keyof typeof CLASSES, ErrorConstructor>;
const byCode = new Map<string, ErrorConstructor>([["EINVAL", TypeError]]);

for (const [name, codes] of Object.entries(CLASSES)) {
  const Class = class extends Error {
    override name = name;
  } as ErrorConstructor;
  errors[name as keyof typeof CLASSES] = Object.defineProperty(Class, "name", { value: name });
  for (const code of codes.split(" ")) byCode.set(code, Class);
}

/** Turns a `Failure` into Deno's error for it. `context` is such as "open 'a.txt'". */
export function denoError(error: unknown, context?: string): unknown {
  // A server has no system calls at all, which the failure's own words explain.
  if (!(error instanceof Failure) || !hooks.isProgram) return error;
  const [code, text] = [errnoName(error.code), errnoText(error.code)];
  const cause = `${text[0]!.toUpperCase()}${text.slice(1)} (os error ${error.code})`;
  return coded(new (byCode.get(code) ?? Error)(context ? `${cause}: ${context}` : cause), code);
}

export function attempt<Result>(action: () => Result, context?: string): Result {
  try {
    return action();
  } catch (error) {
    throw denoError(error, context);
  }
}

/** Runs `action` now, and settles in a later turn. */
export async function eventually<Result>(
  action: () => Result | Promise<Result>,
  context?: string,
): Promise<Result> {
  try {
    return await action();
  } catch (error) {
    throw denoError(error, context);
  } finally {
    await laterTurn();
  }
}
